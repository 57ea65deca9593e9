package io.arcstore.internal.latency;

import io.arcstore.Statistics;

/** Statistics whose latencies can be read where HdrHistogram is absent. */
public interface LatencySource extends Statistics {
  /** Returns the counts behind {@link #latency}. The caller does not change them. */
  LatencyHistogram latencyCounts(Source source);
}
