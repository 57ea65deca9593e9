package io.arcstore.arc.internal;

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
 * links:   older 4 | newer 4 | time 4 | list and marks 4
 * state:   version 32 | flags 8 | pins 24
 * </pre>
 */
final class Headers implements HashChains.Entries, AutoCloseable {
  static final int NIL = HashChains.NIL;

  static final long PINS = (1 << 24) - 1;
  static final long READABLE = 1L << 24;
  static final long FREQUENT = 1L << 25;
  static final long METADATA = 1L << 26;
  static final long PREFETCHED = 1L << 27;
  static final long DETACHED = 1L << 28;

  static final int LOOKUP_BYTES = 32;
  static final int LINK_BYTES = 16;

  private static final long VERSION_STEP = 1L << 32;
  private static final int LENGTH_BITS = 21;
  private static final int LIST_MASK = 0xFF;

  private static final int KEY = 8;
  private static final int EXTENT = 16;
  private static final int CHAIN = 24;
  private static final int EPOCH = 28;
  private static final int OLDER = 0;
  private static final int NEWER = 4;
  private static final int TIME = 8;
  private static final int MARKS = 12;

  private static final VarHandle STATE =
      MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  private final Region lookup = new Region();
  private final Region links = new Region();

  // A hit resolves its header once, and reads it through these.

  LongBuffer wordsOf(int id) {
    return lookup.wordsOf((long) id * (LOOKUP_BYTES / Long.BYTES));
  }

  int wordIndexOf(int id) {
    return lookup.wordIndexOf((long) id * (LOOKUP_BYTES / Long.BYTES));
  }

  /** Returns the state, read before whatever is read next. */
  static long state(LongBuffer words, int at) {
    long state = words.get(at);
    VarHandle.acquireFence();
    return state;
  }

  static long key(LongBuffer words, int at) {
    return words.get(at + KEY / Long.BYTES);
  }

  /** Returns address and length in one word, so that a racing reader never sees half of each. */
  static long extent(LongBuffer words, int at) {
    return words.get(at + EXTENT / Long.BYTES);
  }

  static int chainNext(LongBuffer words, int at) {
    int next = (int) words.get(at + CHAIN / Long.BYTES);
    VarHandle.acquireFence();
    return next;
  }

  static int epoch(LongBuffer words, int at) {
    return (int) (words.get(at + EPOCH / Long.BYTES) >>> Integer.SIZE);
  }

  static long addressOf(long extent) {
    return extent >>> LENGTH_BITS;
  }

  static int lengthOf(long extent) {
    return (int) extent & ((1 << LENGTH_BITS) - 1);
  }

  static boolean sameVersion(long state, long other) {
    return (state ^ other) >>> 32 == 0;
  }

  // The state word changes under readers and pinners, so each change to it is atomic.

  long state(int id) {
    return (long) STATE.getVolatile(chunkOf(id), indexOf(id));
  }

  boolean swapState(int id, long expected, long state) {
    return STATE.compareAndSet(chunkOf(id), indexOf(id), expected, state);
  }

  boolean has(int id, long flag) {
    return (state(id) & flag) != 0;
  }

  /** Sets the flags of a header that no reader can be using. */
  void resetState(int id, long flagsAndPins) {
    STATE.setRelease(chunkOf(id), indexOf(id), (state(id) & -VERSION_STEP) | flagsAndPins);
  }

  void setFlag(int id, long flag) {
    long unused = (long) STATE.getAndBitwiseOr(chunkOf(id), indexOf(id), flag);
  }

  /** Clears a flag, and returns whether it was set. */
  boolean clearFlag(int id, long flag) {
    return ((long) STATE.getAndBitwiseAnd(chunkOf(id), indexOf(id), ~flag) & flag) != 0;
  }

  /** Adds to the pins, and returns the state that results. */
  long addPins(int id, long count) {
    return (long) STATE.getAndAdd(chunkOf(id), indexOf(id), count) + count;
  }

