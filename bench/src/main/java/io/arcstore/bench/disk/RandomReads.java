package io.arcstore.bench.disk;

import io.arcstore.PoolFile;
import io.arcstore.bench.kit.Blocks;
import io.arcstore.bench.kit.Race.Lane;
import io.arcstore.bench.kit.Scatter;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;

/** The two sides of a race of {@linkplain Scatter scattered} 4 KiB reads. */
final class RandomReads {
  private RandomReads() {}

  /** Reads through the pool, into the heap. */
  static Lane of(PoolFile file, Scatter order, int threads) {
    return Lane.of(
        threads,
        () -> {
          ByteBuffer target = ByteBuffer.allocate(Blocks.SIZE);
          return () -> file.read(target.clear(), order.next() * Blocks.SIZE);
        });
  }

  /** Reads from {@code start} on into an aligned buffer, with no copy and no check. */
  static Lane raw(FileChannel direct, long start, int blocks, int threads) {
    var order = new Scatter(blocks, blocks / 2);
    return Lane.of(
        threads,
        () -> {
          ByteBuffer target = Blocks.aligned(Blocks.SIZE);
          return () -> direct.read(target.clear(), start + order.next() * Blocks.SIZE);
        });
  }
}
