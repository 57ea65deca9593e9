package io.arcstore.arc.internal;

import java.nio.ByteBuffer;
import java.util.Arrays;

/** The right to bring in a run of adjacent missing blocks. Others who miss on them wait for it. */
public final class Load extends Claim {
  /** A batch is bounded by how long it holds the lock, and by how much of the cache it pins. */
  private static final int BATCH_BLOCKS = 64;

  private static final int BATCHES_PER_CACHE = 64;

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
    int batch = batchBlocks(blockSize, traits);
    boolean more = true;
    for (int at = 0; more && at < data.limit(); at += Math.max(1, batch) * blockSize) {
      more =
          batch == 0
              ? admit(data, at, blockSize, traits)
              : admitBatch(data, at, blockSize, traits, batch);
    }
    return counted;
  }

  /**
   * A batch gets all its room before any of it is listed. That departs from the paper, and hides it
   * from the metadata limit, so only data that is read ahead comes in batches.
   */
  private int batchBlocks(int blockSize, int traits) {
    if ((traits & ~Traits.ON_L2) != Traits.PREFETCHED) {
      return 0;
    }
    return (int) Math.min(BATCH_BLOCKS, arc.climate().capacity() / BATCHES_PER_CACHE / blockSize);
  }

  /** Caches one block, and returns whether to go on. */
  private boolean admit(ByteBuffer data, int at, int blockSize, int traits) {
    arc.lock.lock();
    try {
      if (tryGoOn(traits)) {
        int length = Math.min(blockSize, data.limit() - at);
        arc.admissions.admit(first + at / blockSize, data, at, length, traits);
      }
      return !ended;
    } finally {
      arc.lock.unlock();
    }
  }

  /** Caches several blocks, copying them with no lock held, and returns whether to go on. */
  private boolean admitBatch(ByteBuffer data, int at, int blockSize, int traits, int batch) {
    int[] ids = reserve(Math.min(batch * blockSize, data.limit() - at), blockSize, traits);
    if (ids.length == 0) {
      return false;
    }
    for (int i = 0, from = at; i < ids.length; i++, from += blockSize) {
      arc.blocks.fill(ids[i], 0, data, from, Math.min(blockSize, data.limit() - from));
    }
    arc.lock.lock();
    try {
      int now = arc.policy.now();
      for (int i = 0; i < ids.length; i++) {
        if (ended) {
          arc.blocks.destroy(ids[i]);
        } else {
          arc.admissions.adopt(ids[i], first + at / blockSize + i, traits, now);
        }
      }
      arc.freeIfClosedAndUnpinned();
      arc.pins.roomFreed();
      return !ended && ids.length == batch;
    } finally {
      arc.lock.unlock();
    }
  }

  /** Returns room for the blocks in so many bytes, or for the first few if pins leave no more. */
  private int[] reserve(int bytes, int blockSize, int traits) {
    arc.lock.lock();
    try {
      if (!tryGoOn(traits)) {
        return new int[0];
      }
      arc.drain();
      int[] ids = new int[(bytes - 1) / blockSize + 1];
      for (int i = 0; i < ids.length; i++) {
        ids[i] = arc.admissions.reserve(Math.min(blockSize, bytes - i * blockSize), traits);
        if (ids[i] == Headers.NIL) {
          return Arrays.copyOf(ids, i);
        }
      }
      return ids;
    } finally {
      arc.lock.unlock();
    }
  }

  /** Returns whether the claim still stands, and the first time that it does counts the misses. */
  private boolean tryGoOn(int traits) {
    if (!ended && !counted) {
      arc.counters.add(missCounter(traits), blocks());
      counted = true;
    }
    return !ended;
  }

  private static Counter missCounter(int traits) {
    boolean metadata = Traits.has(traits, Traits.METADATA);
    if (Traits.has(traits, Traits.PREFETCHED)) {
      return metadata ? Counter.PREFETCH_METADATA_MISSES : Counter.PREFETCH_DATA_MISSES;
    }
    return metadata ? Counter.DEMAND_METADATA_MISSES : Counter.DEMAND_DATA_MISSES;
  }
}
