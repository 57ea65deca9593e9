package io.arcstore.arc.internal;

import io.arcstore.arc.internal.access.Callbacks;
import io.arcstore.arc.internal.budget.MemoryBudget;
import io.arcstore.arc.internal.memory.MemorySources;
import io.arcstore.arc.internal.policy.ArcPolicy;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BiPredicate;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** Acts on changed settings and on the host's memory, so that an idle cache follows both. */
final class Housekeeper {
  private static final long PERIOD_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

  /** With no misses to end an epoch, it ends after so many periods. */
  private static final int PERIODS_PER_EPOCH = 8;

  private final List<ArcShard> shards;
  private final Callbacks callbacks;
  private final LiveSettings settings;
  private final Scheduler scheduler;
  private final LongSupplier availableMemory;
  private final long dataLimit;

  private volatile Scheduler.@Nullable Task task;
  private volatile ArcStatus status = new ArcStatus(0, 0, false, false);
  private long periods;

  volatile Runnable beforeShrinking = () -> {};

  Housekeeper(
      List<ArcShard> shards,
      Callbacks callbacks,
      LiveSettings settings,
      Scheduler scheduler,
      LongSupplier availableMemory,
      long dataLimit) {
    this.shards = shards;
    this.callbacks = callbacks;
    this.settings = settings;
    this.scheduler = scheduler;
    this.availableMemory = availableMemory;
    this.dataLimit = dataLimit;
  }

  void start() {
    settings.onChange(unused -> configure());
    configure();
    task = scheduler.repeat("arc", this::tick);
  }

  void stop() {
    Scheduler.Task running = task;
    if (running != null) {
      running.close();
    }
  }

  ArcStatus status() {
    for (int i = 0; i < shards.size() && !status.warm(); i++) {
      if (shards.get(i).hasEvicted()) {
        publishStatus();
      }
    }
    return status;
  }

  private void configure() {
    shards.forEach(shard -> shard.pins.configure(settings.current()));
    repeat(
        (lists, memory) -> {
          Settings now = settings.current();
          long ample = 2 * dataLimit + (16 << 20);
          boolean exact = dataLimit != Long.MAX_VALUE;
          lists.configure(now);
          memory.limitMetadata(
              exact ? ample : now.get(Tunables.ZFS_ARC_META_LIMIT) / shards.size());
          memory.target.limit(
              exact ? ample : now.get(Tunables.ZFS_ARC_MIN),
              exact ? ample : now.get(Tunables.ZFS_ARC_MAX));
          return false;
        });
    keepLimits();
  }

  private long tick() {
    if (++periods % PERIODS_PER_EPOCH == 0) {
      repeat(
          (lists, unused) -> {
            lists.nextEpoch();
            return false;
          });
    }
    keepLimits();
    repeat((unused, memory) -> memory.tidyStep());
    MemorySources.trim();
    callbacks.run();
    return PERIOD_NANOS;
  }

  private void keepLimits() {
    long available = availableMemory.getAsLong();
    repeat(
        (lists, memory) -> {
          memory.observeHost(available, scheduler.nanoTime(), settings.current());
          return false;
        });
    publishStatus();
    beforeShrinking.run();
    repeat((unused, memory) -> memory.shrinkStep());
    MemorySources.trim();
    repeat((unused, memory) -> memory.evictExcessMetadata(0));
    repeat(
        (lists, memory) -> {
          if (memory.isOverMetadataLimit(0)) {
            callbacks.wantPrune();
          }
          return false;
        });
    publishStatus();
  }

  private void repeat(BiPredicate<ArcPolicy, MemoryBudget> step) {
    shards.forEach(shard -> shard.repeat(step));
  }

  private synchronized void publishStatus() {
    status = shards.stream().map(ArcShard::status).reduce(ArcStatus::plus).orElseThrow();
  }
}
