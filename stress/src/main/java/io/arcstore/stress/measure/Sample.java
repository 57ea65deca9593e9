package io.arcstore.stress.measure;

import io.arcstore.Statistics;
import java.util.EnumMap;
import java.util.Map;
import org.HdrHistogram.Histogram;

/**
 * A run at one moment. Counts are since its start, so any samples can be dropped from a series.
 *
 * @param operations by what served them
 */
public record Sample(
    double seconds,
    Map<Served, Long> operations,
    long mruBytes,
    long mfuBytes,
    long arcBytes,
    long l2Bytes,
    long l2WrittenBytes,
    long tierDirtyBytes,
    long residentBytes) {

  static Sample of(double seconds, Map<Served, Histogram> latencies, Statistics statistics) {
    Map<Served, Long> operations = new EnumMap<>(Served.class);
    latencies.forEach((served, histogram) -> operations.put(served, histogram.getTotalCount()));
    return new Sample(
        seconds,
        operations,
        statistics.get("mru_size"),
        statistics.get("mfu_size"),
        statistics.get("size"),
        statistics.get("l2_asize"),
        statistics.get("l2_write_bytes"),
        statistics.get("tier_dirty_bytes"),
        Memory.resident());
  }

  /** Returns the operations that were served in one way. */
  public long count(Served served) {
    return operations.getOrDefault(served, 0L);
  }

  /** Returns all operations. */
  public long total() {
    return reads() + count(Served.WRITE);
  }

  /** Returns the operations that wrote nothing. */
  public long reads() {
    return count(Served.RAM) + count(Served.L2ARC) + count(Served.ORIGIN);
  }

  /** Returns the share of the reads since {@code earlier} that one tier served, or NaN if none. */
  public double shareSince(Sample earlier, Served served) {
    return (double) (count(served) - earlier.count(served)) / (reads() - earlier.reads());
  }

  /** Returns the operations a second since {@code earlier}. */
  public double rateSince(Sample earlier) {
    return (total() - earlier.total()) / (seconds - earlier.seconds);
  }
}
