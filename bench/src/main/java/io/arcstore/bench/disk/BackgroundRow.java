package io.arcstore.bench.disk;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;
import static io.arcstore.bench.kit.Figure.Goal.atMost;
import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.Statistics;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Loop;
import io.arcstore.bench.kit.Race;
import io.arcstore.bench.kit.Run;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.model.ModelledHdd;
import io.arcstore.tunables.internal.time.SystemScheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicLong;
import org.HdrHistogram.Histogram;

/**
 * The p99 of one thread's random reads of a file on the modelled HDD, in real time: alone, and then
 * beside each kind of sequential work. Only reads that went to the HDD count, over 2,000 of them by
 * default. The slowest is shown too, since the origin's queue keeps the p99 low by giving
 * sequential work rare, long turns. The sequential work's share of the disk is its rate over the
 * model's 150 MB/s.
 */
public final class BackgroundRow {
  private static final String FILE = "data";
  private static final String OTHER_FILE = "other";
  private static final int RECORD = 16 << 10;
  private static final double DISK_BYTES_PER_SECOND = 150e6;

  private final Run run;
  private final Path root;
  private final double seconds;
  private final long fileBytes;
  private final Thread reader = Thread.currentThread();
  private boolean readTheDisk;

  /** What runs beside the reader. */
  private enum Work {
    NONE,
    /** Another thread reads the same file from its start. */
    SCAN,
    /** Likewise another file, which lies elsewhere on the disk. */
    SCAN_OF_ANOTHER_FILE,
    /** The pool fills an empty cache device. */
    FILL,
    /** The pool verifies its copies, after the file's times have changed. */
    SWEEP
  }

  private record Outcome(double p99Millis, double slowestMillis, double share) {}

  private BackgroundRow(Run run) throws IOException {
    this.run = run;
    root = run.newFolder("origin");
    seconds = 8 * run.effort().seconds();
    // Enough that the sequential work cannot end before the reader does.
    fileBytes = (long) Math.ceil(seconds) * (128 << 20);
    BenchData.writeSparse(root.resolve(FILE), fileBytes);
    BenchData.writeSparse(root.resolve(OTHER_FILE), fileBytes);
  }

  public static void run(Run run) throws Exception {
    var row = new BackgroundRow(run);
    Outcome alone = row.measure(Work.NONE);
    for (Work work : List.of(Work.SCAN, Work.SCAN_OF_ANOTHER_FILE, Work.FILL, Work.SWEEP)) {
      Outcome beside = row.measure(work);
      String name = work.name().toLowerCase(Locale.ROOT).replace('_', ' ');
      String title = "a random read's p99 beside a " + name + ", modelled HDD";
      run.report(
          new Figure(title, "ms", beside.p99Millis(), "alone", alone.p99Millis(), atMost(2)));
      run.report(
          new Figure(
              "its slowest read",
              "ms",
              beside.slowestMillis(),
              "alone",
              alone.slowestMillis(),
              null));
      run.report(
          new Figure(
              "the share of the disk for the " + name,
              "%",
              100 * beside.share(),
              "all of it",
              100,
              atLeast(0.1)));
    }
  }

  private Outcome measure(Work work) throws Exception {
    Map<String, Object> settings = new HashMap<>(Map.of("zfs_arc_max", "64M"));
    Path device = run.folder().resolve("l2arc");
    Files.deleteIfExists(device);
    if (work == Work.FILL || work == Work.SWEEP) {
      settings.put("cache_device", device);
      settings.put("cache_size", fileBytes + fileBytes / 4);
      settings.put("l2arc_fill", work == Work.FILL);
    }
    if (work == Work.SWEEP) {
      try (Pool pool = Pool.builder(root).set(settings).open();
          PoolFile file = pool.open(FILE, READ)) {
        Run.awaitRebuild(pool);
        Run.require(file.warm(0, fileBytes) == fileBytes, "the file was not all warmed");
      }
      Files.setLastModifiedTime(root.resolve(FILE), FileTime.fromMillis(0));
    }
    Environment slow =
        Environment.system()
            .withStorage(disks -> ModelledHdd.under(disks, new SystemScheduler()))
            .withMissListener(this::noteMiss);
    try (Pool pool = PoolEngine.open(root, settings, slow);
        PoolFile file = pool.open(FILE, READ);
        PoolFile other = pool.open(work == Work.SCAN_OF_ANOTHER_FILE ? OTHER_FILE : FILE, READ)) {
      ByteBuffer chunk = ByteBuffer.allocate(128 << 10);
      var scanned = new AtomicLong();
      Race.Step scan =
          () -> other.read(chunk.clear(), scanned.getAndAdd(chunk.capacity()) % fileBytes);
      Loop scanner = work == Work.SCAN || work == Work.SCAN_OF_ANOTHER_FILE ? new Loop(scan) : null;
      try (scanner) {
        return readAtRandom(pool, file);
      }
    }
  }

  private void noteMiss(Statistics.Source source) {
    if (source == Statistics.Source.ORIGIN && Thread.currentThread().equals(reader)) {
      readTheDisk = true;
    }
  }

  private Outcome readAtRandom(Pool pool, PoolFile file) throws IOException {
    var latencies = new Histogram(3);
    var random = new SplittableRandom(1);
    ByteBuffer target = ByteBuffer.allocate(RECORD);
    long bytesBefore = pool.statistics().get("origin_read_bytes");
    long start = System.nanoTime();
    long now = start;
    while (now - start < seconds * 1e9) {
      long began = now;
      readTheDisk = false;
      file.read(target.clear(), random.nextLong(fileBytes / RECORD) * RECORD);
      now = System.nanoTime();
      if (readTheDisk) {
        latencies.recordValue(now - began);
      }
    }
    Run.require(latencies.getTotalCount() > 0, "no read went to the disk");
    long others =
        pool.statistics().get("origin_read_bytes")
            - bytesBefore
            - latencies.getTotalCount() * RECORD;
    return new Outcome(
        latencies.getValueAtPercentile(99) / 1e6,
        latencies.getMaxValue() / 1e6,
        others / DISK_BYTES_PER_SECOND / ((now - start) / 1e9));
  }
}
