package io.arcstore.bench.disk;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;
import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.Statistics;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.CounterChecks;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Race;
import io.arcstore.bench.kit.Run;
import io.arcstore.bench.kit.Scatter;
import io.arcstore.tunables.internal.time.Scheduler.TimeLimiter;
import io.arcstore.tunables.internal.time.SystemScheduler;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.Map;

/**
 * Scattered 4 KiB reads of 512 MiB that all lie in the L2ARC, under an ARC of 32 MiB, beside raw
 * O_DIRECT reads of the written part of the same device file. Ours are checksummed, put in the ARC
 * and copied to the heap. The row fails unless 99% of them were L2 hits. It runs with {@code
 * l2arc_read_timeout}, and then without.
 */
public final class L2HitRow {
  private L2HitRow() {}

  public static void run(Run run) throws Exception {
    int mib = run.effort().scaled(512);
    int blocks = mib * BenchData.PER_MIB;
    Path root = run.newFolder("origin");
    Path device = run.folder().resolve("l2arc");
    BenchData.write(root.resolve("data"), blocks);
    try (Pool pool =
            BenchData.missingPool(root, mib)
                .cacheDevice(device, (mib + mib / 4) + "M")
                .set("direct", "always")
                .open();
        PoolFile file = pool.open("data", READ);
        FileChannel raw = BenchData.openDirect(device);
        TimeLimiter handOff = new SystemScheduler().timeLimiter("bench-hand-off")) {
      Run.awaitRebuild(pool);
      Run.require(file.warm(0, file.size()) == file.size(), "the file was not all warmed");
      // A hole is read with no I/O, so keep clear of the journal in front and the space behind.
      long start = file.size() / 4;
      var order = new Scatter(blocks, 0);
      ByteBuffer ram = BenchData.aligned(blocks / 16 * BenchData.SIZE);
      for (int turn = 0; turn < 4; turn++) {
        int threads = turn % 2 == 0 ? 1 : 8;
        boolean timed = turn < 2;
        pool.tune(Map.of("l2arc_read_timeout", timed));
        Statistics before = pool.statistics();
        double[] rates =
            Race.rates(
                run.effort(),
                RandomReads.of(file, order, threads),
                RandomReads.raw(raw, start, blocks * 3 / 4, threads),
                RandomReads.checkedAndCopied(
                    raw, start, blocks * 3 / 4, threads, ram, timed ? handOff : null));
        CounterChecks.requireNearlyAll("l2_hits", before, pool.statistics());
        String work =
            (threads == 1 ? "L2ARC hit, 1 thread" : "L2ARC hit, 8 threads")
                + (timed ? "" : ", no time limit");
        run.report(
            new Figure(
                work,
                "k/s",
                rates[0] / 1e3,
                "raw O_DIRECT",
                rates[1] / 1e3,
                atLeast(threads == 1 ? 0.9 : 0.8)));
        String floor = "raw, a checksum and two copies" + (timed ? ", read by another thread" : "");
        run.report(new Figure(work, "k/s", rates[0] / 1e3, floor, rates[2] / 1e3, null));
      }
    }
  }
}
