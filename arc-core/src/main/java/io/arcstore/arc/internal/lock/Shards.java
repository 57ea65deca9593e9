package io.arcstore.arc.internal.lock;

/**
 * Which shard, and so which lock, a key belongs to. Keys go by stripes, so that a run of blocks is
 * mostly loaded in one shard. Each group of adjacent stripes takes every shard once, which spreads
 * a file evenly; it starts at a hashed one, so that no stride favours a shard.
 *
 * @param count a power of two
 */
public record Shards(int count) {
  private static final int STRIPE_SHIFT = 8;

  public int indexOf(long key) {
    long stripe = key >>> STRIPE_SHIFT;
    long start = ((stripe & -count) * 0x9E3779B97F4A7C15L) >>> 56;
    return (int) (stripe + start) & (count - 1);
  }

  /** Returns how many of {@code most} keys from {@code key} on are certain to share its shard. */
  public int runFrom(long key, int most) {
    int stripe = 1 << STRIPE_SHIFT;
    return count == 1 ? most : Math.min(most, stripe - (int) (key & (stripe - 1)));
  }

  /** Returns a bit for each shard that may have a key of the range. */
  public long maskOf(long first, long last) {
    long stripes = (last >>> STRIPE_SHIFT) - (first >>> STRIPE_SHIFT);
    if (stripes < 0 || stripes >= count) {
      return -1L >>> (Long.SIZE - count);
    }
    long mask = 0;
    for (long i = 0; i <= stripes; i++) {
      mask |= 1L << indexOf(first + (i << STRIPE_SHIFT));
    }
    return mask;
  }
}
