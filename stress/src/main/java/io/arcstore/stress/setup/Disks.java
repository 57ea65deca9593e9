package io.arcstore.stress.setup;

import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * The paths and sizes that the user gave. Nothing that exists there is opened: see {@link
 * Workspace}.
 *
 * @param origin a directory on the slow disk
 * @param cache a file or directory on the fast disk
 * @param tier likewise for the write-back tier, or null for none
 * @param modelledHdd whether the origin is slowed to a hard disk's pace
 * @param coarseTimes whether the origin's file times are rounded to a clock tick
 */
public record Disks(
    Path origin,
    Path cache,
    long cacheBytes,
    @Nullable Path tier,
    long tierBytes,
    boolean modelledHdd,
    boolean coarseTimes) {

  public Disks {
    if (cacheBytes < 1 << 20) {
      throw new IllegalArgumentException("--cache-size must be 1M or more");
    }
    if (tier != null && tierBytes < 1 << 20) {
      throw new IllegalArgumentException("--tier-size must be 1M or more");
    }
  }
}
