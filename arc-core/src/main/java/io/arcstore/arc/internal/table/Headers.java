package io.arcstore.arc.internal.table;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.memory.HashChains;
import io.arcstore.arc.internal.memory.Region;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;

/**
 * The 48 bytes that describe a block or a ghost, in two flat arrays: what a hit reads, and what
 * only the policy touches. They are apart so that reordering a list disturbs no reader's cache
 * line.
 *
 * <pre>
 * lookup:  state 8 | key 8 | address and length 8 | next in hash chain 4 | epoch 4
 * links:   older 4 | newer 4 | time 4 | tags 4
 * state:   version 32 | flags 8 | pins 24
 * tags:    the policy's own 20 | marks 6 | kind 2 | list 4
 * </pre>
 */
public final class Headers implements HashChains.Entries, AutoCloseable {
  /** In no index and on no list: being filled, or waiting for its last pin. */
  public static final int UNLISTED = 0;

  public static final int RESIDENT = 1;
  public static final int GHOST = 2;
  public static final int FREE = 3;
  public static final int POLICY_BITS = 20;

  public static final long PINS = (1 << 24) - 1;
  public static final long READABLE = 1L << 24;
  public static final long FREQUENT = 1L << 25;
  public static final long METADATA = 1L << 26;
  public static final long PREFETCHED = 1L << 27;
  public static final long DETACHED = 1L << 28;

  public static final int LOOKUP_BYTES = 32;
  public static final int LINK_BYTES = 16;

  private static final long VERSION_STEP = 1L << 32;
  private static final int LENGTH_BITS = 21;
  private static final int LIST = 0xF;
  private static final int KIND = 0x30;
  private static final int POLICY = -1 << (Integer.SIZE - POLICY_BITS);

  private static final int KEY = 8;
  private static final int EXTENT = 16;
  private static final int CHAIN = 24;
  private static final int EPOCH = 28;
  private static final int OLDER = 0;
  private static final int NEWER = 4;
  private static final int TIME = 8;
  private static final int TAGS = 12;

  private static final VarHandle STATE =
      MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  private final Region lookup = new Region();
  private final Region links = new Region();

  // A hit resolves its header once, and reads it through these.

  public LongBuffer wordsOf(int id) {
    return lookup.wordsOf((long) id * (LOOKUP_BYTES / Long.BYTES));
  }

  public int wordIndexOf(int id) {
    return lookup.wordIndexOf((long) id * (LOOKUP_BYTES / Long.BYTES));
  }

  /** Returns the state, read before whatever is read next. */
  public static long state(LongBuffer words, int at) {
    long state = words.get(at);
    VarHandle.acquireFence();
    return state;
  }

  public static long key(LongBuffer words, int at) {
    return words.get(at + KEY / Long.BYTES);
  }

  /** Returns address and length in one word, so that a racing reader never sees half of each. */
  public static long extent(LongBuffer words, int at) {
    return words.get(at + EXTENT / Long.BYTES);
  }

  public static int chainNext(LongBuffer words, int at) {
    int next = (int) words.get(at + CHAIN / Long.BYTES);
    VarHandle.acquireFence();
    return next;
  }

  public static int epoch(LongBuffer words, int at) {
    return (int) (words.get(at + EPOCH / Long.BYTES) >>> Integer.SIZE);
  }

  public static long addressOf(long extent) {
    return extent >>> LENGTH_BITS;
  }

  public static int lengthOf(long extent) {
    return (int) extent & ((1 << LENGTH_BITS) - 1);
  }

  public static boolean sameVersion(long state, long other) {
    return (state ^ other) >>> 32 == 0;
  }

  // The state word changes under readers and pinners, so each change to it is atomic.

  public long state(int id) {
    return (long) STATE.getVolatile(chunkOf(id), indexOf(id));
  }

  public boolean swapState(int id, long expected, long state) {
    return STATE.compareAndSet(chunkOf(id), indexOf(id), expected, state);
  }

