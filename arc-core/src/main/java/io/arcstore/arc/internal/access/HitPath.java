package io.arcstore.arc.internal.access;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.buffer.ReadBuffer;
import io.arcstore.arc.internal.buffer.StripedReadBuffer;
import io.arcstore.arc.internal.lock.ArcLock;
import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.pin.Pin;
import io.arcstore.arc.internal.pin.Pins;
import io.arcstore.arc.internal.policy.ArcPolicy;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.arc.internal.table.Headers;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.LongBuffer;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** The path that takes no lock. {@code ArcShard} has the rules. */
public final class HitPath {
  /** What {@link #tryRead} returns when the bytes are not in RAM. */
  public static final int MISS = 0;

  public static final int HIT = 1;

  /** A hit that is the first use of a prefetched block. */
  public static final int FIRST_USE = 2;

  /** What a sampling read returns when it is to be timed. */
  public static final int SAMPLED = -1;

  private final ArcLock lock;
  private final BlockTable blocks;
  private final Headers headers;
  private final StripedReadBuffer buffers;
  private final ArcPolicy policy;
  private final Pins pins;

  public HitPath(
      ArcLock lock, BlockTable blocks, StripedReadBuffer buffers, ArcPolicy policy, Pins pins) {
    this.lock = lock;
    this.blocks = blocks;
    this.headers = blocks.headers;
    this.buffers = buffers;
    this.policy = policy;
    this.pins = pins;
  }

  public int tryRead(
      long key,
      int offset,
      ByteBuffer target,
      int index,
      int length,
      @Nullable HitCounter counter,
      boolean sampling) {
    ReadBuffer buffer = enterBuffer();
    try {
      if (sampling && buffer.isSampleDue()) {
        return SAMPLED;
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
        record(buffer, id, state, seen, counter);
        return isFirstUse(id, state) ? FIRST_USE : HIT;
      }
      return MISS;
    } finally {
      leaveBuffer(buffer);
    }
  }

  /**
   * Repeats the walk of {@link #tryRead}. A shared one could return only the id, and each hit would
   * then resolve and read its header twice.
   */
  public @Nullable Pin tryPin(long key, @Nullable HitCounter counter) {
    ReadBuffer buffer = enterBuffer();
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
          pins.notePinned(id);
          long extent = Headers.extent(words, at);
          record(buffer, id, state, Headers.epoch(words, at) == policy.epoch(), counter);
          // Two branches as above, for the sake of the holder's first read.
          return guess == Headers.addressOf(extent)
              ? pins.wrap(id, guess, Headers.lengthOf(extent), isFirstUse(id, state))
              : pins.wrap(id, isFirstUse(id, state));
        }
      }
      return null;
    } finally {
      leaveBuffer(buffer);
    }
  }

  private void copy(long address, int offset, ByteBuffer target, int index, int length) {
    target.put(index, blocks.arena.buffer(address), Arena.offset(address) + offset, length);
  }

  private ReadBuffer enterBuffer() {
    ReadBuffer buffer = buffers.tryEnter();
    return buffer != null ? buffer : awaitBuffer();
  }

  /** All buffers are full or taken only if the lock's holder or a hundred hits are off the CPU. */
  private ReadBuffer awaitBuffer() {
    while (true) {
      lock.lockOpen();
      try {
        policy.applyBufferedHits();
      } finally {
        lock.unlock();
      }
      ReadBuffer buffer = buffers.tryEnter();
      if (buffer != null) {
        return buffer;
      }
      LockSupport.parkNanos(1_000);
    }
  }

  private void leaveBuffer(ReadBuffer buffer) {
    boolean drainDue = buffer.isHalfFull();
    buffer.leave();
    if (drainDue && lock.tryLock()) {
      try {
        policy.applyBufferedHits();
      } finally {
        lock.unlock();
      }
    }
  }

  /** Counts a hit and buffers it for the policy. */
  private void record(
      ReadBuffer buffer, int id, long state, boolean seen, @Nullable HitCounter counter) {
    if (counter == null) {
      if ((state & Headers.PREFETCHED) != 0) {
        buffer.record(id, policy.now(), false);
      }
      return;
    }
    buffer.countHit(counter);
    if (seen) {
      buffer.countRepeat((state & Headers.METADATA) != 0);
    } else {
      // Only promotion depends on the exact time, and reading the clock costs a tenth of a hit.
      buffer.record(id, (state & Headers.FREQUENT) == 0 ? policy.now() : 0, true);
    }
  }

  private boolean isFirstUse(int id, long state) {
    return (state & Headers.PREFETCHED) != 0 && headers.clearFlag(id, Headers.PREFETCHED);
  }
}
