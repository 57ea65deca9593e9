package io.arcstore.bench.hit;

import static io.arcstore.bench.kit.Figure.Goal.atMost;
import static java.nio.file.StandardOpenOption.READ;
import static java.util.Objects.requireNonNull;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.Statistics;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Run;
import io.arcstore.bench.memory.FullDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.HdrHistogram.Histogram;

/**
 * The 99th percentile of one thread's copied hits, Zipf 0.99 over 64 MiB, each timed by itself with
 * {@code nanoTime}: first in a quiet pool, then in the same pool made busy. There a second thread
 * reads 64 KiB at random from a file four times the ARC, so that blocks are evicted and fed to a
 * device; and a third removes and adds another device of 500,000 blocks, so that it is rebuilt over
 * and over. The row fails unless the counters show all three, and that the hits stayed hits.
 */
public final class TailLatencyRow {
  private static final int SCAN_BYTES = 64 << 10;
  private static final String HOT = "hot";

  private volatile boolean done;

  private TailLatencyRow() {}

  public static void run(Run run) throws Exception {
    int arcMib = run.effort().scaled(192);
    int blocks = arcMib / 3 * BenchData.PER_MIB;
    Path root = run.newFolder("origin");
    BenchData.write(root.resolve(HOT), blocks);
    BenchData.write(root.resolve("cold"), 4 * arcMib * BenchData.PER_MIB);
    FullDevice full =
        FullDevice.fill(root, run.folder().resolve("full"), run.effort().scaled(500_000));
    try (Pool pool = full.pool(arcMib).open();
        PoolFile hot = pool.open(HOT, READ);
        PoolFile cold = pool.open("cold", READ)) {
      BenchData.readAll(hot);
      int[] sequence = BenchData.zipf(blocks);
      double seconds = run.effort().seconds();
      time(hot, sequence, seconds / 2);
      long quiet = time(hot, sequence, seconds).getValueAtPercentile(99);

      pool.addCacheDevice(run.folder().resolve("fed"), arcMib + "M");
      var row = new TailLatencyRow();
      ExecutorService threads = Executors.newFixedThreadPool(2);
      List<Future<Void>> noise =
          List.of(threads.submit(row.scan(cold)), threads.submit(row.rebuild(pool, full)));
      try {
        time(hot, sequence, Math.max(1, seconds / 2));
        for (int waited = 0; waited < 60 && evicted(pool.statistics()) == 0; waited++) {
          time(hot, sequence, 1);
        }
        long busy = timeWhileBusy(pool, hot, sequence, Math.max(2, seconds));
        String work = "hit p99 amid feed, eviction and rebuild";
        run.report(new Figure(work, "ns", (double) busy, "quiet", (double) quiet, atMost(2)));
      } finally {
        row.done = true;
        threads.shutdown();
        for (Future<Void> thread : noise) {
          thread.get();
        }
      }
    }
  }

  private static long timeWhileBusy(Pool pool, PoolFile hot, int[] sequence, double seconds)
      throws IOException {
    Statistics before = pool.statistics();
    long missesBefore = misses(pool);
    Histogram busy = time(hot, sequence, seconds);
    Statistics after = pool.statistics();
    for (String counter : List.of("l2_write_bytes", "l2_rebuild_bufs")) {
      Run.require(after.get(counter) > before.get(counter), counter + " stood still");
    }
    Run.require(evicted(after) > evicted(before), "nothing was evicted");
    Run.require(misses(pool) - missesBefore < busy.getTotalCount() / 1000, "the hot set missed");
    return busy.getValueAtPercentile(99);
  }

  private static long evicted(Statistics statistics) {
    return statistics.get("evict_l2_cached")
        + statistics.get("evict_l2_eligible")
        + statistics.get("evict_l2_ineligible");
  }

  private static long misses(Pool pool) {
    return requireNonNull(pool.fileStatistics().get(HOT)).misses();
  }

  private static Histogram time(PoolFile file, int[] sequence, double seconds) throws IOException {
    var latencies = new Histogram(3);
    ByteBuffer target = ByteBuffer.allocate(BenchData.SIZE);
    long now = System.nanoTime();
    long deadline = now + (long) (seconds * 1e9);
    for (int i = 0; now < deadline; i++) {
      long position = (long) sequence[i & (BenchData.SEQUENCE_LENGTH - 1)] * BenchData.SIZE;
      long start = System.nanoTime();
      file.read(target.clear(), position);
      now = System.nanoTime();
      latencies.recordValue(now - start);
    }
    return latencies;
  }

  private Callable<Void> scan(PoolFile file) {
    return () -> {
      var random = new SplittableRandom(1);
      ByteBuffer target = ByteBuffer.allocate(SCAN_BYTES);
      while (!done) {
        file.read(target.clear(), random.nextLong(file.size() / SCAN_BYTES) * SCAN_BYTES);
      }
      return null;
    };
  }

  private Callable<Void> rebuild(Pool pool, FullDevice device) {
    return () -> {
      while (!done) {
        device.addTo(pool);
        pool.removeCacheDevice(device.path());
      }
      return null;
    };
  }
}
