package io.arcstore.vdev.internal.disk;

import static io.arcstore.vdev.internal.Threads.runUntilParked;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.concurrent.Future;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SyncGroupTest {
  private static final IoAction FAILING =
      () -> {
        throw new IOException("Input/output error");
      };

  private final SyncGroup group = new SyncGroup();

  /** Starts an fsync that stays in its system call until {@code gate} opens. */
  private Future<Boolean> start(Semaphore gate, IoAction outcome) {
    return runUntilParked(
        () -> {
          group.sync(
              () -> {
                gate.acquireUninterruptibly();
                outcome.run();
              });
          return true;
        });
  }

  @Test
  void aSuccessWaitsForACallThatHasNotReturnedAndSharesItsFailure() throws IOException {
    var gate = new Semaphore(0);
    Future<Boolean> failing = start(gate, FAILING);
    Future<Boolean> succeeding = start(new Semaphore(1), () -> {});
    assertThat(succeeding).isNotDone();
    gate.release();
    assertThatThrownBy(succeeding::get).hasRootCauseMessage("Input/output error");
    assertThatThrownBy(failing::get).hasRootCauseMessage("Input/output error");
    group.sync(() -> {});
    assertThat(group.failures()).isOne();
  }

  @Test
  void aFailureThatBeganLaterAndEndedSoonerFailsTheCallAroundIt() {
    var gate = new Semaphore(0);
    Future<Boolean> around = start(gate, () -> {});
    assertThatThrownBy(() -> group.sync(FAILING)).hasMessage("Input/output error");
    assertThat(group.failures()).isOne();
    gate.release();
    assertThatThrownBy(around::get).hasRootCauseMessage("Input/output error");
  }

  @Test
  void callsAreInTheKernelTogether() throws Exception {
    var gate = new Semaphore(0);
    Future<Boolean> first = start(gate, () -> {});
    Future<Boolean> second = start(gate, () -> {});
    assertThat(gate.getQueueLength()).isEqualTo(2);
    gate.release(2);
    assertThat(first.get() && second.get()).isTrue();
    assertThat(group.failures()).isZero();
  }
}
