package io.arcstore.tier.internal.policy;

import java.util.BitSet;
import java.util.stream.IntStream;

/** Which blocks the tier holds, and which of them are dirty. Policies only read it. */
public final class Residents extends KeyIndex {

  private final BitSet used;
  private final BitSet dirty;
  private int dirtyCount;

  public Residents(int capacity) {
    super(capacity);
    used = new BitSet(capacity);
    dirty = new BitSet(capacity);
  }

  public int dirtyCount() {
    return dirtyCount;
  }

  public boolean isDirty(int entry) {
    return dirty.get(entry);
  }

  /** Returns the entries in use, in rising order. */
  public IntStream entries() {
    return used.stream();
  }

  /** Returns a copy of the set of entries in use. */
  BitSet entrySet() {
    return (BitSet) used.clone();
  }

  public boolean isUsed(int entry) {
    return used.get(entry);
  }

  /** Returns the lowest entry in use above {@code entry}, or {@link #NONE}. */
  int next(int entry) {
    return used.nextSetBit(entry + 1);
  }

  /** Adds a block that is absent, as a clean one. There must be room. */
  @Override
  public int add(long key) {
    int entry = super.add(key);
    used.set(entry);
    return entry;
  }

  @Override
  public void remove(int entry) {
    setDirty(entry, false);
    used.clear(entry);
    super.remove(entry);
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