  /** Makes a readable block unreadable and fails every read under way, unless it is pinned. */
  boolean trySeize(int id) {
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
  boolean detach(int id) {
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

  void setKey(int id, long key) {
    lookup.putLong(lookupAt(id) + KEY, key);
  }

  long address(int id) {
    return addressOf(lookup.getLong(lookupAt(id) + EXTENT));
  }

  int length(int id) {
    return lengthOf(lookup.getLong(lookupAt(id) + EXTENT));
  }

  void setExtent(int id, long address, int length) {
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

  void setEpoch(int id, int epoch) {
    lookup.putInt(lookupAt(id) + EPOCH, epoch);
  }

  int older(int id) {
    return links.getInt(linksAt(id) + OLDER);
  }

  void setOlder(int id, int older) {
    links.putInt(linksAt(id) + OLDER, older);
  }

  int newer(int id) {
    return links.getInt(linksAt(id) + NEWER);
  }

  void setNewer(int id, int newer) {
    links.putInt(linksAt(id) + NEWER, newer);
  }

  int time(int id) {
    return links.getInt(linksAt(id) + TIME);
  }

  void setTime(int id, int millis) {
    links.putInt(linksAt(id) + TIME, millis);
  }

  int list(int id) {
    return links.getInt(linksAt(id) + MARKS) & LIST_MASK;
  }

  void setList(int id, int list) {
    links.putInt(linksAt(id) + MARKS, (links.getInt(linksAt(id) + MARKS) & ~LIST_MASK) | list);
  }

  boolean isMarked(int id, Mark mark) {
    return (links.getInt(linksAt(id) + MARKS) & mark.bit()) != 0;
  }

  void mark(int id, Mark mark, boolean set) {
    int marks = links.getInt(linksAt(id) + MARKS);
    links.putInt(linksAt(id) + MARKS, set ? marks | mark.bit() : marks & ~mark.bit());
  }

  /** Readies a free header for a new block. */
  void clear(int id) {
    setChainNext(id, NIL);
    setEpoch(id, 0);
    links.putInt(linksAt(id) + MARKS, 0);
  }

  /** Copies everything of an unreadable header but its version. */
  void copy(int from, int to) {
    chunkOf(to).put(indexOf(to) + KEY, chunkOf(from), indexOf(from) + KEY, LOOKUP_BYTES - KEY);
    links.putLong(linksAt(to), links.getLong(linksAt(from)));
    links.putLong(linksAt(to) + Long.BYTES, links.getLong(linksAt(from) + Long.BYTES));
    resetState(to, state(from) & (VERSION_STEP - 1));
  }

  void growTo(int limit) throws IOException {
    lookup.growTo(lookupAt(limit));
    links.growTo(linksAt(limit));
  }

  void shrinkTo(int limit) {
    lookup.shrinkTo(lookupAt(limit));
    links.shrinkTo(linksAt(limit));
  }

  long growthTo(int limit) {
    return lookup.growthTo(lookupAt(limit)) + links.growthTo(linksAt(limit));
  }

  long surplusPast(int limit) {
    return lookup.surplusPast(lookupAt(limit)) + links.surplusPast(linksAt(limit));
  }

  long residentBytes() {
    return lookup.residentBytes() + links.residentBytes();
  }

  @Override
  public void close() {
    lookup.close();
    links.close();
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

  /** What the policy and the feed note about a block. */
  enum Mark {
    /** The L2ARC has a copy, or is writing one. A hint: its own index has the last word. */
    ON_L2(8),
    /** The rotor overwrote its copy. */
    WAS_ON_L2(9),
    /** It was prefetched over an MRU ghost, whose hit is owed to its first use. */
    OVER_MRU_GHOST(10),
    /** Likewise for an MFU ghost. */
    OVER_MFU_GHOST(11);

    private final int shift;

    Mark(int shift) {
      this.shift = shift;
    }

    int bit() {
      return 1 << shift;
    }
  }
}
