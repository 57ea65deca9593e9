package io.arcstore.bench.disk;

import io.arcstore.PoolFile;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Race.Lane;
import io.arcstore.bench.kit.Scatter;
import io.arcstore.tunables.internal.time.Scheduler.TimeLimiter;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.concurrent.TimeUnit;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/** The two sides of a race of {@linkplain Scatter scattered} 4 KiB reads. */
final class RandomReads {
  private static final long TIME_LIMIT_NANOS = TimeUnit.MINUTES.toNanos(1);

  private RandomReads() {}

  /** Reads through the pool, into the heap. */
  static Lane of(PoolFile file, Scatter order, int threads) {
    return Lane.of(
        threads,
        () -> {
          ByteBuffer target = ByteBuffer.allocate(BenchData.SIZE);
          return () -> file.read(target.clear(), order.next() * BenchData.SIZE);
        });
  }

  /**
   * Does only what no L2ARC hit can avoid: a raw read, a CRC32C, a copy into {@code ram} and one to
   * the heap. It has no index, no policy and no lock.
   *
   * @param handOff if given, makes the read on another thread, as a time limit on the device needs
   */
  static Lane checkedAndCopied(
      FileChannel direct,
      long start,
      int blocks,
      int threads,
      ByteBuffer ram,
      @Nullable TimeLimiter handOff) {
    var order = new Scatter(blocks, blocks / 4);
    return Lane.of(
        threads,
        () -> {
          ByteBuffer block = BenchData.aligned(BenchData.SIZE);
          ByteBuffer target = ByteBuffer.allocate(BenchData.SIZE + Long.BYTES);
          var checksum = new CRC32C();
          return () -> {
            long position = order.next() * BenchData.SIZE;
            if (handOff == null) {
              direct.read(block.clear(), start + position);
            } else {
              handOff.call(() -> direct.read(block.clear(), start + position), TIME_LIMIT_NANOS);
            }
            checksum.update(block.flip());
            ram.put((int) (position % ram.capacity()), block, 0, BenchData.SIZE);
            target.clear().put(block.rewind()).putLong(checksum.getValue());
          };
        });
  }

  /** Reads from {@code start} on into an aligned buffer, with no copy and no check. */
  static Lane raw(FileChannel direct, long start, int blocks, int threads) {
    var order = new Scatter(blocks, blocks / 2);
    return Lane.of(
        threads,
        () -> {
          ByteBuffer target = BenchData.aligned(BenchData.SIZE);
          return () -> direct.read(target.clear(), start + order.next() * BenchData.SIZE);
        });
  }
}
