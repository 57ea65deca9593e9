package io.arcstore.tier.internal.policy;

import static io.arcstore.tunables.internal.TierTunables.HIT_SET_COUNT;
import static io.arcstore.tunables.internal.TierTunables.HIT_SET_FPP;
import static io.arcstore.tunables.internal.TierTunables.HIT_SET_GRADE_DECAY_RATE;
import static io.arcstore.tunables.internal.TierTunables.HIT_SET_PERIOD;
import static io.arcstore.tunables.internal.TierTunables.HIT_SET_SEARCH_LAST_N;
import static io.arcstore.tunables.internal.TierTunables.MIN_READ_RECENCY_FOR_PROMOTE;
import static io.arcstore.tunables.internal.TierTunables.MIN_WRITE_RECENCY_FOR_PROMOTE;

import io.arcstore.tunables.internal.Settings;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.IntPredicate;
import java.util.function.Supplier;

/**
 * Ceph's hit sets: one Bloom filter of the blocks used in each period. A block is promoted if it is
 * in each of the newest few, and the filters that hold it give its temperature.
 */
final class HitSet implements TierPolicy {
  private static final int CLEAN = 0;
  private static final int DIRTY = 1;
  private static final int LEAST_FILTER_KEYS = 1000;

  /** How many of the oldest blocks are compared to find a cold one. */
  private static final int SAMPLE = 8;

  private final Residents residents;
  private final Supplier<Settings> settings;
  private final Levels lists;

  /** Newest first, and never empty. */
  private final List<BloomFilter> filters = new ArrayList<>();

  /** This tick's accesses, which join a filter only at its end, so that they count once. */
  private final long[] burst = new long[4096];

  private int burstLength;
  private long now;
  private long periodStart;

  HitSet(Residents residents, Supplier<Settings> settings, long now) {
    this.residents = residents;
    this.settings = settings;
    this.now = now;
    lists = new Levels(residents.capacity(), 2);
    startPeriod();
  }

  @Override
  public Verdict access(long key, Access access, boolean room) {
    int entry = residents.find(key);
    Verdict verdict = Verdict.HIT;
    if (entry == Residents.NONE) {
      verdict = isRecent(key, access) ? Verdict.MIGRATE : Verdict.MISS;
    } else {
      lists.move(entry, listOf(entry));
    }
    burst[burstLength++] = key;
    if (burstLength == burst.length) {
      endBurst();
    }
    return verdict;
  }

  @Override
  public void tick(long now) {
    this.now = now;
    endBurst();
    if (now - periodStart >= TimeUnit.SECONDS.toNanos(settings.get().get(HIT_SET_PERIOD))) {
      startPeriod();
    }
  }

  @Override
  public void inserted(int entry, int hint) {
    lists.add(entry, listOf(entry));
  }

  @Override
  public void removed(int entry) {
    lists.remove(entry);
  }

  @Override
  public void dirtinessChanged(int entry) {
    lists.move(entry, listOf(entry));
  }

  @Override
  public void forEachVictim(IntPredicate visitor) {
    visitColdest(CLEAN, visitor);
  }

  @Override
  public void forEachDirty(IntPredicate visitor) {
    visitColdest(DIRTY, visitor);
  }

  @Override
  public int next(int entry) {
    return lists.next(entry);
  }

  /** Returns the summed weights of the filters that hold a block. The current one weighs 1. */
  double temperature(long key) {
    double retained = 1 - settings.get().get(HIT_SET_GRADE_DECAY_RATE) / 100.0;
    long appearances = settings.get().get(HIT_SET_SEARCH_LAST_N);
    double temperature = filters.get(0).contains(key) ? 1 : 0;
    double weight = 1;
    for (int age = 1; age < filters.size() && appearances > 0; age++) {
      weight *= retained;
      if (filters.get(age).contains(key)) {
        temperature += weight;
        appearances--;
      }
    }
    return temperature;
  }

  /** Gives the oldest blocks another round until the coldest of a sample leads the list. */
  private void visitColdest(int list, IntPredicate visitor) {
    var sample = new ArrayList<Integer>(SAMPLE);
    lists.visit(list, list + 1, entry -> sample.add(entry) && sample.size() < SAMPLE);
    int coldest = 0;
    double least = Double.MAX_VALUE;
    for (int i = 0; i < sample.size() && least > 0; i++) {
      double temperature = temperature(residents.key(sample.get(i)));
      if (temperature < least) {
        least = temperature;
        coldest = i;
      }
    }
    sample.subList(0, coldest).forEach(warmer -> lists.move(warmer, list));
    lists.visit(list, list + 1, visitor);
  }

  private boolean isRecent(long key, Access access) {
    var setting =
        access == Access.READ ? MIN_READ_RECENCY_FOR_PROMOTE : MIN_WRITE_RECENCY_FOR_PROMOTE;
    long recency = Math.min(settings.get().get(setting), settings.get().get(HIT_SET_COUNT));
    for (int age = 0; age < recency; age++) {
      if (age >= filters.size() || !filters.get(age).contains(key)) {
        return false;
      }
    }
    return true;
  }

  private void endBurst() {
    for (int i = 0; i < burstLength; i++) {
      filters.get(0).add(burst[i]);
      if (filters.get(0).isFull()) {
        startPeriod();
      }
    }
    burstLength = 0;
  }

  private void startPeriod() {
    periodStart = now;
    int keys = Math.max(LEAST_FILTER_KEYS, residents.capacity());
    filters.add(0, new BloomFilter(keys, settings.get().get(HIT_SET_FPP)));
    while (filters.size() > Math.max(1, settings.get().get(HIT_SET_COUNT))) {
      filters.remove(filters.size() - 1);
    }
  }

  private int listOf(int entry) {
    return residents.isDirty(entry) ? DIRTY : CLEAN;
  }
}
