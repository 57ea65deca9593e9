package io.arcstore.tier.internal.policy;

import java.util.Arrays;

/** Gives each of a bounded set of keys a number of its own, in flat arrays. */
public class KeyIndex {
  /** The entry of a key that is absent. */
  public static final int NONE = -1;

  private final long[] keys;
  private final int[] buckets;

  /** The next entry in the same bucket, or the next free one. */
  private final int[] next;

  private int firstFree;
  private int size;

  KeyIndex(int capacity) {
    keys = new long[capacity];
    buckets = new int[Math.max(1, capacity / 2)];
    next = new int[capacity];
    Arrays.fill(buckets, NONE);
    Arrays.setAll(next, entry -> entry + 1);
  }

  /** Spreads the bits of a key (the finalizer of SplitMix64). */
  static long mix(long key) {
    long bits = (key ^ (key >>> 30)) * 0xbf58476d1ce4e5b9L;
    bits = (bits ^ (bits >>> 27)) * 0x94d049bb133111ebL;
    return bits ^ (bits >>> 31);
  }

  public int capacity() {
    return keys.length;
  }

  public int size() {
    return size;
  }

  public boolean isFull() {
    return size == keys.length;
  }

  public long key(int entry) {
    return keys[entry];
  }

  public int find(long key) {
    int entry = buckets[bucket(key)];
    while (entry != NONE && keys[entry] != key) {
      entry = next[entry];
    }
    return entry;
  }

  /** Adds a key that is absent. Until one is removed, entries are given out in rising order. */
  int add(long key) {
    int entry = firstFree;
    firstFree = next[entry];
    int bucket = bucket(key);
    keys[entry] = key;
    next[entry] = buckets[bucket];
    buckets[bucket] = entry;
    size++;
    return entry;
  }

  void remove(int entry) {
    int bucket = bucket(keys[entry]);
    if (buckets[bucket] == entry) {
      buckets[bucket] = next[entry];
    } else {
      int before = buckets[bucket];
      while (next[before] != entry) {
        before = next[before];
      }
      next[before] = next[entry];
    }
    next[entry] = firstFree;
    firstFree = entry;
    size--;
  }

  private int bucket(long key) {
    return (int) (((mix(key) >>> 32) * buckets.length) >>> 32);
  }
}
