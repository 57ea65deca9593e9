package io.arcstore.tier.internal.policy;

/** A set of keys that may claim one too many, but never one too few. */
final class BloomFilter {
  private static final double LN2 = Math.log(2);

  private final long[] words;
  private final int probes;
  private int room;

  /** Sizes a filter to err at {@code falsePositiveRate} once it holds so many keys. */
  BloomFilter(int keys, double falsePositiveRate) {
    double bitsPerKey = -Math.log(falsePositiveRate) / (LN2 * LN2);
    words = new long[(int) Math.ceil(keys * bitsPerKey / Long.SIZE)];
    probes = (int) Math.max(1, Math.round(bitsPerKey * LN2));
    room = keys;
  }

  boolean isFull() {
    return room <= 0;
  }

  void add(long key) {
    if (!contains(key)) {
      room--;
      for (int probe = 0; probe < probes; probe++) {
        long bit = bit(key, probe);
        words[(int) (bit >>> 6)] |= 1L << bit;
      }
    }
  }

  boolean contains(long key) {
    for (int probe = 0; probe < probes; probe++) {
      long bit = bit(key, probe);
      if ((words[(int) (bit >>> 6)] & (1L << bit)) == 0) {
        return false;
      }
    }
    return true;
  }

  private long bit(long key, int probe) {
    long hash = KeyIndex.mix(key + (probe + 1) * 0x9e3779b97f4a7c15L);
    return (hash >>> 1) % ((long) words.length * Long.SIZE);
  }
}
