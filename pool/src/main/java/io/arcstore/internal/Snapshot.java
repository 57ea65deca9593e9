package io.arcstore.internal;

import io.arcstore.internal.latency.LatencyHistogram;
import io.arcstore.internal.latency.LatencySource;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.HdrHistogram.Histogram;

/** The statistics of one moment. */
final class Snapshot implements LatencySource {
  /** ZFS's readers fail without these names. What they count does not happen here. */
  private static final List<String> ALWAYS_ZERO =
      List.of(
          """
          prefetch_data_hits prefetch_data_iohits prefetch_metadata_hits prefetch_metadata_iohits
          prescient_prefetch demand_hit_prescient_prefetch demand_iohit_prescient_prefetch
          uncached_hits uncached_size uncached_data uncached_metadata uncached_evictable_data
          uncached_evictable_metadata anon_metadata anon_evictable_data anon_evictable_metadata
          mutex_miss recycle_miss evict_l2_skip overhead_size bonus_size dbuf_size hash_collisions
          hash_chains hash_chain_max memory_direct_count l2_free_on_write l2_evict_lock_retry
          zfetch_stride"""
              .split("\\s+", -1));

  private final Map<String, Long> values;
  private final Map<Source, LatencyHistogram> latencies;

  /** Takes over both maps. */
  Snapshot(Map<String, Long> values, Map<Source, LatencyHistogram> latencies) {
    ALWAYS_ZERO.forEach(name -> values.put(name, 0L));
    this.values = Collections.unmodifiableMap(values);
    this.latencies = latencies;
  }

  @Override
  public long get(String name) {
    Long value = values.get(name);
    if (value == null) {
      throw new IllegalArgumentException("no statistic is named " + name);
    }
    return value;
  }

  @Override
  public Map<String, Long> asMap() {
    return values;
  }

  @Override
  public Histogram latency(Source source) {
    return latencyCounts(source).toHdrHistogram();
  }

  @Override
  public LatencyHistogram latencyCounts(Source source) {
    return Objects.requireNonNull(latencies.get(source));
  }

  @Override
  public String toString() {
    return values.toString();
  }
}
