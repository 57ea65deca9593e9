package io.arcstore.bench.disk;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;
import static io.arcstore.bench.kit.Figure.Goal.atMost;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.Statistics;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.CounterChecks;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Race;
import io.arcstore.bench.kit.Race.Lane;
import io.arcstore.bench.kit.Run;
import io.arcstore.bench.kit.Scatter;
import io.arcstore.nio.ArcFileSystems;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/** What the cache costs when it cannot help: one thread's I/O on the origin, beside raw I/O. */
public final class OriginRows {
  private static final int MIB = 1 << 20;

  private OriginRows() {}

  /**
   * Scattered 4 KiB reads of 512 MiB under an ARC of 32 MiB and no L2ARC, beside O_DIRECT reads of
   * the same file. The row fails unless 99% of ours missed.
   */
  public static void miss(Run run) throws Exception {
    int mib = run.effort().scaled(512);
    int blocks = mib * BenchData.PER_MIB;
    Path data = BenchData.write(run.folder().resolve("data"), blocks);
    try (Pool pool = BenchData.missingPool(run.folder(), mib).set("direct", "always").open();
        PoolFile file = pool.open("data", READ);
        FileChannel raw = BenchData.openDirect(data)) {
      Statistics before = pool.statistics();
      double[] rates =
          Race.rates(
              run.effort(),
              RandomReads.of(file, new Scatter(blocks, 0), 1),
              RandomReads.raw(raw, 0, blocks, 1));
      CounterChecks.requireNearlyAll("misses", before, pool.statistics());
      run.report(times("a miss", "raw O_DIRECT", rates[0], rates[1]));
    }
  }

  /**
   * A random 4 KiB overwrite in 64 MiB under a full ARC of 32 MiB, then a force without metadata,
   * beside the same on a plain file. Once with no L2ARC, and once with one that holds the whole
   * file.
   */
  public static void writeAndForce(Run run) throws Exception {
    int mib = run.effort().scaled(64);
    int blocks = mib * BenchData.PER_MIB;
    Path plain = BenchData.write(run.folder().resolve("plain"), blocks);
    Path device = run.folder().resolve("l2arc");
    try (Pool alone = poolOver(run, "alone", blocks).open();
        Pool withL2 = poolOver(run, "cached", blocks).cacheDevice(device, 4 * mib + "M").open();
        PoolFile file = alone.open("data", READ, WRITE);
        PoolFile copied = withL2.open("data", READ, WRITE);
        FileChannel raw = FileChannel.open(plain, WRITE)) {
      Run.awaitRebuild(withL2);
      copied.warm(0, copied.size());
      BenchData.readAll(file);
      BenchData.readAll(copied);
      double[] rates =
          Race.rates(
              run.effort(),
              forcedWrites(file, blocks),
              forcedWrites(copied, blocks),
              plainWrites(raw, blocks));
      String work = "a write and force, with an L2ARC";
      run.report(times("a write and force", "a plain file", rates[0], rates[2]));
      run.report(times(work, "a plain file", rates[1], rates[2]));
    }
  }

  /**
   * Two threads that overwrite random 4 KiB blocks, each in its own half of one file of 64 MiB
   * under an ARC of 32 MiB, with no force, beside the same through two plain channels.
   */
  public static void twoWriters(Run run) throws Exception {
    int blocks = run.effort().scaled(64) * BenchData.PER_MIB;
    Path plain = BenchData.write(run.folder().resolve("plain"), blocks);
    ByteBuffer ram = BenchData.aligned(blocks / 2 * BenchData.SIZE);
    try (Pool pool = poolOver(run, "pool", blocks).open();
        PoolFile first = pool.open("data", READ, WRITE);
        PoolFile second = pool.open("data", READ, WRITE);
        FileChannel third = FileChannel.open(plain, WRITE);
        FileChannel fourth = FileChannel.open(plain, WRITE)) {
      double[] rates =
          Race.rates(
              run.effort(),
              inHalves(blocks, first::write, second::write),
              inHalves(blocks, third::write, fourth::write),
              inHalves(blocks, writeAndCopy(third, ram), writeAndCopy(fourth, ram)));
      String work = "two threads writing one file";
      run.report(
          new Figure(
              work, "k/s", rates[0] / 1e3, "two plain channels", rates[1] / 1e3, atLeast(0.8)));
      String floor = "two plain channels and a copy to RAM";
      run.report(new Figure(work, "k/s", rates[0] / 1e3, floor, rates[2] / 1e3, null));
    }
  }

