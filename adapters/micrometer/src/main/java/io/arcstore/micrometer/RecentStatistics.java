package io.arcstore.micrometer;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.Pool;
import io.arcstore.Statistics;
import io.micrometer.core.instrument.Clock;
import java.util.concurrent.TimeUnit;
import java.util.function.ToDoubleFunction;

/** Lets the meters of one scrape share one snapshot, so that it is cheap and they agree. */
final class RecentStatistics {
  private static final long FRESH_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  private final Clock clock;

  @GuardedBy("this")
  private Statistics latest;

  @GuardedBy("this")
  private long staleAt;

  RecentStatistics(Statistics first, Clock clock) {
    this.clock = clock;
    latest = first;
    staleAt = clock.monotonicTime();
  }

  /** Returns a recent snapshot, or the last one if the pool is closed. */
  synchronized Statistics of(Pool pool) {
    if (clock.monotonicTime() - staleAt >= 0 && pool.isOpen()) {
      try {
        latest = pool.statistics();
      } catch (IllegalStateException e) {
        if (pool.isOpen()) {
          throw e;
        }
      }
      staleAt = clock.monotonicTime() + FRESH_NANOS;
    }
    return latest;
  }

  double gauge(Pool pool, ToDoubleFunction<Statistics> figure) {
    return pool.isOpen() ? figure.applyAsDouble(of(pool)) : Double.NaN;
  }
}
