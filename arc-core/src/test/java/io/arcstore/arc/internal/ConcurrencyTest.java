package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.ArcRig.BLOCK;
import static io.arcstore.arc.internal.ArcRig.K;
import static io.arcstore.arc.internal.ArcRig.assertHolds;
import static io.arcstore.arc.internal.ArcRig.block;
import static io.arcstore.arc.internal.ArcRig.key;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.sun.management.ThreadMXBean;
import io.arcstore.arc.BlockCache;
import io.arcstore.arc.PinnedBlock;
import io.arcstore.arc.internal.access.WriteClaim;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ConcurrencyTest {
  @RegisterExtension final ArcRig rig = new ArcRig();
  private final CompletableFuture<Void> gate = new CompletableFuture<>();

  private static <T> FutureTask<T> start(Callable<T> body) {
    var task = new FutureTask<>(body);
    new Thread(task).start();
    return task;
  }

  /** Starts a thread, and returns once it is waiting for something. */
  private static <T> FutureTask<T> startAndStall(Callable<T> body) {
    var task = new FutureTask<>(body);
    var thread = new Thread(task);
    thread.start();
    while (thread.getState() != Thread.State.TIMED_WAITING && thread.isAlive()) {
      Thread.yield();
    }
    return task;
  }

  private void holdLoadsOf(long slow) {
    rig.loader =
        key -> {
          if (key == slow) {
            try {
              gate.get(60, SECONDS);
            } catch (Exception e) {
              throw new IOException(e);
            }
          }
          return block(key, key);
        };
  }

  @Test
  void missesOnOneBlockShareALoadThatHoldsNobodyElseUp() throws Exception {
    rig.open("zfs_arc_max=4M");
    holdLoadsOf(key(1));
    List<FutureTask<Boolean>> readers = new ArrayList<>();
    for (int i = 0; i < 5; i++) {
      readers.add(startAndStall(() -> rig.touch(key(1))));
    }
    rig.touch(key(2));
    assertThat(rig.touch(key(2))).isTrue();
    gate.complete(null);
    for (var reader : readers) {
      reader.get(30, SECONDS);
    }
    assertThat(rig.loads).hasValue(2);
    assertThat(rig.stat("iohits")).isEqualTo(4);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aLateLoadUndoesNeitherAWriteNorAnInvalidation(boolean write) throws Exception {
    BlockCache cache = rig.open("zfs_arc_max=4M");
    holdLoadsOf(key(1));
    var late = startAndStall(() -> rig.touch(key(1)));
    rig.loader = key -> block(key, 42);
    if (write) {
      cache.put(key(1), block(key(1), 42));
    } else {
      cache.invalidate(key(1));
    }
    gate.complete(null);
    late.get(30, SECONDS);
    try (PinnedBlock pin = cache.pin(key(1))) {
      assertHolds(pin.buffer(), 42);
    }
  }

  @Test
  void hitsGoOnWhileTheLockIsHeldAndNoneIsLost() throws Exception {
    rig.open("zfs_arc_max=64M arc_promote_delay_ms=0");
    rig.touch(key(0), 2000);
    rig.arc.shards[0].lock.lock();
    try {
      assertThat(start(() -> rig.touch(key(0), 2000)).get(30, SECONDS)).isEqualTo(2000);
    } finally {
      rig.arc.shards[0].lock.unlock();
    }
    assertThat(rig.stat("mfu_size")).isEqualTo(2000 * BLOCK);
    assertThat(rig.stat("hits")).isEqualTo(2000);
  }

  @Test
  void aHitAllocatesNothing() throws IOException {
    BlockCache cache = rig.open("zfs_arc_max=4M arc_promote_delay_ms=0");
    rig.touch(key(0), 100);
    ByteBuffer target = ByteBuffer.allocate(BLOCK);
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    long least = Long.MAX_VALUE;
    for (int round = 0; round < 5; round++) {
      long before = threads.getCurrentThreadAllocatedBytes();
      for (int i = 0; i < 20_000; i++) {
        cache.read(key(i % 100), 0, target.clear());
      }
      least = Math.min(least, threads.getCurrentThreadAllocatedBytes() - before);
    }
    assertThat(least).isZero();
  }

  @Test
  void pinsLoadsInvalidationsAndResizesOnAFewKeysKeepEveryTotalRight() throws Exception {
    long seed = Long.getLong("seed", 1);
    System.out.println("seed " + seed);
    BlockCache cache =
        rig.open("zfs_arc_max=4M arc_promote_delay_ms=0 arc_throttle_timeout_ms=30000");
    List<FutureTask<Void>> workers = new ArrayList<>();
    for (int t = 0; t < 8; t++) {
      var random = new SplittableRandom(seed + t);
      workers.add(
          start(
              () -> {
                for (int i = 0; i < 15_000; i++) {
                  act(cache, random);
                }
                return null;
              }));
    }
    for (var worker : workers) {
      worker.get(240, SECONDS);
    }
    rig.pass(1000);
    assertThat(rig.stat("deleted")).isPositive();
  }

  private void act(BlockCache cache, SplittableRandom random) throws IOException {
    int number = random.nextInt(random.nextBoolean() ? 4 : 400);
    long key = key(512 + number * 7919 % (40 * K), number);
    int choice = random.nextInt(1000);
    if (choice < 600) {
      rig.touch(key);
    } else if (choice < 850) {
      try (PinnedBlock pin = cache.pin(key)) {
        rig.touch(key ^ 1);
        assertHolds(pin.buffer(), key);
      }
    } else if (choice < 920) {
      cache.invalidate(key);
    } else if (choice < 997) {
      cache.put(key, block(key, key));
    } else if (choice < 999) {
      rig.tune("zfs_arc_max=" + random.nextInt(4, 9) + "M");
    } else {
      try (WriteClaim all = rig.arc.claimForWrite(0, Long.MAX_VALUE)) {
        all.drop(0, Long.MAX_VALUE);
      }
    }
  }

  /** Runs {@link Races} briefly. For longer, set -Djcstress.millis. */
  @Test
  void jcstressFindsNoForbiddenOutcome(@TempDir Path scratch) throws Exception {
    assumeTrue(Runtime.getRuntime().availableProcessors() > 1, "a race needs two cores");
    String options =
        "-v -f 1 -fsm 1 -iters 1 -sc false -af NONE -pth false -jvmArgs -Xss1m -time "
            + Integer.getInteger("jcstress.millis", 1500);
    String report = ChildJvm.run(scratch, ("org.openjdk.jcstress.Main " + options).split(" "));
    assertThat(report)
        .contains("[OK] io.arcstore.arc.internal.Races.PinAgainstEvict")
        .contains("[OK] io.arcstore.arc.internal.Races.ReadAgainstReuse")
        .doesNotContain("[FAILED]", "[ERROR]");
  }
}
