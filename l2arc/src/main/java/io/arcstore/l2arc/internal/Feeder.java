package io.arcstore.l2arc.internal;

import io.arcstore.arc.internal.ArcStatus;
import io.arcstore.l2arc.internal.format.Entry;
import io.arcstore.tunables.internal.Settings;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The feed thread's work: restoring devices, copying blocks from the ARC to each device in turn,
 * and keeping the logs current. Eviction knows nothing of it, so what it is too slow for is just
 * missed.
 */
final class Feeder {
  private static final long LONGEST_REST_NANOS = TimeUnit.SECONDS.toNanos(1);

  private static final int SORTED_RUN = 1024;

  private final Shared shared;
  private final Batch batch;
  private final Set<CacheVdev> closed = new HashSet<>();
  private int turn;
  private long lastStart;
  private long lastBudget;
  private long lastWritten;
  private boolean compressing;

  Feeder(Shared shared, Batch batch) {
    this.shared = shared;
    this.batch = batch;
    this.lastStart = shared.scheduler.nanoTime();
  }

  /** Does what is due, and returns the nanoseconds until more will be. */
  long step() {
    shared.feedLock.lock();
    try {
      closeFaulted();
      boolean rebuilding = false;
      for (CacheVdev device : shared.devices) {
        device.ledger.forceIfWanted();
        rebuilding |= Rebuild.step(shared, device);
      }
      if (untilNextFeed() <= 0) {
        feed();
      }
      writeLogs();
      return rebuilding ? 0 : Math.max(0, Math.min(untilNextFeed(), LONGEST_REST_NANOS));
    } finally {
      shared.feedLock.unlock();
    }
  }

  /** Runs one feed. Under the feed lock. */
  void feed() {
    lastStart = shared.scheduler.nanoTime();
    lastWritten = 0;
    CacheVdev device = nextDevice();
    if (device == null) {
      return;
    }
    ArcStatus status = shared.arc.status();
    if (status.memoryShort() || !shared.hasRoomForAnyPage()) {
      shared.counters.add(L2Counter.ABORT_LOWMEM, 1);
      return;
    }
    shared.counters.add(L2Counter.FEEDS, 1);
    Settings settings = shared.settings.current();
    lastBudget = FeedRules.writeSize(settings, status.warm(), device.geometry.capacity());
    long headroom = FeedRules.headroom(settings, lastBudget, compressing);
    long budget = Math.min(lastBudget, device.rotor.wearAllowance());
    long[] keys = shared.scan.select(budget, headroom, !status.warm());
    // In the order of their files, neighbours come back in one read. The coldest still go first.
    for (int from = 0; from < keys.length; from += SORTED_RUN) {
      Arrays.sort(keys, from, Math.min(keys.length, from + SORTED_RUN));
    }
    if (keys.length > 0) {
      write(device, keys, budget);
    }
  }

  /** Under the feed lock. */
  void writeLogs() {
    for (CacheVdev device : shared.usable()) {
      device.rotor.writeLog();
      shared.indexed(device::sweepFiles);
    }
  }

  /** Returns the next device that can be written to, or null. Under the feed lock. */
  @Nullable CacheVdev nextDevice() {
    List<CacheVdev> devices = shared.usable();
    Collections.rotate(devices, -turn);
    for (CacheVdev device : devices) {
      turn = (turn + 1) % devices.size();
      if (device.state() == DeviceState.ONLINE && device.rotor.wearAllowance() > 0) {
        return device;
      }
    }
    return null;
  }

  private void write(CacheVdev device, long[] keys, long budget) {
    int next = 0;
    batch.begin(device, budget);
    try {
      for (; next < keys.length; next++) {
        long key = keys[next];
        L2File file = shared.file(Entry.file(key));
        if (file == null || !batch.add(file, Entry.block(key), to -> shared.scan.copy(key, to))) {
          shared.scan.giveBack(key);
        }
      }
    } finally {
      Arrays.stream(keys, next, keys.length).forEach(shared.scan::giveBack);
      lastWritten = batch.end();
      compressing = batch.hasCompressed();
    }
  }

  private long untilNextFeed() {
    long interval = FeedRules.writeInterval(shared.settings.current(), lastBudget, lastWritten);
    return lastStart + interval - shared.scheduler.nanoTime();
  }

  private void closeFaulted() {
    closed.retainAll(shared.devices);
    for (CacheVdev device : shared.devices) {
      if (!device.isUsable() && closed.add(device)) {
        device.closeDevice();
        shared.scan.forgetCopies();
      }
    }
  }
}