  public boolean has(int id, long flag) {
    return (state(id) & flag) != 0;
  }

  /** Sets the flags of a header that no reader can be using. */
  public void resetState(int id, long flagsAndPins) {
    STATE.setRelease(chunkOf(id), indexOf(id), (state(id) & -VERSION_STEP) | flagsAndPins);
  }

  public void setFlag(int id, long flag) {
    long unused = (long) STATE.getAndBitwiseOr(chunkOf(id), indexOf(id), flag);
  }

  /** Clears a flag, and returns whether it was set. */
  public boolean clearFlag(int id, long flag) {
    return ((long) STATE.getAndBitwiseAnd(chunkOf(id), indexOf(id), ~flag) & flag) != 0;
  }

  /** Adds to the pins, and returns the state that results. */
  public long addPins(int id, long count) {
    return (long) STATE.getAndAdd(chunkOf(id), indexOf(id), count) + count;
  }

  /** Makes a readable block unreadable and fails every read under way, unless it is pinned. */
  public boolean tryLock(int id) {
    while (true) {
      long state = state(id);
      if ((state & (PINS | READABLE)) != READABLE) {
        return false;
      }
      if (swapState(id, state, state - READABLE + VERSION_STEP)) {
        return true;
      }
    }
  }

  /** Makes a block unreadable for good, leaving it to its pins, and returns whether it has any. */
  public boolean detach(int id) {
    while (true) {
      long state = state(id);
      long detached = ((state & ~READABLE) | DETACHED) + VERSION_STEP;
      if (swapState(id, state, detached)) {
        return (state & PINS) != 0;
      }
    }
  }

  // The rest is written under the lock alone.

  @Override
  public long key(int id) {
    return lookup.getLong(lookupAt(id) + KEY);
  }

  public void setKey(int id, long key) {
    lookup.putLong(lookupAt(id) + KEY, key);
  }

  public long address(int id) {
    return addressOf(lookup.getLong(lookupAt(id) + EXTENT));
  }

  public int length(int id) {
    return lengthOf(lookup.getLong(lookupAt(id) + EXTENT));
  }

  public void setExtent(int id, long address, int length) {
    lookup.putLong(lookupAt(id) + EXTENT, address << LENGTH_BITS | length);
  }

  @Override
  public int chainNext(int id) {
    return lookup.getInt(lookupAt(id) + CHAIN);
  }

  @Override
  public void setChainNext(int id, int next) {
    lookup.putInt(lookupAt(id) + CHAIN, next);
  }

  public void setEpoch(int id, int epoch) {
    lookup.putInt(lookupAt(id) + EPOCH, epoch);
  }

  public int older(int id) {
    return links.getInt(linksAt(id) + OLDER);
  }

  public void setOlder(int id, int older) {
    links.putInt(linksAt(id) + OLDER, older);
  }

  public int newer(int id) {
    return links.getInt(linksAt(id) + NEWER);
  }

  public void setNewer(int id, int newer) {
    links.putInt(linksAt(id) + NEWER, newer);
  }

  public int time(int id) {
    return links.getInt(linksAt(id) + TIME);
  }

  public void setTime(int id, int millis) {
    links.putInt(linksAt(id) + TIME, millis);
  }

  /** Returns {@link #UNLISTED}, {@link #RESIDENT}, {@link #GHOST} or {@link #FREE}. */
  public int kind(int id) {
    return tag(id, KIND);
  }

  public void setKind(int id, int kind) {
    setTag(id, KIND, kind);
  }

  /** Returns the number of the {@link HeaderList} that a header is on, or 0. */
  public int list(int id) {
    return tag(id, LIST);
  }

  public void setList(int id, int list) {
    setTag(id, LIST, list);
  }

  /** Returns the {@link #POLICY_BITS} that only the replacement policy gives a meaning. */
  public int policyBits(int id) {
    return tag(id, POLICY);
  }

  public void setPolicyBits(int id, int bits) {
    setTag(id, POLICY, bits);
  }

