package io.arcstore.tier.internal.state;

import java.util.Locale;
import java.util.concurrent.atomic.AtomicLongArray;

/** The tier's counts of events. */
public final class Counters {
  /** The statistics, counters and gauges alike, in the order in which they are reported. */
  public enum Statistic {
    BLOCK_BYTES,
    CAPACITY_BYTES,
    USED_BYTES,
    DIRTY_BYTES,
    READ_HITS,
    READ_MISSES,
    WRITE_HITS,
    WRITE_MISSES,
    PROMOTIONS,
    DEMOTIONS,
    WRITEBACKS,
    EVICT_BACKOFFS,
    SNAPSHOTS,
    CKSUM_BAD,
    IO_ERRORS,
    DAMAGED_BLOCKS,
    CONFLICTS,
    FAILED;

    public String key() {
      return "tier_" + name().toLowerCase(Locale.ROOT);
    }
  }

  private final AtomicLongArray counts = new AtomicLongArray(Statistic.values().length);

  @SuppressWarnings("EnumOrdinal")
  public void increment(Statistic statistic) {
    counts.incrementAndGet(statistic.ordinal());
  }

  @SuppressWarnings("EnumOrdinal")
  public long get(Statistic statistic) {
    return counts.get(statistic.ordinal());
  }
}
