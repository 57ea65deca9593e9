package io.arcstore.internal.control;

import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/** A real pool with a 32M ARC, in which time passes only when a test says so. */
final class IdlePool implements AutoCloseable {
  static final long M = 1 << 20;

  private final SteppedScheduler scheduler = new SteppedScheduler();
  final Pool pool;

  IdlePool(Path root, Map<String, ?> settings) throws IOException {
    var all = new HashMap<String, Object>(Map.of("zfs_arc_max", "32M", "zfs_prefetch_disable", 1));
    all.putAll(settings);
    Environment environment =
        Environment.system().withScheduler(scheduler).withAvailableMemory(() -> 1L << 40);
    pool = PoolEngine.open(Files.createDirectories(root), all, environment);
  }

  /**
   * Reads a new file twice: for each 16K block, one miss and one hit. The file stays open, since
   * one that is closed within a clock tick of its last change goes cold.
   */
  void cache(long bytes) throws IOException {
    Files.write(pool.root().resolve("data"), new byte[(int) bytes]);
    PoolFile file = pool.open("data", READ);
    for (long offset = 0; offset < 2 * bytes; offset += 16_384) {
      file.read(ByteBuffer.allocate(16_384), offset % bytes);
    }
  }

  void pass(double seconds) {
    scheduler.advance(Duration.ofMillis(Math.round(seconds * 1000)));
  }

  long size() {
    return pool.statistics().get("size");
  }

  @Override
  public void close() throws IOException {
    pool.close();
  }
}
