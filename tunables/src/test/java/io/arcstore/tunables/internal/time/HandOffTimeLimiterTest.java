package io.arcstore.tunables.internal.time;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;

class HandOffTimeLimiterTest {
  private static final long LONG = TimeUnit.SECONDS.toNanos(30);

  @Test
  void aCallThatHangsTimesOutAndHoldsUpNeitherOthersNorTheClose() throws Exception {
    var release = new CompletableFuture<Boolean>();
    try (var limiter = new HandOffTimeLimiter("test")) {
      assertThatThrownBy(() -> limiter.call(release::join, 1_000_000))
          .isInstanceOf(TimeoutException.class);
      assertThat(limiter.call(() -> 7, LONG)).isEqualTo(7);
    }
    assertThat(release.complete(true)).isTrue();
  }

  @Test
  void failuresReachTheCallerAndAnInterruptStaysSet() throws Exception {
    var failure = new IOException("bad sector");
    try (var limiter = new HandOffTimeLimiter("test")) {
      Thread.currentThread().interrupt();
      assertThatThrownBy(
              () ->
                  limiter.call(
                      () -> {
                        throw failure;
                      },
                      LONG))
          .isSameAs(failure);
      assertThat(Thread.interrupted()).isTrue();
    }
  }

  @Test
  void closingEndsItsThreads() throws Exception {
    Thread worker;
    try (var limiter = new HandOffTimeLimiter("test")) {
      worker = limiter.call(Thread::currentThread, LONG);
    }
    assertThat(worker.isAlive()).isFalse();
  }
}
