package io.arcstore.arc.internal.budget;

import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import java.util.concurrent.TimeUnit;

/**
 * ZFS's {@code c}: how much memory the cache may hold for now. It starts at {@code zfs_arc_min},
 * grows with use to {@code zfs_arc_max}, and falls when the host runs short.
 */
public final class TargetSize {
  /** Less than this could not hold one block of the largest size. */
  private static final long FLOOR = 2 << 20;

  private static final long GROWTH_STEP = 128 << 10;

  /** Among how many shards the host's spare memory, or its lack, is divided. */
  private final int shards;

  private long min;
  private long max;

  /** What the cache is held to. */
  private long bytes;

  /** Where {@link #bytes} is heading. A long way down is taken in steps, to keep the lock free. */
  private long goal;

  private long availableBytes;
  private long spareBytes;
  private long growthLeft = Long.MAX_VALUE;
  private long shortUntil;
  private boolean isShort;

  public TargetSize(int shards) {
    this.shards = shards;
  }

  /** Takes this shard's share of the whole cache's limits. */
  public void limit(long newMin, long newMax) {
    max = newMax / shards;
    min = Math.min(max, Math.max(FLOOR, newMin / shards));
    goal = Math.max(min, Math.min(goal, max));
    bytes = Math.max(bytes, goal);
  }

  /** Raises the target by at least {@code wanted} where it may, and returns whether it rose. */
  public boolean grow(long wanted) {
    long step = Math.min(Math.max(wanted, GROWTH_STEP), Math.min(max - bytes, growthLeft));
    if (step <= 0 || goal < bytes) {
      return false;
    }
    growthLeft -= step;
    bytes += step;
    goal = bytes;
    return true;
  }

  /**
   * Takes in how much memory the host has, and returns whether that is too little.
   *
   * @param size what the cache holds
   */
  public boolean observe(long available, long size, long nanoTime, Settings settings) {
    availableBytes = available;
    spareBytes = (available - settings.get(Tunables.ZFS_ARC_SYS_FREE)) / shards;
    if (spareBytes < 0) {
      long cut = -spareBytes + ((goal - min) >> settings.get(Tunables.ZFS_ARC_SHRINK_SHIFT));
      goal = Math.max(min, Math.min(goal, size) - cut);
      shortUntil = nanoTime + TimeUnit.SECONDS.toNanos(settings.get(Tunables.ZFS_ARC_GROW_RETRY));
      isShort = true;
    } else if (nanoTime - shortUntil >= 0) {
      isShort = false;
    }
    boolean tight = spareBytes < goal >> settings.get(Tunables.ZFS_ARC_NO_GROW_SHIFT);
    growthLeft = isShort || tight ? 0 : spareBytes;
    return spareBytes < 0;
  }

  /** Takes one step down towards the goal, and returns false if it was there already. */
  public boolean descend(long size, long step) {
    if (bytes == goal) {
      return false;
    }
    bytes = Math.max(goal, Math.min(bytes, size) - step);
    return true;
  }

  public long bytes() {
    return bytes;
  }

  public long goal() {
    return goal;
  }

  public long availableBytes() {
    return availableBytes;
  }

  public long min() {
    return min;
  }

  public long max() {
    return max;
  }

  /** Returns whether the host ran short within the last {@code zfs_arc_grow_retry} seconds. */
  public boolean isShort() {
    return isShort;
  }

  public boolean isGrowthOff() {
    return growthLeft <= 0;
  }

  /** Returns what the host had beyond {@code zfs_arc_sys_free} when last asked: maybe negative. */
  public long spareBytes() {
    return spareBytes;
  }
}
