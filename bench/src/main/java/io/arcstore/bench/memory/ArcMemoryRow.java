package io.arcstore.bench.memory;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;
import static io.arcstore.bench.kit.Figure.Goal.atMost;

import io.arcstore.arc.BlockCache;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Run;
import io.arcstore.stress.measure.Memory;
import io.arcstore.tunables.internal.Sizes;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * Whether {@code zfs_arc_max=4G} covers all the memory that the cache takes, in a JVM with {@code
 * -Xmx128m} and no other flag. One cache meets blocks of 4 KiB, then 512 B, then 128 KiB, then 512
 * B again: each time new ones, one and a half times its limit of them.
 *
 * <p>Resident memory is the kernel's figure for the process, less the same before the cache opened;
 * it is the most of 16 samples in a phase. User data is the blocks that were loaded and not
 * evicted, by the loader's and the eviction listener's own count.
 */
public final class ArcMemoryRow {
  private static final int[] BLOCK_SIZES = {4096, 512, 128 << 10, 512};
  private static final int SAMPLES = 16;
  private static final double MIB = 1 << 20;

  private final ByteBuffer source;
  private long userBytes;

  private ArcMemoryRow() {
    byte[] bytes = new byte[128 << 10];
    Arrays.fill(bytes, (byte) 1);
    source = ByteBuffer.wrap(bytes);
  }

  public static void run(Run run) throws IOException {
    long limit = (long) run.effort().scaled(4096) << 20;
    long idle = Memory.measure(0).residentBytes();
    Run.require(idle > 0, "this system does not tell the resident size");
    var row = new ArcMemoryRow();
    try (BlockCache cache =
        BlockCache.builder(row::load).set("zfs_arc_max", limit).onEviction(row::evicted).open()) {
      for (int phase = 0; phase < BLOCK_SIZES.length; phase++) {
        int size = BLOCK_SIZES[phase];
        double resident = (fill(cache, phase, limit * 3 / 2 / size) - idle) / MIB;
        String of =
            Sizes.format(size)
                + " blocks"
                + (phase == 0 ? "" : " after " + Sizes.format(BLOCK_SIZES[phase - 1]));
        Figure.Goal share = atLeast(size < 4096 ? 0.75 : 0.9);
        run.report(
            new Figure("resident, " + of, "MiB", resident, "the limit", limit / MIB, atMost(1.05)));
        run.report(
            new Figure(
                "user data, " + of, "MiB", row.userBytes() / MIB, "the limit", limit / MIB, share));
      }
    }
  }

  /** Returns the most resident memory that it saw. */
  private static long fill(BlockCache cache, int phase, long blocks) throws IOException {
    ByteBuffer target = ByteBuffer.allocate(Long.BYTES);
    long most = 0;
    for (long block = 1; block <= blocks; block++) {
      cache.read(block * BLOCK_SIZES.length + phase, 0, target.clear());
      if (block % (blocks / SAMPLES) == 0) {
        most = Math.max(most, Memory.measure(0).residentBytes());
      }
    }
    return most;
  }

  private synchronized ByteBuffer load(long key) {
    userBytes += sizeOf(key);
    return source.slice(0, sizeOf(key));
  }

  private synchronized void evicted(long key) {
    userBytes -= sizeOf(key);
  }

  private synchronized long userBytes() {
    return userBytes;
  }

  private static int sizeOf(long key) {
    return BLOCK_SIZES[(int) (key % BLOCK_SIZES.length)];
  }
}
