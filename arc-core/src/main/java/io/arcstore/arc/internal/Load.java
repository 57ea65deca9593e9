package io.arcstore.arc.internal;

import java.nio.ByteBuffer;

/** The right to bring in a run of adjacent missing blocks. Others who miss on them wait for it. */
public final class Load extends Claim {
  private boolean counted;

  Load(Arc arc, long first, long last) {
    super(arc, first, last);
  }

  /** Returns how many blocks the run has. */
  public int blocks() {
    return (int) (last - first + 1);
  }

  /** Returns whether a fence has gone up in the run. */
  public boolean isSpoiled() {
    arc.lock.lock();
    try {
      return ended;
    } finally {
      arc.lock.unlock();
    }
  }

  /**
   * Counts the misses and caches the blocks, as far as pins leave room. It never waits for room.
   *
   * @param data the run from index 0 to its limit; only the last block may be short
   * @return false if a fence went up in the run meanwhile, so that {@code data} may be old or torn
   */
  public boolean complete(ByteBuffer data, int blockSize, int traits) {
    for (int at = 0, block = 0; at < data.limit(); at += blockSize, block++) {
      arc.lock.lock();
      try {
        if (ended) {
          break;
        }
        if (!counted) {
          arc.counters.add(missCounter(traits), blocks());
          counted = true;
        }
        arc.admissions.admit(
            first + block, data, at, Math.min(blockSize, data.limit() - at), traits);
      } finally {
        arc.lock.unlock();
      }
    }
    return counted;
  }

  private static Counter missCounter(int traits) {
    boolean metadata = Traits.has(traits, Traits.METADATA);
    if (Traits.has(traits, Traits.PREFETCHED)) {
      return metadata ? Counter.PREFETCH_METADATA_MISSES : Counter.PREFETCH_DATA_MISSES;
    }
    return metadata ? Counter.DEMAND_METADATA_MISSES : Counter.DEMAND_DATA_MISSES;
  }
}
