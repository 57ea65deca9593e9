package io.arcstore.bench.memory;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;
import static io.arcstore.bench.kit.Figure.Goal.atMost;
import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Race;
import io.arcstore.bench.kit.Race.Lane;
import io.arcstore.bench.kit.Run;
import io.arcstore.bench.kit.Scatter;
import io.arcstore.stress.measure.Memory;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.SplittableRandom;

/**
 * The L2ARC's index on {@link FullDevice}s of 1 and of 10 million blocks.
 *
 * <p>Open is the time until a pool with the device serves, and rebuild the time from the same start
 * until its index is whole. Memory is the growth of the resident set and the live heap when the
 * device is then added to an open pool: all that it costs, its buffers included. The heap is
 * resident from the start, and the code is compiled by then. Last, random L2 hits on both devices
 * race raw O_DIRECT reads of both.
 */
public final class IndexRow {
  private IndexRow() {}

  public static void run(Run run) throws Exception {
    int million = run.effort().scaled(1_000_000);
    FullDevice small = fill(run, million);
    FullDevice large = fill(run, 10 * million);
    Cost few = cost(run, small);
    Cost many = cost(run, large);
    double size = (double) large.blocks() / small.blocks();
    run.report(growth("index memory", many.bytes() / few.bytes(), size));
    run.report(growth("open time", many.openSeconds() / few.openSeconds(), size));
    run.report(growth("rebuild time", many.rebuildSeconds() / few.rebuildSeconds(), size));
    hits(run, small, large);
  }

  private static FullDevice fill(Run run, int blocks) throws IOException, InterruptedException {
    Path root = run.newFolder("origin" + blocks);
    return FullDevice.fill(root, run.folder().resolve("l2arc" + blocks), blocks);
  }

  private static Figure growth(String what, double growth, double size) {
    return new Figure(what + ", 10x the device", "x", growth, "its blocks", size, atMost(1));
  }

  private static Cost cost(Run run, FullDevice device) throws IOException, InterruptedException {
    long start = System.nanoTime();
    double open;
    double rebuild;
    try (Pool pool = withDevice(device).open()) {
      open = (System.nanoTime() - start) / 1e9;
      Run.awaitRebuild(pool);
      rebuild = (System.nanoTime() - start) / 1e9;
      requireRestored(pool, device);
    }
    double bytes;
    try (Pool pool = device.pool(device.ampleArcMib()).open()) {
      long before = footprint();
      device.addTo(pool);
      bytes = (double) (footprint() - before);
      requireRestored(pool, device);
      double counted = (double) pool.statistics().get("l2_hdr_size") / device.blocks();
      System.err.printf("by its own count the index takes %.1f B a block%n", counted);
    }
    double millions = device.blocks() / 1e6;
    String of = String.format(" of %.2f million blocks", millions);
    run.report(new Figure("rebuild" + of, "M/s", millions / rebuild, "the floor", 1, atLeast(1)));
    run.report(
        new Figure("RAM for each" + of, "B", bytes / device.blocks(), "the budget", 26, atMost(1)));
    return new Cost(open, rebuild, bytes);
  }

  private static long footprint() {
    Memory memory = Memory.measure(0);
    Run.require(memory.residentBytes() > 0, "this system does not tell the resident size");
    return memory.residentBytes() + memory.heapBytes();
  }

  private static Pool.Builder withDevice(FullDevice device) {
    return device
        .pool(device.ampleArcMib())
        .cacheDevice(device.path(), Long.toString(device.bytes()));
  }

  private static void requireRestored(Pool pool, FullDevice device) {
    long restored = pool.statistics().get("l2_size") / FullDevice.BLOCK;
    Run.require(restored >= 0.99 * device.blocks(), "only " + restored + " blocks came back");
  }

  private static void hits(Run run, FullDevice small, FullDevice large) throws Exception {
    try (Pool few = withDevice(small).open();
        Pool many = withDevice(large).open();
        FileChannel rawFew = BenchData.openDirect(small.path());
        FileChannel rawMany = BenchData.openDirect(large.path())) {
      double[] rates =
          Race.rates(run.effort(), lane(few, small), lane(many, large), raw(rawFew), raw(rawMany));
      for (Pool pool : new Pool[] {few, many}) {
        long misses = pool.statistics().get("misses");
        Run.require(pool.statistics().get("l2_hits") >= 0.99 * misses, "reads missed the L2ARC");
      }
      String work = "an L2ARC hit's time, 10x the device";
      double raw = rates[2] / rates[3];
      run.report(new Figure(work, "x", rates[0] / rates[1], "raw O_DIRECT", raw, atMost(1.2)));
    }
  }

  /** Strides through the blocks, so that none comes twice and hits in RAM. */
  private static Lane lane(Pool pool, FullDevice device) throws IOException, InterruptedException {
    Run.awaitRebuild(pool);
    PoolFile file = pool.open(FullDevice.FILE, READ);
    ByteBuffer target = ByteBuffer.allocate(FullDevice.BLOCK);
    var order = new Scatter(Math.toIntExact(device.blocks()), 0);
    return Lane.of(() -> file.read(target.clear(), order.next() * FullDevice.BLOCK));
  }

  /** Reads the device's middle half, which is sure to be written. */
  private static Lane raw(FileChannel device) throws IOException {
    ByteBuffer target = BenchData.aligned(BenchData.SIZE);
    var random = new SplittableRandom(1);
    long quarter = device.size() / BenchData.SIZE / 4;
    return Lane.of(
        () -> device.read(target.clear(), random.nextLong(quarter, 3 * quarter) * BenchData.SIZE));
  }

  private record Cost(double openSeconds, double rebuildSeconds, double bytes) {}
}
