package io.arcstore.l2arc.internal.feed;

import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.arc.internal.feed.FeedScan;
import io.arcstore.l2arc.internal.admission.AdmissionPolicy;
import io.arcstore.l2arc.internal.device.CacheVdev;
import io.arcstore.l2arc.internal.index.AttachedFiles;
import io.arcstore.l2arc.internal.index.L2File;
import io.arcstore.tunables.internal.LiveSettings;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/**
 * The feed's ear in the ARC. It says which blocks may be fed, tells the admission policy what comes
 * and goes, and wakes the feed before eviction overtakes it. Called under the ARC's lock.
 */
final class EvictionWatch implements FeedScan.Listener {
  private final List<CacheVdev> devices;
  private final AttachedFiles files;
  private final AdmissionPolicy admission;
  private final LiveSettings settings;
  private final Runnable wakeFeed;
  private final AtomicLong evictedBytes = new AtomicLong();
  private volatile long wakeAtBytes = Long.MAX_VALUE;

  EvictionWatch(
      List<CacheVdev> devices,
      AttachedFiles files,
      AdmissionPolicy admission,
      LiveSettings settings,
      Runnable wakeFeed) {
    this.devices = devices;
    this.files = files;
    this.admission = admission;
    this.settings = settings;
    this.wakeFeed = wakeFeed;
  }

  @Override
  public boolean isEligible(long key, int flags) {
    L2File file = devices.isEmpty() ? null : files.get(BlockKeys.file(key));
    return file != null && FeedRules.isEligible(settings.current(), file, flags);
  }

  @Override
  public boolean loaded(long key, int bytes, int flags) {
    return !devices.isEmpty() && admission.loaded(key, bytes, flags);
  }

  @Override
  public void evicted(long key, int bytes, int flags, boolean eligible) {
    if (eligible) {
      admission.evicted(key, bytes, flags);
    }
    long total = evictedBytes.addAndGet(bytes);
    if (total >= wakeAtBytes && total - bytes < wakeAtBytes) {
      wakeFeed.run();
    }
  }

  /** Returns the bytes evicted since the last call. */
  long takeEvictedBytes() {
    return evictedBytes.getAndSet(0);
  }

  /** Has the feed woken once so many bytes have been evicted since {@link #takeEvictedBytes}. */
  void wakeAt(long bytes) {
    wakeAtBytes = bytes;
  }

  boolean isFeedDue() {
    return evictedBytes.get() >= wakeAtBytes;
  }
}
