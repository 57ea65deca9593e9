package io.arcstore.bench.disk;

import io.arcstore.PoolFile;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Race.Lane;
import io.arcstore.bench.kit.Scatter;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.zip.CRC32C;

/** The two sides of a race of {@linkplain Scatter scattered} 4 KiB reads. */
final class RandomReads {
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
   * Does the least that a checked cache must: a raw read, a checksum, a copy into {@code ram} and
   * one to the heap. It has no index, no policy and no lock.
   */
  static Lane checkedAndCopied(
      FileChannel direct, long start, int blocks, int threads, ByteBuffer ram) {
    var order = new Scatter(blocks, blocks / 4);
    return Lane.of(
        threads,
        () -> {
          ByteBuffer block = BenchData.aligned(BenchData.SIZE);
          ByteBuffer target = ByteBuffer.allocate(BenchData.SIZE + Long.BYTES);
          var checksum = new CRC32C();
          return () -> {
            long position = order.next() * BenchData.SIZE;
            direct.read(block.clear(), start + position);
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
