package io.arcstore.stress.measure;

import io.arcstore.Statistics;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.HdrHistogram.Histogram;

/**
 * The latencies and the samples over time of one run, in memory that does not grow with its length.
 */
public final class Recording {
  private static final int MOST_SAMPLES = 240;

  private final Map<Served, Histogram> totals = Clients.newHistograms();
  private final List<Sample> samples = new ArrayList<>();
  private Sample latest;
  private long intervals;
  private int stride = 1;

  public Recording(Statistics atStart) {
    latest = Sample.of(0, totals, atStart);
    samples.add(latest);
  }

  /** Adds the interval that ended {@code seconds} into the run. */
  public void add(double seconds, Map<Served, Histogram> interval, Statistics statistics) {
    interval.forEach((served, histogram) -> latency(served).add(histogram));
    latest = Sample.of(seconds, totals, statistics);
    if (++intervals % stride == 0) {
      samples.add(latest);
    }
    if (samples.size() > MOST_SAMPLES) {
      for (int i = 1; i < samples.size(); i++) {
        samples.remove(i);
      }
      stride *= 2;
    }
  }

  public Sample first() {
    return samples.get(0);
  }

  public Sample latest() {
    return latest;
  }

  /** Returns evenly spaced samples from the start of the run. */
  public List<Sample> samples() {
    return List.copyOf(samples);
  }

  /** Returns the nanoseconds that the operations served in one way took. */
  public Histogram latency(Served served) {
    return Objects.requireNonNull(totals.get(served));
  }

  /** Returns the nanoseconds that all operations took. */
  public Histogram latency() {
    Histogram all = new Histogram(latency(Served.RAM));
    totals.values().forEach(all::add);
    return all;
  }

  /** Returns the operations a second over the whole run. */
  public double rate() {
    return latest.rateSince(first());
  }

  /** Returns the share of all reads that one tier served, or NaN if there were none. */
  public double share(Served served) {
    return latest.shareSince(first(), served);
  }
}
