package io.arcstore.arc.internal;

import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** Acts on changed settings and on the host's memory, so that an idle cache follows both. */
final class Housekeeper {
  private static final long PERIOD_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

  /** With no misses to end an epoch, it ends after so many periods. */
  private static final int PERIODS_PER_EPOCH = 8;

  private final Arc arc;
  private final Scheduler scheduler;
  private final LongSupplier availableMemory;
  private final long dataLimit;
  private volatile Scheduler.@Nullable Task task;
  private volatile Climate climate = new Climate(0, 0, false, false);
  private long periods;

  volatile Runnable beforeShrinking = () -> {};

  Housekeeper(Arc arc, Scheduler scheduler, LongSupplier availableMemory, long dataLimit) {
    this.arc = arc;
    this.scheduler = scheduler;
    this.availableMemory = availableMemory;
    this.dataLimit = dataLimit;
  }

  void start() {
    arc.settings.onChange(unused -> configure());
    configure();
    task = scheduler.repeat("arc", this::tick);
  }

  void stop() {
    Scheduler.Task running = task;
    if (running != null) {
      running.close();
    }
  }

  Climate climate() {
    if (!climate.warm() && arc.policy.evictedBytes() > 0) {
      arc.whileOpen(this::publishClimate);
    }
    return climate;
  }

  private void configure() {
    arc.whileOpen(
        () -> {
          Settings settings = arc.settings.current();
          arc.policy.configure(settings);
          arc.pins.configure(settings);
          if (dataLimit == Long.MAX_VALUE) {
            arc.room.limitMetadata(settings.get(Tunables.ZFS_ARC_META_LIMIT));
            arc.room.target.limit(
                settings.get(Tunables.ZFS_ARC_MIN), settings.get(Tunables.ZFS_ARC_MAX));
          } else {
            long ample = 2 * dataLimit + (16 << 20);
            arc.room.limitMetadata(ample);
            arc.room.target.limit(ample, ample);
          }
        });
    keepLimits();
  }

  private long tick() {
    if (++periods % PERIODS_PER_EPOCH == 0) {
      arc.whileOpen(arc.policy::nextEpoch);
    }
    keepLimits();
    repeat(arc.room::tidyStep);
    arc.callbacks.run();
    return PERIOD_NANOS;
  }

  private void keepLimits() {
    long available = availableMemory.getAsLong();
    arc.whileOpen(
        () -> {
          Settings settings = arc.settings.current();
          if (arc.room.target.observe(available, arc.room.size(), scheduler.nanoTime(), settings)) {
            arc.counters.add(Counter.MEMORY_INDIRECT_COUNT, 1);
          }
          publishClimate();
        });
    beforeShrinking.run();
    repeat(arc.room::shrinkStep);
    repeat(() -> arc.room.evictExcessMetadata(0));
    arc.whileOpen(
        () -> {
          if (arc.room.isOverMetadataLimit(0)) {
            arc.callbacks.wantPrune();
          }
          arc.pins.roomFreed();
          publishClimate();
        });
  }

  /** Takes steps until one returns false, letting go of the lock between them. */
  private void repeat(BooleanSupplier step) {
    boolean[] more = {true};
    boolean open = true;
    while (open && more[0]) {
      open =
          arc.whileOpen(
              () -> {
                arc.drain();
                more[0] = step.getAsBoolean();
              });
    }
  }

  private void publishClimate() {
    Target target = arc.room.target;
    long budget = target.isShort() ? target.goal() : target.max();
    climate =
        new Climate(
            arc.room.capacityUnder(budget),
            budget,
            arc.policy.evictedBytes() > 0,
            target.isShort());
  }
}
