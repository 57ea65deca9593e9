package io.arcstore.tier.internal.policy;

import static io.arcstore.tunables.internal.TierTunables.DISCARD_PROMOTE_ADJUSTMENT;
import static io.arcstore.tunables.internal.TierTunables.RANDOM_THRESHOLD;
import static io.arcstore.tunables.internal.TierTunables.READ_PROMOTE_ADJUSTMENT;
import static io.arcstore.tunables.internal.TierTunables.SEQUENTIAL_THRESHOLD;
import static io.arcstore.tunables.internal.TierTunables.WRITE_PROMOTE_ADJUSTMENT;

import io.arcstore.tunables.internal.Settings;
import java.util.BitSet;
import java.util.function.IntPredicate;
import java.util.function.Supplier;

/**
 * dm-cache's first multiqueue: pre-cache, clean and dirty blocks, each in 16 queues by the
 * logarithm of their hit counts. Counts never decay, so an old hot set is slow to give way.
 */
final class Mq implements TierPolicy {
  private static final int LEVELS = 16;
  private static final int CLEAN = 0;
  private static final int DIRTY = LEVELS;
  private static final int ALL_DIRTY_PENALTY = 128;

  private final Residents residents;
  private final Supplier<Settings> settings;
  private final Counted cache;
  private final KeyIndex candidates;
  private final Counted preCache;
  private long lastKey = Long.MIN_VALUE;
  private long contiguous;
  private long scattered;
  private boolean streaming;

  Mq(Residents residents, Supplier<Settings> settings) {
    this.residents = residents;
    this.settings = settings;
    cache = new Counted(residents.capacity());
    candidates = new KeyIndex(residents.capacity());
    preCache = new Counted(residents.capacity());
  }

  @Override
  public void request(long firstKey, long lastKey) {
    if (firstKey == this.lastKey + 1) {
      contiguous++;
    } else if (firstKey != this.lastKey) { // small I/Os go on within a block, which tells nothing
      scattered = contiguous > 0 ? 1 : scattered + 1;
      contiguous = 0;
    }
    this.lastKey = lastKey;
    long threshold = settings.get().get(SEQUENTIAL_THRESHOLD);
    if (threshold == 0 || contiguous >= threshold) {
      streaming = threshold > 0;
    } else if (contiguous == 0 && scattered >= settings.get().get(RANDOM_THRESHOLD)) {
      streaming = false;
    }
  }

  @Override
  public Verdict access(long key, Access access, boolean room) {
    int entry = residents.find(key);
    if (entry != Residents.NONE) {
      cache.hit(entry, queueOf(entry));
      return Verdict.HIT;
    }
    if (streaming) {
      return Verdict.MISS;
    }
    int candidate = candidates.find(key);
    if (candidate == KeyIndex.NONE) {
      candidate = admit(key);
    }
    preCache.hit(candidate, CLEAN);
    boolean worthy = preCache.hits[candidate] >= threshold(access, room);
    return worthy ? Verdict.MIGRATE : Verdict.MISS;
  }

  @Override
  public void tick(long now) {
    cache.countedThisTick.clear();
    preCache.countedThisTick.clear();
  }

  @Override
  public void inserted(int entry, int hint) {
    int hits = hint == NO_HINT ? 1 : 1 << (hint % LEVELS);
    int candidate = candidates.find(residents.key(entry));
    if (candidate != KeyIndex.NONE) {
      hits = preCache.hits[candidate];
      dismiss(candidate);
    }
    cache.add(entry, queueOf(entry), hits);
  }

  @Override
  public void removed(int entry) {
    cache.queues.remove(entry);
  }

  @Override
  public void dirtinessChanged(int entry) {
    cache.queues.move(entry, queueOf(entry) + hint(entry));
  }

  @Override
  public void forEachVictim(IntPredicate visitor) {
    cache.queues.visit(CLEAN, LEVELS, visitor);
  }

  @Override
  public void forEachDirty(IntPredicate visitor) {
    cache.queues.visit(DIRTY, DIRTY + LEVELS, visitor);
  }

  @Override
  public int next(int entry) {
    return cache.queues.next(entry);
  }

  @Override
  public int hint(int entry) {
    return cache.queues.levelOf(entry) % LEVELS;
  }

  private long threshold(Access access, boolean room) {
    int coldest = cache.queues.coldest(CLEAN, DIRTY + LEVELS);
    boolean allDirty = !room && coldest != KeyIndex.NONE && residents.isDirty(coldest);
    if (access == Access.APPEND && !allDirty) {
      return settings.get().get(DISCARD_PROMOTE_ADJUSTMENT);
    }
    long base = room || coldest == KeyIndex.NONE ? 0 : cache.hits[coldest];
    var adjustment = access == Access.READ ? READ_PROMOTE_ADJUSTMENT : WRITE_PROMOTE_ADJUSTMENT;
    return base + (allDirty ? ALL_DIRTY_PENALTY : 0) + settings.get().get(adjustment);
  }

  private int admit(long key) {
    if (candidates.isFull()) {
      dismiss(preCache.queues.coldest(CLEAN, LEVELS));
    }
    int candidate = candidates.add(key);
    preCache.add(candidate, CLEAN, 0);
    return candidate;
  }

  private void dismiss(int candidate) {
    preCache.queues.remove(candidate);
    candidates.remove(candidate);
  }

  private int queueOf(int entry) {
    return residents.isDirty(entry) ? DIRTY : CLEAN;
  }

  /** Entries in queues by their hit counts, which rise once a tick at most. */
  private static final class Counted {
    final Levels queues;
    final int[] hits;
    final BitSet countedThisTick;

    Counted(int entries) {
      queues = new Levels(entries, 2 * LEVELS);
      hits = new int[entries];
      countedThisTick = new BitSet(entries);
    }

    void add(int entry, int queue, int count) {
      hits[entry] = count;
      countedThisTick.set(entry, count > 0);
      queues.add(entry, queue + level(entry));
    }

    void hit(int entry, int queue) {
      if (!countedThisTick.get(entry) && hits[entry] < Integer.MAX_VALUE) {
        countedThisTick.set(entry);
        hits[entry]++;
      }
      queues.move(entry, queue + level(entry));
    }

    private int level(int entry) {
      return Math.min(31 - Integer.numberOfLeadingZeros(hits[entry] | 1), LEVELS - 1);
    }
  }
}