  private interface Writer {
    void write(ByteBuffer source, long position) throws IOException;
  }

  /** The least that a cache which keeps what is written can do. */
  private static Writer writeAndCopy(FileChannel file, ByteBuffer ram) {
    return (source, position) -> {
      file.write(source, position);
      ram.put((int) (position % ram.capacity()), source, 0, source.limit());
    };
  }

  private static Lane inHalves(int blocks, Writer... writers) {
    var threads = new AtomicInteger();
    return Lane.of(
        2,
        () -> {
          int half = threads.getAndIncrement();
          ByteBuffer block = ByteBuffer.wrap(BenchData.contents(half));
          var random = new SplittableRandom(half);
          long first = (long) half * blocks / 2;
          return () ->
              writers[half].write(
                  block.clear(), (first + random.nextInt(blocks / 2)) * BenchData.SIZE);
        });
  }

  private static Pool.Builder poolOver(Run run, String folder, int blocks) throws IOException {
    Path root = run.newFolder(folder);
    BenchData.write(root.resolve("data"), blocks);
    return BenchData.pool(root, blocks / BenchData.PER_MIB / 2);
  }

  private static Lane plainWrites(FileChannel file, int blocks) {
    ByteBuffer block = ByteBuffer.wrap(BenchData.contents(0));
    var random = new SplittableRandom(1);
    return Lane.of(
        () -> {
          file.write(block.clear(), random.nextLong(blocks) * BenchData.SIZE);
          file.force(false);
        });
  }

  /** Returns random 4 KiB overwrites of the file's first blocks, each forced. */
  public static Lane forcedWrites(PoolFile file, int blocks) {
    ByteBuffer block = ByteBuffer.wrap(BenchData.contents(0));
    var random = new SplittableRandom(1);
    return Lane.of(
        () -> {
          file.write(block.clear(), random.nextLong(blocks) * BenchData.SIZE);
          file.force(false);
        });
  }

  /**
   * A file of 1 GiB read round and round through a mount with default settings and an ARC of 128
   * MiB, 128 KiB at a call into the heap, beside O_DIRECT reads of 1 MiB. The row fails unless 90%
   * of our bytes came from the disk.
   */
  public static void sequential(Run run) throws Exception {
    int mib = run.effort().scaled(1024);
    Path data = BenchData.write(run.folder().resolve("data"), mib * BenchData.PER_MIB);
    var settings = Map.of("zfs_arc_max", mib / 8 + "M", "direct", "always");
    try (FileSystem mount = ArcFileSystems.mount(run.folder(), settings);
        FileChannel ours = FileChannel.open(mount.getPath("data"));
        FileChannel raw = BenchData.openDirect(data)) {
      var read = new AtomicLong();
      double[] rates =
          Race.rates(
              run.effort(),
              mebibytes(ours, ByteBuffer.allocate(128 << 10), read),
              mebibytes(raw, BenchData.aligned(MIB), new AtomicLong()));
      long fromDisk = ArcFileSystems.pool(mount).statistics().get("origin_read_bytes");
      Run.require(fromDisk >= 0.9 * read.get(), "the scan was served from RAM");
      String work = "a sequential read through the mount";
      run.report(new Figure(work, "MiB/s", rates[0], "raw O_DIRECT", rates[1], atLeast(0.9)));
    }
  }

  private static Lane mebibytes(FileChannel channel, ByteBuffer target, AtomicLong read)
      throws IOException {
    long size = channel.size();
    return Lane.of(
        () -> {
          for (long end = read.get() + MIB; read.get() < end; ) {
            read.addAndGet(channel.read(target.clear(), read.get() % size));
          }
        });
  }

  private static Figure times(String work, String peer, double ours, double theirs) {
    return new Figure(work, "us", 1e6 / ours, peer, 1e6 / theirs, atMost(1.15));
  }
}
