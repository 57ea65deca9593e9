package io.arcstore.l2arc.internal.device;

import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.util.concurrent.TimeUnit;

/**
 * {@code l2arc_dwpd_limit} for one device. The first lap is free; after that the allowance builds
 * up evenly, to one day's worth at most. The caller holds the feed lock.
 */
public final class WearLimit {
  private static final double DAY_NANOS = TimeUnit.DAYS.toNanos(1);

  private final long capacity;
  private final LiveSettings settings;
  private final Scheduler clock;
  private double allowance;
  private long updatedAt;
  private long paidUpTo;

  WearLimit(long capacity, long hand, LiveSettings settings, Scheduler clock) {
    this.capacity = capacity;
    this.settings = settings;
    this.clock = clock;
    updatedAt = clock.nanoTime();
    paidUpTo = Math.max(hand, capacity);
  }

  /** Returns how many bytes may be written now, given where the rotor's hand is. */
  long allowance(long hand) {
    long percent = settings.current().get(Tunables.L2ARC_DWPD_LIMIT);
    long now = clock.nanoTime();
    double daily = capacity * (percent / 100.0);
    allowance -= (double) Math.max(0, hand - paidUpTo);
    allowance = Math.min(daily, allowance + daily * ((now - updatedAt) / DAY_NANOS));
    paidUpTo = Math.max(hand, paidUpTo);
    updatedAt = now;
    if (percent == 0) {
      allowance = 0;
      return Long.MAX_VALUE;
    }
    return (long) allowance + Math.max(0, capacity - hand);
  }
}
