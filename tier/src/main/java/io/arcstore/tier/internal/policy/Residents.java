package io.arcstore.tier.internal.policy;

import java.util.BitSet;
import java.util.stream.IntStream;

/** Which blocks the tier holds, and which of them are dirty. Policies only read it. */
public final class Residents {
  /** The entry of a block that is not resident. */
  public static final int NONE = KeyIndex.NONE;

  private final KeyIndex index;
  private final BitSet used;
  private final BitSet dirty;
  private int dirtyCount;

  public Residents(int capacity) {
    index = new KeyIndex(capacity);
    used = new BitSet(capacity);
    dirty = new BitSet(capacity);
  }

  public int capacity() {
    return index.capacity();
  }

  public int size() {
    return index.size();
  }

  public boolean isFull() {
    return index.isFull();
  }

  public int dirtyCount() {
    return dirtyCount;
  }

  /** Returns a block's entry, or {@link #NONE}. */
  public int find(long key) {
    return index.find(key);
  }

  public long key(int entry) {
    return index.key(entry);
  }

  public boolean isDirty(int entry) {
    return dirty.get(entry);
  }

  /** Returns the entries in use, in rising order. */
  public IntStream entries() {
    return used.stream();
  }

  /** Adds a block that is absent, as a clean one. There must be room. */
  public int add(long key) {
    int entry = index.add(key);
    used.set(entry);
    return entry;
  }

  public void remove(int entry) {
    setDirty(entry, false);
    used.clear(entry);
    index.remove(entry);
  }

  /** Returns whether this was a change. */
  public boolean setDirty(int entry, boolean value) {
    if (dirty.get(entry) == value) {
      return false;
    }
    dirty.flip(entry);
    dirtyCount += value ? 1 : -1;
    return true;
  }
}
