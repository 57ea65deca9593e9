package io.arcstore.tier.internal.state;

import java.util.Map;
import java.util.TreeMap;

/** A sorted set of keys that are not negative, small where they lie close together. */
public final class KeySet {
  public static final long NONE = Long.MAX_VALUE;

  private final TreeMap<Long, Long> words = new TreeMap<>();

  public void add(long key) {
    words.merge(key >>> 6, 1L << key, (a, b) -> a | b);
  }

  public void remove(long key) {
    long others = words.getOrDefault(key >>> 6, 0L) & ~(1L << key);
    if (others == 0) {
      words.remove(key >>> 6);
    } else {
      words.put(key >>> 6, others);
    }
  }

  /** Returns the least key that is at least {@code from}, or {@link #NONE}. */
  public long ceiling(long from) {
    long rest = words.getOrDefault(from >>> 6, 0L) & (-1L << from);
    if (rest != 0) {
      return (from & -64) + Long.numberOfTrailingZeros(rest);
    }
    Map.Entry<Long, Long> next = words.higherEntry(from >>> 6);
    return next == null ? NONE : (next.getKey() << 6) + Long.numberOfTrailingZeros(next.getValue());
  }
}
