package io.arcstore.bench.scale;

import static io.arcstore.bench.kit.Figure.Goal.atMost;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Loop;
import io.arcstore.bench.kit.Race;
import io.arcstore.bench.kit.Run;
import io.arcstore.bench.kit.Scatter;
import io.arcstore.tunables.internal.Sizes;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;

/**
 * The longest that a miss, an open or a write on one file waits while the pool does a large job on
 * another, beside that operation's p99 in the same pool when quiet. The goal is ten times that p99,
 * or 5 ms if that is more.
 *
 * <p>One thread does the three in turn, pausing 0.2 ms between rounds. Its files are sparse, so the
 * disk adds little noise. Each job runs three times, and the median of the three longest waits is
 * reported, since a single maximum may be the machine's. The same thread also does the three on a
 * plain file, which shows what the machine alone makes it wait.
 */
public final class StallRow {
  private static final List<String> OPERATIONS =
      List.of("a miss", "an open", "a write", "a plain file's read, open and write");
  private static final int PLAIN = 3;
  private static final String BIG = "big";
  private static final String PROBED = "probed";
  private static final String OPENED = "opened";
  private static final String SNAPSHOT_PERIOD = "tier_snapshot_period";
  private static final int PROBED_BLOCKS = 1 << 24;
  private static final int REPEATS = 3;
  private static final long PAUSE_NANOS = 200_000;
  private static final double ALLOWED_MILLIS = 5;

  private final Run run;
  private final Pool pool;
  private final PoolFile probed;
  private final Scatter order = new Scatter(PROBED_BLOCKS, 0);
  private final ByteBuffer block = ByteBuffer.allocate(BenchData.SIZE);

  private StallRow(Run run, Pool pool) throws IOException {
    this.run = run;
    this.pool = pool;
    probed = pool.open(PROBED, READ, WRITE);
  }

  public static void run(Run run) throws Exception {
    BenchData.writeSparse(run.folder().resolve(OPENED), 1 << 20);
    long mib = run.effort().scaled(4096);
    long bytes = mib << 20;
    Path root = origin(run, "cached");
    Path device = run.folder().resolve("l2arc");
    String deviceSize = mib + mib / 4 + "M";
    try (Pool pool =
        BenchData.pool(root, mib + mib / 4)
            .cacheDevice(device, deviceSize)
            .set("l2arc_fill", false)
            .open()) {
      var row = new StallRow(run, pool);
      String size = Sizes.format(bytes);
      row.measure(
          "a cached " + size + " file is deleted", () -> row.cacheBig(bytes), row::deleteBig);
      row.cacheBig(bytes);
      // Removing a device writes a checkpoint of its whole index.
      row.measure(
          "an L2ARC of " + size + " is checkpointed and removed",
          () -> row.addDevice(device, deviceSize, bytes),
          () -> pool.removeCacheDevice(device));
    }

    root = origin(run, "tiered");
    BenchData.writeSparse(root.resolve(BIG), bytes / 4);
    try (Pool pool =
            BenchData.pool(root, 64)
                .set("tier_device", run.folder().resolve("tier"))
                .set("tier_size", bytes / 2)
                .set("tier_policy", "active-inactive")
                .set(SNAPSHOT_PERIOD, 0)
                .open();
        PoolFile big = pool.open(BIG, READ, WRITE)) {
      big.migrate(PoolFile.Migration.PROMOTE, 0, big.size());
      var row = new StallRow(run, pool);
      row.measure(
          "the tier takes a snapshot of " + Sizes.format(big.size()), () -> {}, row::snapshot);
    }
  }

  private static Path origin(Run run, String name) throws IOException {
    Path root = run.newFolder(name);
    BenchData.writeSparse(root.resolve(PROBED), (long) PROBED_BLOCKS * BenchData.SIZE);
    BenchData.writeSparse(root.resolve(OPENED), 1 << 20);
    return root;
  }

