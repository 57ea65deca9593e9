package io.arcstore.internal.latency;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;
import org.HdrHistogram.Histogram;

/**
 * Counts of durations, exact to 1%. Thread-safe.
 *
 * <p>HdrHistogram has no module descriptor, so a jlink image cannot hold it, and only {@link
 * #toHdrHistogram} needs it. The buckets are the same as its own for two significant digits: 128
 * for each power of two.
 */
public final class LatencyHistogram {
  private static final long LONGEST_NANOS = TimeUnit.MINUTES.toNanos(10);
  private static final int SIGNIFICANT_DIGITS = 2;
  private static final int BUCKET_BITS = 7;

  private final AtomicLongArray counts = new AtomicLongArray(bucketOf(LONGEST_NANOS) + 1);

  /** Counts one duration. One of more than ten minutes counts as ten minutes. */
  public void record(long nanos) {
    counts.incrementAndGet(bucketOf(Math.max(0, Math.min(nanos, LONGEST_NANOS))));
  }

  public LatencyHistogram copy() {
    var copy = new LatencyHistogram();
    for (int bucket = 0; bucket < counts.length(); bucket++) {
      copy.counts.setPlain(bucket, counts.get(bucket));
    }
    return copy;
  }

  public long count() {
    long total = 0;
    for (int bucket = 0; bucket < counts.length(); bucket++) {
      total += counts.get(bucket);
    }
    return total;
  }

  /** Returns the nanoseconds that {@code percent} of the durations do not exceed, or 0 if none. */
  public long percentile(int percent) {
    long left = (count() * percent + 99) / 100;
    int bucket = 0;
    while ((left -= counts.get(bucket)) > 0) {
      bucket++;
    }
    return lowestIn(bucket + 1) - 1;
  }

  /**
   * Returns the same counts as an HdrHistogram.
   *
   * @throws UnsupportedOperationException if that library is not loaded
   */
  public Histogram toHdrHistogram() {
    Histogram histogram;
    try {
      histogram = new Histogram(LONGEST_NANOS, SIGNIFICANT_DIGITS);
    } catch (NoClassDefFoundError | IllegalAccessError e) {
      throw new UnsupportedOperationException(
          "latency histograms need HdrHistogram: on the module path, add 'requires HdrHistogram'"
              + " to your module, or pass --add-modules HdrHistogram",
          e);
    }
    for (int bucket = 0; bucket < counts.length(); bucket++) {
      if (counts.get(bucket) > 0) {
        histogram.recordValueWithCount(lowestIn(bucket), counts.get(bucket));
      }
    }
    return histogram;
  }

  private static int bucketOf(long nanos) {
    int shift = Math.max(0, Long.SIZE - 1 - Long.numberOfLeadingZeros(nanos) - BUCKET_BITS);
    return (shift << BUCKET_BITS) + (int) (nanos >>> shift);
  }

  private static long lowestIn(int bucket) {
    int shift = Math.max(0, (bucket >> BUCKET_BITS) - 1);
    return (long) (bucket - (shift << BUCKET_BITS)) << shift;
  }
}
