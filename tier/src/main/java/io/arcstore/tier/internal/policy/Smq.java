package io.arcstore.tier.internal.policy;

import java.util.BitSet;
import java.util.concurrent.TimeUnit;
import java.util.function.IntPredicate;

/**
 * dm-cache's stochastic multiqueue. Blocks have no hit counts, only a place in one of 64 levels of
 * the clean or the dirty queue. {@link Hotspots} ranks the regions that miss.
 */
final class Smq implements TierPolicy {
  static final int LEVELS = 64;

  private static final int CLEAN = 0;
  private static final int DIRTY = LEVELS;
  private static final long PERIOD_NANOS = TimeUnit.SECONDS.toNanos(60);

  private final Residents residents;
  private final Levels queues;
  private final Hotspots hotspots;
  private final BitSet hitThisPeriod;
  private long periodStart;
  private boolean balanced = true;

  Smq(Residents residents, long now) {
    this.residents = residents;
    queues = new Levels(residents.capacity(), 2 * LEVELS);
    hotspots = new Hotspots(residents.capacity(), now);
    hitThisPeriod = new BitSet(residents.capacity());
    periodStart = now;
  }

  /** Returns the part of {@code total} that falls to one of {@code parts}, the first ones most. */
  static int share(int total, int parts, int part) {
    return total / parts + (part < total % parts ? 1 : 0);
  }

  @Override
  public Verdict access(long key, Access access, boolean room) {
    int entry = residents.find(key);
    if (entry == Residents.NONE) {
      boolean hot = hotspots.touch(key);
      boolean needsNoCopy = access == Access.OVERWRITE || access == Access.APPEND;
      return hot || (needsNoCopy && room) ? Verdict.MIGRATE : Verdict.MISS;
    }
    if (!hitThisPeriod.get(entry)) {
      hitThisPeriod.set(entry);
      queues.exchange(entry, queueOf(entry) + Math.min(hint(entry) + 1, LEVELS - 1));
    }
    return Verdict.HIT;
  }

  @Override
  public void tick(long now) {
    hotspots.tick(now);
    if (now - periodStart >= PERIOD_NANOS) {
      periodStart = now;
      hitThisPeriod.clear();
      balanced = false;
    }
    if (!balanced) {
      balanced = rebalance(CLEAN) && rebalance(DIRTY);
    }
  }

  @Override
  public void inserted(int entry, int hint) {
    hitThisPeriod.clear(entry);
    queues.add(entry, queueOf(entry) + (hint == NO_HINT ? LEVELS - 1 : hint % LEVELS));
  }

  @Override
  public void removed(int entry) {
    queues.remove(entry);
  }

  @Override
  public void dirtinessChanged(int entry) {
    queues.move(entry, queueOf(entry) + hint(entry));
  }

  @Override
  public void forEachVictim(IntPredicate visitor) {
    if (queues.coldest(CLEAN, LEVELS / 2) == KeyIndex.NONE) {
      rebalance(CLEAN); // or a burst of promotions would shut writers out until the period ends
    }
    queues.visit(CLEAN, LEVELS / 2, visitor);
  }

  @Override
  public void forEachDirty(IntPredicate visitor) {
    queues.visit(DIRTY, DIRTY + LEVELS, visitor);
  }

  @Override
  public int next(int entry) {
    return queues.next(entry);
  }

  @Override
  public int hint(int entry) {
    return queues.levelOf(entry) % LEVELS;
  }

  private int queueOf(int entry) {
    return residents.isDirty(entry) ? DIRTY : CLEAN;
  }

  private boolean rebalance(int queue) {
    int size = queues.size(queue, queue + LEVELS);
    return queues.rebalance(queue, queue + LEVELS, level -> share(size, LEVELS, level));
  }
}
