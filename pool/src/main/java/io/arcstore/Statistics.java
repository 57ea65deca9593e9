package io.arcstore;

import java.util.Map;
import org.HdrHistogram.Histogram;

/**
 * A pool's counters and gauges at one moment. Immutable. Names are those of ZFS's arcstats; those
 * of its zfetchstats have the prefix {@code zfetch_}. Only arcstore implements this interface.
 */
public interface Statistics {

  /**
   * Returns one statistic.
   *
   * @throws IllegalArgumentException if there is none of that name
   */
  long get(String name);

  /** Returns every statistic by name, in a fixed order. */
  Map<String, Long> asMap();

  /**
   * Returns a copy of the read latencies in nanoseconds since the pool opened. It holds every read
   * from a disk, and a sample of the hits in RAM.
   *
   * @throws UnsupportedOperationException on the module path, if the module {@code HdrHistogram} is
   *     not in the module graph. A module that calls this method should require it.
   */
  Histogram latency(Source source);

  /** Where a read found its bytes. */
  enum Source {
    /** In RAM. */
    ARC,
    /** On a cache device. */
    L2ARC,
    /** In the file itself, or on the write-back tier that lies over it. */
    ORIGIN
  }
}
