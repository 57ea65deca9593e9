package io.arcstore.arc.internal.policy;

import java.util.Locale;

/** What the ARC counts under its lock, by arcstats name. */
public enum ArcCounter {
  DEMAND_DATA_HITS,
  DEMAND_DATA_IOHITS,
  DEMAND_DATA_MISSES,
  DEMAND_METADATA_HITS,
  DEMAND_METADATA_IOHITS,
  DEMAND_METADATA_MISSES,
  PREFETCH_DATA_MISSES,
  PREFETCH_METADATA_MISSES,
  DEMAND_HIT_PREDICTIVE_PREFETCH,
  DEMAND_IOHIT_PREDICTIVE_PREFETCH,
  MRU_HITS,
  MRU_GHOST_HITS,
  MFU_HITS,
  MFU_GHOST_HITS,
  DELETED,
  EVICT_SKIP,
  EVICT_NOT_ENOUGH,
  EVICT_L2_CACHED,
  EVICT_L2_ELIGIBLE_MFU,
  EVICT_L2_ELIGIBLE_MRU,
  EVICT_L2_INELIGIBLE,
  MEMORY_THROTTLE_COUNT,
  MEMORY_INDIRECT_COUNT,
  MEMORY_ALLOC_FAILURES;

  public String statistic() {
    return name().toLowerCase(Locale.ROOT);
  }

  /** The value of each counter. */
  @SuppressWarnings("EnumOrdinal") // an array indexed in this one place
  public static final class Values {
    private final long[] values = new long[ArcCounter.values().length];

    public void add(ArcCounter counter, long amount) {
      values[counter.ordinal()] += amount;
    }

    public long get(ArcCounter counter) {
      return values[counter.ordinal()];
    }
  }
}
