package io.arcstore.micrometer;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.Pool;
import io.arcstore.Statistics;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.TimeGauge;
import io.micrometer.core.instrument.binder.MeterBinder;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;

/**
 * Publishes each of a pool's statistics as the meter {@code arcstore.NAME}, and its read latencies
 * as {@code arcstore.latency}. All have the tag {@code pool}.
 *
 * <pre>{@code
 * new PoolMetrics(pool).bindTo(registry);
 * }</pre>
 *
 * <p>When the pool closes, counters keep their last value and gauges read NaN. Close this binder
 * too before binding another pool of the same name, or the registry keeps the old meters.
 */
public final class PoolMetrics implements MeterBinder, AutoCloseable {
  /** The statistics that can fall. All others count up from open. */
  private static final Pattern GAUGES =
      Pattern.compile(
          """
          c | c_min | c_max | p | pd | pm | meta | size | .*_a?size
          | (anon|mru|mfu|uncached)_(.*_)?(meta)?data
          | arc_(?!prune).* | hash_(?!collisions).* | memory_.*_bytes | .*_active
          | l2_(capacity|blocks|index_capped|ndev|ndev_out|filter_lifted|unverified_.*)
          | tier_((block|capacity|used|dirty)_bytes|damaged_blocks|conflicts|failed)
          """,
          Pattern.COMMENTS);

  private static final List<Double> QUANTILES = List.of(0.5, 0.99, 0.999);

  private final Pool pool;
  private final Tags tags;

  @GuardedBy("this")
  private final List<Runnable> removals = new ArrayList<>();

  /** Describes an open pool. The tag {@code pool} is its {@code pool_name}, or its root's name. */
  public PoolMetrics(Pool pool) {
    this(pool, Tags.empty());
  }

  /** Describes an open pool with further tags, which may replace {@code pool}. */
  public PoolMetrics(Pool pool, Iterable<Tag> tags) {
    this.pool = pool;
    this.tags = Tags.of("pool", nameOf(pool)).and(tags);
  }

  /**
   * Registers the meters. They hold the pool weakly, and do not need this binder to be kept.
   *
   * @throws IllegalStateException if the pool is closed
   */
  @Override
  public synchronized void bindTo(MeterRegistry registry) {
    Statistics first = pool.statistics();
    var recent = new RecentStatistics(first, registry.config().clock());
    var meters = new ArrayList<Meter>();
    for (String name : first.asMap().keySet()) {
      String meter = "arcstore." + name;
      meters.add(
          GAUGES.matcher(name).matches()
              ? Gauge.builder(meter, pool, p -> recent.gauge(p, s -> (double) s.get(name)))
                  .tags(tags)
                  .register(registry)
              : FunctionCounter.builder(meter, pool, p -> (double) recent.of(p).get(name))
                  .tags(tags)
                  .register(registry));
    }
    for (Statistics.Source source : Statistics.Source.values()) {
      for (double quantile : QUANTILES) {
        meters.add(
            TimeGauge.builder(
                    "arcstore.latency",
                    pool,
                    TimeUnit.NANOSECONDS,
                    p -> recent.gauge(p, s -> nanos(s, source, quantile)))
                .description("Read latency since the pool opened")
                .tags(tags)
                .tag("source", source.name().toLowerCase(Locale.ROOT))
                .tag("phi", Double.toString(quantile)) // Prometheus reserves "quantile"
                .register(registry));
      }
    }
    removals.add(() -> meters.forEach(registry::remove));
  }

  /** Removes the meters from every registry. The pool stays open. */
  @Override
  public synchronized void close() {
    removals.forEach(Runnable::run);
    removals.clear();
  }

  private static String nameOf(Pool pool) {
    String name = String.valueOf(pool.tunables().get("pool_name"));
    return name.isEmpty() ? Objects.toString(pool.root().getFileName(), "root") : name;
  }

  private static double nanos(Statistics statistics, Statistics.Source source, double quantile) {
    var histogram = statistics.latency(source);
    return histogram.getTotalCount() == 0
        ? Double.NaN
        : (double) histogram.getValueAtPercentile(quantile * 100);
  }
}
