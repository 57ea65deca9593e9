package io.arcstore.bench.memory;

import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Run;
import java.io.IOException;
import java.nio.file.Path;

/**
 * A cache device filled with the 512-byte blocks of one file. The file is sparse, which makes
 * filling quick, and compression is off, so that its zeros take their full room.
 *
 * @param blocks how many it holds
 */
public record FullDevice(Path root, Path path, long bytes, long blocks) {
  public static final String FILE = "sparse";
  static final int BLOCK = 512;

  /** Makes a device that holds a little over {@code blocks} blocks, and warms it until full. */
  public static FullDevice fill(Path root, Path path, int blocks)
      throws IOException, InterruptedException {
    long bytes = (long) blocks * BLOCK * 9 / 8 + (4 << 20);
    BenchData.writeSparse(root.resolve(FILE), bytes);
    var empty = new FullDevice(root, path, bytes, 0);
    try (Pool pool = empty.pool(empty.ampleArcMib()).open();
        PoolFile file = pool.open(FILE, READ)) {
      empty.addTo(pool);
      file.warm(0, bytes);
      long held = pool.statistics().get("l2_size") / BLOCK;
      Run.require(held >= blocks * 0.9, "the device took only " + held + " blocks");
      return new FullDevice(root, path, bytes, held);
    }
  }

  /** Starts a pool that the device can be added to. Other files have 4 KiB records. */
  public Pool.Builder pool(long arcMib) {
    return BenchData.pool(root, arcMib)
        .set("recordsize[" + FILE + "]", BLOCK)
        .set("l2arc_nocompress", true);
  }

  /** Adds the device and waits for its rebuild. */
  public void addTo(Pool pool) throws IOException, InterruptedException {
    pool.addCacheDevice(path, Long.toString(bytes));
    Run.awaitRebuild(pool);
  }

  /** Returns a size of ARC whose cap on the index is out of reach. */
  long ampleArcMib() {
    return 16 + (bytes >> 22);
  }
}
