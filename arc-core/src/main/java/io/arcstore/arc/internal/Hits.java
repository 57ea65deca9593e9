package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.Arc.FIRST_USE;
import static io.arcstore.arc.internal.Arc.HIT;
import static io.arcstore.arc.internal.Arc.MISS;
import static io.arcstore.arc.internal.Headers.NIL;

import io.arcstore.arc.internal.memory.Arena;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.LongBuffer;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * The path that takes no lock, and how its accesses reach the policy. {@link Arc} has the rules.
 */
final class Hits {
  private final Arc arc;
  private final ReentrantLock lock;
  private final Blocks blocks;
  private final Headers headers;
  private final Lanes lanes;
  private final Policy policy;
  private final Pins pins;
  private final Counter.Values counters;
  private final Lane.Consumer applyAccess = this::applyAccess;

  /** The clock, read once in a drain and only if needed; or -1. */
  private int drainTime;

  Hits(Arc arc) {
    this.arc = arc;
    lock = arc.lock;
    blocks = arc.blocks;
    headers = arc.blocks.headers;
    lanes = arc.lanes;
    policy = arc.policy;
    pins = arc.pins;
    counters = arc.counters;
  }

  int tryRead(
      long key,
      int offset,
      ByteBuffer target,
      int index,
      int length,
      @Nullable HitCounter counter,
      boolean sampling) {
    Lane lane = enterLane();
    try {
      if (sampling && lane.isSampleDue()) {
        return Arc.SAMPLED;
      }
      int bucket = blocks.index.bucketOf(key);
      long guess = blocks.hintedAddress(bucket);
      for (int id = blocks.index.head(bucket); id != NIL; ) {
        LongBuffer words = headers.wordsOf(id);
        int at = headers.wordIndexOf(id);
        long state = Headers.state(words, at);
        if (Headers.key(words, at) != key) {
          id = Headers.chainNext(words, at);
          continue;
        }
        long extent = Headers.extent(words, at);
        if ((state & Headers.READABLE) == 0 || length > Headers.lengthOf(extent) - offset) {
          return MISS;
        }
        boolean seen = Headers.epoch(words, at) == policy.epoch();
        // The branches do the same. But the first lets the processor fetch the bytes while it still
        // waits for the header, which takes one of three cache misses off the critical path.
        if (guess == Headers.addressOf(extent)) {
          copy(guess, offset, target, index, length);
        } else {
          copy(Headers.addressOf(extent), offset, target, index, length);
        }
        VarHandle.acquireFence();
        if (!Headers.sameVersion(state, Headers.state(words, at))) {
          return MISS;
        }
        record(lane, id, state, seen, counter);
        return isFirstUse(id, state) ? FIRST_USE : HIT;
      }
      return MISS;
    } finally {
      leaveLane(lane);
    }
  }

  /**
   * Repeats the walk of {@link #tryRead}. A shared one could return only the id, and each hit would
   * then resolve and read its header twice.
   */
  @Nullable Pin tryPin(long key, @Nullable HitCounter counter) {
    Lane lane = enterLane();
    try {
      int bucket = blocks.index.bucketOf(key);
      long guess = blocks.hintedAddress(bucket);
      for (int id = blocks.index.head(bucket); id != NIL; ) {
        LongBuffer words = headers.wordsOf(id);
        int at = headers.wordIndexOf(id);
        long state = Headers.state(words, at);
        if (Headers.key(words, at) != key) {
          id = Headers.chainNext(words, at);
          continue;
        }
        if ((state & Headers.READABLE) == 0) {
          return null;
        }
        if ((state & Headers.PINS) > Headers.PINS - 1024) {
          throw new IllegalStateException("one block has 16 million pins: they are being leaked");
        }
        if (headers.swapState(id, state, state + 1)) {
          long extent = Headers.extent(words, at);
          record(lane, id, state, Headers.epoch(words, at) == policy.epoch(), counter);
          // Two branches as above, for the sake of the holder's first read.
          return guess == Headers.addressOf(extent)
              ? pins.wrap(id, guess, Headers.lengthOf(extent), isFirstUse(id, state))
              : pins.wrap(id, isFirstUse(id, state));
        }
      }
      return null;
    } finally {
      leaveLane(lane);
    }
  }

  /** Applies the buffered accesses. Under the lock. */
  void drain() {
    drainTime = -1;
    lanes.drainTo(applyAccess);
  }

  private void copy(long address, int offset, ByteBuffer target, int index, int length) {
    target.put(index, blocks.arena.buffer(address), Arena.offset(address) + offset, length);
  }

  private Lane enterLane() {
    Lane lane = lanes.tryEnter();
    return lane != null ? lane : awaitLane();
  }

  /** All lanes are full or taken only if the lock's holder or a hundred hits are off the CPU. */
  private Lane awaitLane() {
    while (true) {
      arc.lockOpen();
      try {
        drain();
      } finally {
        lock.unlock();
      }
      Lane lane = lanes.tryEnter();
      if (lane != null) {
        return lane;
      }
      LockSupport.parkNanos(1_000);
    }
  }

  private void leaveLane(Lane lane) {
    boolean drainDue = lane.isHalfFull();
    lane.leave();
    if (drainDue && lock.tryLock()) {
      try {
        drain();
      } finally {
        lock.unlock();
      }
    }
  }

  /** Counts a hit and buffers it for the policy. */
  private void record(Lane lane, int id, long state, boolean seen, @Nullable HitCounter counter) {
    if (counter == null) {
      if ((state & Headers.PREFETCHED) != 0) {
        lane.record(id, policy.now(), false);
      }
      return;
    }
    lane.credit(counter);
    if (seen) {
      lane.countRepeat((state & Headers.METADATA) != 0);
    } else {
      // Only promotion depends on the exact time, and reading the clock costs a tenth of a hit.
      lane.record(id, (state & Headers.FREQUENT) == 0 ? policy.now() : 0, true);
    }
  }

  private boolean isFirstUse(int id, long state) {
    return (state & Headers.PREFETCHED) != 0 && headers.clearFlag(id, Headers.PREFETCHED);
  }

  /** The header may have been reused since the hit, which costs one block a use too many. */
  private void applyAccess(int id, int time, boolean counted) {
    int list = id < blocks.limit() ? headers.list(id) : Lists.NONE;
    if (counted) {
      boolean metadata = list != Lists.NONE && headers.has(id, Headers.METADATA);
      counters.add(metadata ? Counter.DEMAND_METADATA_HITS : Counter.DEMAND_DATA_HITS, 1);
      counters.add(Lists.isFrequent(list) ? Counter.MFU_HITS : Counter.MRU_HITS, 1);
    }
    if (list == Lists.UNUSED) {
      counters.add(
          counted
              ? Counter.DEMAND_HIT_PREDICTIVE_PREFETCH
              : Counter.DEMAND_IOHIT_PREDICTIVE_PREFETCH,
          1);
    }
    if (Lists.isFrequent(list)) {
      drainTime = drainTime < 0 ? policy.now() : drainTime;
      policy.touch(id, list, drainTime);
    } else if (Lists.isResident(list)) {
      policy.touch(id, list, time);
    }
  }
}
