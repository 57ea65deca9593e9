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
   * Counts the misses, caches the blocks as far as pins leave room, and ends the claim. It never
   * waits for room.
   *
   * @param data the run from index 0 to its limit; only the last block may be short
   * @return false if a fence went up in the run meanwhile, so that {@code data} may be old or torn
   */
  public boolean complete(ByteBuffer data, int blockSize, int traits) {
    boolean batched = (traits & ~Traits.ON_L2) == Traits.PREFETCHED;
    for (int at = 0; at < data.limit(); ) {
      at = batched ? admitBatch(data, at, blockSize, traits) : admit(data, at, blockSize, traits);
    }
    return counted;
  }

  /** Caches one block, and returns the index to go on from. */
  private int admit(ByteBuffer data, int at, int blockSize, int traits) {
    int length = Math.min(blockSize, data.limit() - at);
    arc.lock.lock();
    try {
      if (!tryGoOn(traits)) {
        return data.limit();
      }
      arc.admissions.admit(first + at / blockSize, data, at, length, traits);
      return doneUpTo(at + length, data);
    } finally {
      arc.lock.unlock();
    }
  }

  /**
   * Caches several blocks, and copies them with no lock held. Making room for all before listing
   * any departs from the paper, and hides them from the metadata limit, so only data that is read
   * ahead comes this way.
   */
  private int admitBatch(ByteBuffer data, int at, int blockSize, int traits) {
    int[] ids = reserve(data.limit() - at, blockSize, traits);
    int end = at;
    for (int id : ids) {
      int length = Math.min(blockSize, data.limit() - end);
      arc.blocks.fill(id, 0, data, end, length);
      end += length;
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
      if (ids.length > 0) {
        arc.freeIfClosedAndUnpinned();
        arc.pins.roomFreed();
      }
      return doneUpTo(ids.length == 0 ? data.limit() : end, data);
    } finally {
      arc.lock.unlock();
    }
  }

  /** Returns room for the first of the blocks in so many bytes: for none, if pins leave none. */
  private int[] reserve(int bytes, int blockSize, int traits) {
    arc.lock.lock();
    try {
      if (!tryGoOn(traits)) {
        return new int[0];
      }
      arc.drain();
      long most = Math.min(BATCH_BLOCKS, arc.room.capacity() / BATCHES_PER_CACHE / blockSize);
      int[] ids = new int[(int) Math.max(1, Math.min(most, (bytes - 1) / blockSize + 1))];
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

  private int doneUpTo(int index, ByteBuffer data) {
    if (index == data.limit()) {
      closeUnderLock();
    }
    return index;
  }

  private static Counter missCounter(int traits) {
    boolean metadata = Traits.has(traits, Traits.METADATA);
    if (Traits.has(traits, Traits.PREFETCHED)) {
      return metadata ? Counter.PREFETCH_METADATA_MISSES : Counter.PREFETCH_DATA_MISSES;
    }
    return metadata ? Counter.DEMAND_METADATA_MISSES : Counter.DEMAND_DATA_MISSES;
  }
}
