package io.arcstore.internal.latency;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Random;
import java.util.concurrent.TimeUnit;
import org.HdrHistogram.Histogram;
import org.junit.jupiter.api.Test;

class LatencyHistogramTest {
  @Test
  void itCountsAsHdrHistogramDoes() {
    long longest = TimeUnit.MINUTES.toNanos(10);
    var random = new Random(1);
    var ours = new LatencyHistogram();
    var theirs = new Histogram(longest, 2);
    assertThat(ours.percentile(99)).isZero();
    for (int i = 0; i < 10_001; i++) {
      long nanos = random.nextLong(1L << random.nextInt(42)) - 1;
      ours.record(nanos);
      theirs.recordValue(Math.max(0, Math.min(nanos, longest)));
    }
    assertThat(ours.copy().toHdrHistogram()).isEqualTo(theirs);
    assertThat(ours.count()).isEqualTo(theirs.getTotalCount());
    for (int percent = 1; percent <= 100; percent++) {
      assertThat(ours.percentile(percent)).isEqualTo(theirs.getValueAtPercentile(percent));
    }
  }
}