  public boolean isMarked(int id, Mark mark) {
    return tag(id, mark.bit) != 0;
  }

  public void mark(int id, Mark mark, boolean set) {
    setTag(id, mark.bit, set ? 1 : 0);
  }

  /** Returns a block's {@link BlockFlags}. */
  public int flags(int id) {
    long state = state(id);
    int tags = links.getInt(linksAt(id) + TAGS);
    return ((state & METADATA) == 0 ? 0 : BlockFlags.METADATA)
        | ((state & PREFETCHED) == 0 ? 0 : BlockFlags.PREFETCHED)
        | ((state & FREQUENT) == 0 ? 0 : BlockFlags.FREQUENT)
        | ((tags & Mark.ON_L2.bit) == 0 ? 0 : BlockFlags.ON_L2)
        | ((tags & Mark.REUSED.bit) == 0 ? 0 : BlockFlags.REUSED)
        | ((tags & Mark.WRITTEN.bit) == 0 ? 0 : BlockFlags.WRITTEN)
        | ((tags & Mark.STREAMED.bit) == 0 ? 0 : BlockFlags.STREAMED);
  }

  /** Readies a free header for a new block. */
  public void clear(int id) {
    setChainNext(id, NIL);
    setEpoch(id, 0);
    links.putInt(linksAt(id) + TAGS, 0);
  }

  /** Copies everything of an unreadable header but its version. */
  public void copy(int from, int to) {
    chunkOf(to).put(indexOf(to) + KEY, chunkOf(from), indexOf(from) + KEY, LOOKUP_BYTES - KEY);
    links.putLong(linksAt(to), links.getLong(linksAt(from)));
    links.putLong(linksAt(to) + Long.BYTES, links.getLong(linksAt(from) + Long.BYTES));
    resetState(to, state(from) & (VERSION_STEP - 1));
  }

  public void growTo(int limit) throws IOException {
    lookup.growTo(lookupAt(limit));
    links.growTo(linksAt(limit));
  }

  public void shrinkTo(int limit) {
    lookup.shrinkTo(lookupAt(limit));
    links.shrinkTo(linksAt(limit));
  }

  public long growthTo(int limit) {
    return lookup.growthTo(lookupAt(limit)) + links.growthTo(linksAt(limit));
  }

  public long surplusPast(int limit) {
    return lookup.surplusPast(lookupAt(limit)) + links.surplusPast(linksAt(limit));
  }

  public long residentBytes() {
    return lookup.residentBytes() + links.residentBytes();
  }

  @Override
  public void close() {
    lookup.close();
    links.close();
  }

  private int tag(int id, int field) {
    return (links.getInt(linksAt(id) + TAGS) & field) >>> Integer.numberOfTrailingZeros(field);
  }

  private void setTag(int id, int field, int value) {
    int others = links.getInt(linksAt(id) + TAGS) & ~field;
    links.putInt(
        linksAt(id) + TAGS, others | (value << Integer.numberOfTrailingZeros(field) & field));
  }

  private ByteBuffer chunkOf(int id) {
    return lookup.chunkOf(lookupAt(id));
  }

  private int indexOf(int id) {
    return lookup.indexOf(lookupAt(id));
  }

  private static long lookupAt(int id) {
    return (long) id * LOOKUP_BYTES;
  }

  private static long linksAt(int id) {
    return (long) id * LINK_BYTES;
  }

  /** What the L2ARC's feed needs to know about a block. */
  public enum Mark {
    /** The L2ARC has a copy, or is writing one. A hint: its own index has the last word. */
    ON_L2(6),
    /** The rotor overwrote its copy. */
    WAS_ON_L2(7),
    /** See {@link BlockFlags#REUSED}. */
    REUSED(8),
    /** See {@link BlockFlags#WRITTEN}. */
    WRITTEN(9),
    /** See {@link BlockFlags#STREAMED}. */
    STREAMED(10);

    private final int bit;

    Mark(int shift) {
      bit = 1 << shift;
    }
  }
}
