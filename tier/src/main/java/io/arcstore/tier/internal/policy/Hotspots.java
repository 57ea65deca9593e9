package io.arcstore.tier.internal.policy;

import static io.arcstore.tier.internal.policy.Smq.LEVELS;
import static io.arcstore.tier.internal.policy.Smq.share;

import java.util.BitSet;
import java.util.concurrent.TimeUnit;

/**
 * smq's hotspot queue, which ranks regions of 16 blocks by their misses. It grades itself by how
 * many misses fall in its top quarter. The worse the grade, the faster regions move, and the higher
 * one must stand before its blocks are promoted.
 */
final class Hotspots {
  private static final int REGION_SHIFT = 4;
  private static final int TOP_LEVELS = 8;
  private static final int TOP_QUARTER = LEVELS * 3 / 4;
  private static final long PERIOD_NANOS = TimeUnit.SECONDS.toNanos(1);

  private final KeyIndex regions;
  private final Levels queue;
  private final BitSet touchedThisTick;
  private final int topQuota;
  private long periodStart;
  private long lookups;
  private long lookupsAtTop;
  private boolean balanced = true;
  private int jump = 1;
  private int promoteLevel = LEVELS;

  Hotspots(int cacheBlocks, long now) {
    int entries = Math.max(cacheBlocks / 4, 1024);
    regions = new KeyIndex(entries);
    queue = new Levels(entries, LEVELS);
    touchedThisTick = new BitSet(entries);
    topQuota = Math.max(1, Math.min(entries / LEVELS, cacheBlocks >> REGION_SHIFT));
    periodStart = now;
  }

  /** Notes a miss, and returns whether its region is hot enough for a promotion. */
  boolean touch(long key) {
    lookups++;
    int entry = regions.find(key >>> REGION_SHIFT);
    if (entry == KeyIndex.NONE) {
      entry = admit(key >>> REGION_SHIFT);
    } else {
      int level = queue.levelOf(entry);
      lookupsAtTop += level >= TOP_QUARTER ? 1 : 0;
      int rise = touchedThisTick.get(entry) ? 0 : jump;
      queue.exchange(entry, Math.min(level + rise, LEVELS - 1));
    }
    touchedThisTick.set(entry);
    return queue.levelOf(entry) >= promoteLevel;
  }

  /** Returns the level of a block's region, or -1 if it has none. */
  int levelOf(long key) {
    int entry = regions.find(key >>> REGION_SHIFT);
    return entry == KeyIndex.NONE ? -1 : queue.levelOf(entry);
  }

  void tick(long now) {
    touchedThisTick.clear();
    promoteLevel = LEVELS - LEVELS / doubt();
    if (now - periodStart >= PERIOD_NANOS) {
      periodStart = now;
      jump = doubt();
      balanced &= lookups == 0;
      lookups = 0;
      lookupsAtTop = 0;
    }
    if (!balanced) {
      balanced = rebalance();
    }
  }

  /** Returns 4 while the queue predicts misses badly, 2 while fairly, and 1 while well. */
  private int doubt() {
    if (lookups == 0 || lookupsAtTop * 16 < lookups) {
      return 4;
    }
    return lookupsAtTop * 8 < lookups ? 2 : 1;
  }

  private int admit(long region) {
    if (regions.isFull()) {
      int coldest = queue.coldest(0, LEVELS);
      queue.remove(coldest);
      regions.remove(coldest);
    }
    int entry = regions.add(region);
    queue.add(entry, 0);
    return entry;
  }

  /** Odd entries go to the higher levels, so that a handful of regions are all hot. */
  private boolean rebalance() {
    int size = regions.size();
    int lower = LEVELS - TOP_LEVELS;
    return queue.rebalance(
        0,
        LEVELS,
        level -> {
          if (size <= topQuota) {
            return share(size, LEVELS, LEVELS - 1 - level);
          }
          return level < lower
              ? share(size - topQuota, lower, lower - 1 - level)
              : share(topQuota, TOP_LEVELS, level - lower);
        });
  }
}
