package io.arcstore;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.arc.PinnedBlock;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Random work on real disks, while a small rotor wraps many times. Set -Dseed to repeat a run. */
class AgreesWithPlainFilesTest {
  private static final int BLOCK = 4096;

  private final long seed = Long.getLong("seed", 1);
  private final SteppedScheduler clock = new SteppedScheduler();
  @TempDir Path folder;
  private Path origin;
  private Path plain;

  @BeforeEach
  void makeFolders() throws IOException {
    System.out.println("seed " + seed);
    origin = Files.createDirectory(folder.resolve("origin"));
    plain = Files.createDirectory(folder.resolve("plain"));
  }

  private PoolEngine open(String extra) throws IOException {
    Map<String, Object> settings =
        Rig.pairs(
            "zfs_arc_max=4M cache_size=6M recordsize=4K recordsize[*.small]=512 "
                + "recordsize[*.large]=128K l2arc_feed_secs=0 l2arc_feed_min_ms=50 "
                + extra);
    settings.put("cache_device", folder.resolve("l2arc"));
    return PoolEngine.open(origin, settings, Environment.system().withScheduler(clock));
  }

  @Test
  void oneThreadAcrossRestarts() throws IOException {
    var model = new PlainFileModel(plain, List.of("a", "b", "c.small", "d.large"), 3 << 20, seed);
    long written = 0;
    long l2Hits = 0;
    for (int run = 0; run < 4 || written < 20L * (6 << 20); run++) {
      assertThat(run).as("runs for 20 laps").isLessThan(40);
      try (PoolEngine pool = open("")) {
        for (int step = 1; step <= 3000; step++) {
          model.step(pool);
          if (step % 25 == 0) {
            clock.advance(Duration.ofMillis(50));
          }
          if (step % 500 == 0) {
            pool.checkInvariants();
          }
        }
        model.closeAll();
        written += pool.statistics().get("l2_write_bytes");
        l2Hits += pool.statistics().get("l2_hits");
        assertNoDamage(pool);
      }
      model.assertSameFilesIn(origin);
    }

    assertThat(l2Hits).isGreaterThan(200);
  }

  @Test
  void manyThreadsOnFilesOfTheirOwn() throws Exception {
    try (PoolEngine pool = open("arc_shards=2")) {
      List<Callable<Void>> workers = new ArrayList<>();
      for (int t = 0; t < 6; t++) {
        var model = new PlainFileModel(plain, List.of(t + "a", t + "b.small"), 1 << 20, seed + t);
        workers.add(
            () -> {
              for (int step = 0; step < 1500; step++) {
                model.step(pool);
              }
              model.closeAll();
              model.assertSameFilesIn(origin);
              return null;
            });
      }
      runBesideTheFeed(pool, workers);
      assertNoDamage(pool);
    }
  }

  /** Every long of a block is its version. A read must see one version, and no older than known. */
  @Test
  void manyThreadsOnTheSameBlocks() throws Exception {
    int blocks = 1500;
    int threads = 8;
    var acknowledged = new AtomicLongArray(blocks);
    try (PoolEngine pool = open("l2arc_nocompress=1");
        PoolFile file = pool.open("shared", READ, WRITE, CREATE)) {
      file.write(ByteBuffer.allocate(blocks * BLOCK), 0);
      List<Callable<Void>> workers = new ArrayList<>();
      for (int t = 0; t < threads; t++) {
        int me = t;
        var random = new SplittableRandom(seed + t);
        workers.add(
            () -> {
              ByteBuffer buffer = ByteBuffer.allocate(BLOCK);
              for (int step = 0; step < 6000; step++) {
                int block = random.nextInt(random.nextBoolean() ? 16 : blocks);
                long known = acknowledged.get(block);
                if (block % threads == me) {
                  for (buffer.clear(); buffer.hasRemaining(); ) {
                    buffer.putLong(known + 1);
                  }
                  file.write(buffer.flip(), (long) block * BLOCK);
                  acknowledged.set(block, known + 1);
                } else if (step % 4 == 0) {
                  try (PinnedBlock pin = file.pin((long) block * BLOCK)) {
                    assertOneVersion(pin.buffer(), known, acknowledged.get(block) + 1);
                  }
                } else {
                  file.read(buffer.clear(), (long) block * BLOCK);
                  assertOneVersion(buffer.flip(), known, acknowledged.get(block) + 1);
                }
              }
              return null;
            });
      }
      runBesideTheFeed(pool, workers);
      assertNoDamage(pool);
      assertThat(pool.statistics().get("l2_hits")).isPositive();
    }
  }

  private static void assertOneVersion(ByteBuffer block, long oldest, long newest) {
    assertThat(block.getLong(0)).isBetween(oldest, newest);
    assertThat(block.slice(0, BLOCK - 8).mismatch(block.slice(8, BLOCK - 8)))
        .as("torn")
        .isEqualTo(-1);
  }

  private void runBesideTheFeed(PoolEngine pool, List<Callable<Void>> workers) throws Exception {
    ExecutorService threads = Executors.newFixedThreadPool(workers.size());
    try {
      List<Future<Void>> results = workers.stream().map(threads::submit).toList();
      long deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(3);
      for (int turn = 0; !results.stream().allMatch(Future::isDone); turn++) {
        assertThat(deadline - System.nanoTime()).as("time left").isPositive();
        clock.advance(Duration.ofMillis(50));
        if (turn % 20 == 0) {
          pool.tune(Map.of("zfs_arc_max", turn % 40 == 0 ? "5M" : "4M"));
        }
      }
      for (Future<Void> result : results) {
        result.get();
      }
    } finally {
      threads.shutdownNow();
    }
  }

  private static void assertNoDamage(PoolEngine pool) {
    pool.checkInvariants();
    Statistics statistics = pool.statistics();
    assertThat(statistics.get("l2_cksum_bad") + statistics.get("l2_io_error")).isZero();
    assertThat(statistics.get("pinned_size")).isZero();
    assertThat(statistics.get("size")).isLessThanOrEqualTo(statistics.get("c_max"));
  }
}