  private void cacheBig(long bytes) throws IOException, InterruptedException {
    BenchData.writeSparse(pool.root().resolve(BIG), bytes);
    try (PoolFile file = pool.open(BIG, READ)) {
      Run.awaitRebuild(pool);
      file.warm(0, bytes);
      BenchData.readAll(file);
    }
    for (String held : List.of("data_size", "l2_size")) {
      Run.require(pool.statistics().get(held) >= 0.99 * bytes, held + " is less than the file");
    }
  }

  /** Lasts until the blocks have left RAM, which may be after {@code delete} has returned. */
  private void deleteBig() throws IOException, InterruptedException {
    long kept = pool.statistics().get("data_size") - Files.size(pool.root().resolve(BIG)) / 2;
    pool.delete(BIG);
    Run.await(() -> pool.statistics().get("data_size") < kept, "the deleted blocks stay in RAM");
    Thread.sleep(200);
  }

  private void addDevice(Path device, String size, long heldBytes) throws Exception {
    if (pool.cacheDevices().isEmpty()) {
      pool.addCacheDevice(device, size);
      Run.awaitRebuild(pool);
    }
    Run.require(pool.statistics().get("l2_size") >= 0.9 * heldBytes, "the device is not full");
  }

  /** Only the active-inactive policy takes snapshots by the clock. */
  private void snapshot() throws InterruptedException {
    long before = pool.statistics().get("tier_snapshots");
    pool.tune(Map.of(SNAPSHOT_PERIOD, 1));
    Run.await(() -> pool.statistics().get("tier_snapshots") > before, "no snapshot was taken");
    pool.tune(Map.of(SNAPSHOT_PERIOD, 0));
  }

  private void measure(String title, Race.Step prepare, Race.Step job) throws Exception {
    double[][] longest = new double[OPERATIONS.size()][REPEATS];
    double[][] quiet = new double[OPERATIONS.size()][REPEATS];
    for (int repeat = 0; repeat < REPEATS; repeat++) {
      prepare.run();
      List<Histogram> before =
          probeDuring(() -> Thread.sleep((long) (run.effort().seconds() * 1000 / 2)));
      List<Histogram> during = probeDuring(job);
      for (int i = 0; i < OPERATIONS.size(); i++) {
        quiet[i][repeat] = before.get(i).getValueAtPercentile(99) / 1e6;
        longest[i][repeat] = during.get(i).getMaxValue() / 1e6;
      }
    }
    for (int i = 0; i < OPERATIONS.size(); i++) {
      double p99 = median(quiet[i]);
      String work = "longest wait of " + OPERATIONS.get(i) + " while " + title;
      Figure.Goal goal = i == PLAIN ? null : atMost(Math.max(10, ALLOWED_MILLIS / p99));
      run.report(new Figure(work, "ms", median(longest[i]), "its quiet p99", p99, goal));
    }
  }

  private static double median(double[] values) {
    return Arrays.stream(values).sorted().toArray()[values.length / 2];
  }

  private List<Histogram> probeDuring(Race.Step job) throws Exception {
    List<Histogram> waits = OPERATIONS.stream().map(unused -> new Histogram(2)).toList();
    try (var probe = new Loop(() -> probe(waits))) {
      Run.await(() -> probe.steps() > 0, "the probe does not run");
      job.run();
    }
    return waits;
  }

  private void probe(List<Histogram> waits) throws IOException {
    long start = System.nanoTime();
    probed.read(block.clear(), order.next() * BenchData.SIZE);
    long missed = System.nanoTime();
    pool.open(OPENED, READ).close();
    long opened = System.nanoTime();
    probed.write(block.clear(), 0);
    waits.get(2).recordValue(System.nanoTime() - opened);
    waits.get(1).recordValue(opened - missed);
    waits.get(0).recordValue(missed - start);
    long written = System.nanoTime();
    try (FileChannel plain = FileChannel.open(pool.root().resolveSibling(OPENED), READ, WRITE)) {
      plain.read(block.clear(), 0);
      plain.write(block.clear(), 0);
    }
    waits.get(PLAIN).recordValue(System.nanoTime() - written);
    LockSupport.parkNanos(PAUSE_NANOS);
  }
}
