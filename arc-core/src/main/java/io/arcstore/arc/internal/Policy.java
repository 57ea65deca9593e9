package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.Headers.NIL;

import io.arcstore.arc.internal.Headers.Mark;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;

/**
 * Which blocks stay: the ARC of N. Megiddo and D. S. Modha, "ARC: A Self-Tuning, Low Overhead
 * Replacement Cache", FAST 2003, counted in bytes. MRU, MFU and their ghosts are its T1, T2, B1 and
 * B2. With equal blocks, no pins and no promotion delay it decides exactly as the paper does.
 *
 * <p>Like ZFS it passes over pinned blocks, counts touches that come close together as one use, and
 * counts a prefetch with its first use. Unlike ZFS it keeps {@code p} real-valued, and moves it
 * only on ghost hits, so that a scan cannot.
 */
final class Policy {
  /** Never used as an epoch, so a header that holds it has each of its hits recorded. */
  private static final int NO_EPOCH = 0;

  private static final int EPOCHS_PER_TURNOVER = 1024;

  /** How many pinned blocks eviction passes over before it tries another list. */
  private static final int PATIENCE = 64;

  private static final int SURPLUS_GHOSTS_PER_TRIM = 4096;

  private final Blocks blocks;
  private final Headers headers;
  private final Lists lists;
  private final Counter.Values counters;
  private final Scheduler clock;
  private final Observer observer;

  private long promoteDelayMillis;
  private long prefetchLifespanMillis;
  private long floorShift;

  /** The paper's c: the bytes of blocks that fit. */
  private long capacity;

  /** The paper's p: the bytes that MRU should hold. */
  private double mruTarget;

  private long admittedInEpoch;
  private long evictedBytes;

  /**
   * An MFU block goes to the head at its first hit in an epoch, and its further hits in that epoch
   * write nothing at all. An epoch is a thousandth of the cache's turnover at most, so the order of
   * MFU is off by no more than that.
   */
  private volatile int epoch = 1;

  /** Told of each block that is about to be evicted. */
  interface Observer {
    void evicting(int id);
  }

  Policy(Blocks blocks, Counter.Values counters, Scheduler clock, Observer observer) {
    this.blocks = blocks;
    this.headers = blocks.headers;
    this.lists = blocks.lists;
    this.counters = counters;
    this.clock = clock;
    this.observer = observer;
  }

  void configure(Settings settings) {
    promoteDelayMillis = settings.get(Tunables.ARC_PROMOTE_DELAY_MS);
    prefetchLifespanMillis = settings.get(Tunables.ZFS_ARC_MIN_PREFETCH_LIFESPAN);
    floorShift = settings.get(Tunables.ZFS_ARC_P_MIN_SHIFT);
    nextEpoch();
    resize(capacity);
  }

  void resize(long bytes) {
    capacity = bytes;
    long floor = floorShift == 0 ? 0 : capacity >> floorShift;
    mruTarget = Math.max((double) floor, Math.min(mruTarget, (double) (capacity - floor)));
  }

  int now() {
    return Millis.of(clock.nanoTime());
  }

  int epoch() {
    return epoch;
  }

  void nextEpoch() {
    epoch = epoch == -1 ? 1 : epoch + 1;
    admittedInEpoch = 0;
  }

  long mruTarget() {
    return (long) mruTarget;
  }

  long evictedBytes() {
    return evictedBytes;
  }

  /** Applies a use of a resident block. */
  void touch(int id, int list, int time) {
    if (Lists.isFrequent(list)) {
      lists.renew(list, id);
      blocks.leaveHint(id);
      headers.setTime(id, time);
      markSeen(id);
    } else if (list == Lists.UNUSED) {
      headers.clearFlag(id, Headers.PREFETCHED);
      int ghost = ghostUnder(id);
      adapt(ghost, blocks.footprint(id));
      lists.remove(id);
      enter(id, ghost != Lists.NONE, time);
    } else if (promoteDelayMillis == 0
        || Millis.between(headers.time(id), time) > promoteDelayMillis) {
      lists.remove(id);
      enter(id, true, time);
    }
  }

  /**
   * Takes a new block's ghost off its list, learning from it unless the block is only prefetched.
   *
   * @return the ghost's list, or {@link Lists#NONE}
   */
  int recall(long key, int bytes, int traits) {
    int id = blocks.index.find(key);
    if (id == NIL) {
      return Lists.NONE;
    }
    int ghost = headers.list(id);
    if (!Traits.has(traits, Traits.PREFETCHED)) {
      adapt(ghost, bytes);
    }
    blocks.forget(id);
    return ghost;
  }

  /** Lists a new block. */
  void admit(int id, boolean frequent, int ghost, int time) {
    if (headers.has(id, Headers.PREFETCHED)) {
      headers.mark(id, Mark.OVER_MRU_GHOST, ghost == Lists.MRU_GHOST);
      headers.mark(id, Mark.OVER_MFU_GHOST, ghost == Lists.MFU_GHOST);
      headers.setTime(id, time);
      lists.addNewest(Lists.UNUSED, id);
    } else {
      enter(id, frequent, time);
    }
    admittedInEpoch += blocks.footprint(id);
    if (admittedInEpoch > capacity / EPOCHS_PER_TURNOVER) {
      nextEpoch();
    }
    trimGhosts();
  }

  /**
   * Evicts one block: the paper's REPLACE. When the end of the list that it names is pinned, the
   * other gives, and read-ahead within its lifespan gives last.
   *
   * @return false if every block is pinned
   */
  boolean evictOne(boolean forMfuGhost) {
    double mru = (double) lists.mruBytes();
    boolean fromMru = mru > mruTarget || (forMfuGhost && mru == mruTarget);
    return evictFrom(fromMru, PATIENCE)
        || evictFrom(!fromMru, PATIENCE)
        || evictFrom(fromMru, Integer.MAX_VALUE)
        || evictFrom(!fromMru, Integer.MAX_VALUE)
        || evictOldest(Lists.UNUSED, Integer.MAX_VALUE);
  }

  /** Evicts one block of metadata, or returns false if the oldest of it are pinned. */
  boolean evictMetadata() {
    if (evictOldest(Lists.MRU_METADATA, PATIENCE) || evictOldest(Lists.MFU_METADATA, PATIENCE)) {
      return true;
    }
    int id = lists.metadataBytes(Lists.UNUSED) == 0 ? NIL : lists.oldest(Lists.UNUSED);
    while (id != NIL && !(headers.has(id, Headers.METADATA) && headers.trySeize(id))) {
      id = headers.newer(id);
    }
    if (id != NIL) {
      evict(id, Lists.UNUSED);
    }
    return id != NIL;
  }

  /** Makes sure of a free header at the cost of a ghost, or returns false if all are pinned. */
  boolean freeOneHeader() {
    while (lists.size(Lists.FREE) == 0) {
      if (ghostCount() > 0) {
        dropFromLongerGhostList();
      } else if (!evictOne(false)) {
        return false;
      }
    }
    return true;
  }

  /** Keeps MRU with its ghost within c, and all four lists within 2c. */
  void trimGhosts() {
    while (lists.size(Lists.MRU_GHOST) > 0
        && lists.mruBytes() + lists.bytes(Lists.MRU_GHOST) > capacity) {
      dropGhost(Lists.MRU_GHOST);
    }
    while (ghostCount() > 0 && lists.mruBytes() + lists.mfuBytes() + ghostBytes() > 2 * capacity) {
      dropGhost(lists.size(Lists.MFU_GHOST) > 0 ? Lists.MFU_GHOST : Lists.MRU_GHOST);
    }
    // Ghosts of small blocks would otherwise keep their headers long after large ones took over.
    long surplus = ghostCount() - 2L * (blocks.index.size() - ghostCount()) - 1024;
    for (long left = Math.min(surplus, SURPLUS_GHOSTS_PER_TRIM); left > 0; left--) {
      dropFromLongerGhostList();
    }
  }

  private void enter(int id, boolean frequent, int time) {
    boolean metadata = headers.has(id, Headers.METADATA);
    headers.setTime(id, time);
    if (frequent) {
      headers.setFlag(id, Headers.FREQUENT);
      markSeen(id);
    }
    blocks.leaveHint(id);
    lists.addNewest(frequent ? Lists.mfu(metadata) : Lists.mru(metadata), id);
  }

  private void markSeen(int id) {
    headers.setEpoch(id, promoteDelayMillis == 0 ? NO_EPOCH : epoch);
  }

  private int ghostUnder(int id) {
    if (headers.isMarked(id, Mark.OVER_MRU_GHOST)) {
      return Lists.MRU_GHOST;
    }
    return headers.isMarked(id, Mark.OVER_MFU_GHOST) ? Lists.MFU_GHOST : Lists.NONE;
  }

  private void adapt(int ghost, int bytes) {
    double recent = (double) Math.max(bytes, lists.bytes(Lists.MRU_GHOST));
    double frequent = (double) Math.max(bytes, lists.bytes(Lists.MFU_GHOST));
    if (ghost == Lists.MRU_GHOST) {
      counters.add(Counter.MRU_GHOST_HITS, 1);
      mruTarget += bytes * Math.max(1, frequent / recent);
    } else if (ghost == Lists.MFU_GHOST) {
      counters.add(Counter.MFU_GHOST_HITS, 1);
      mruTarget -= bytes * Math.max(1, recent / frequent);
    }
    resize(capacity);
  }

  /**
   * Within MRU or MFU the oldest goes, but metadata is spared while it has under a quarter of c.
   */
  private boolean evictFrom(boolean mru, int patience) {
    int first = mru ? Lists.MRU_DATA : Lists.MFU_DATA;
    int second = mru ? Lists.MRU_METADATA : Lists.MFU_METADATA;
    if (lists.residentMetadataBytes() > capacity / 4 && isOlder(second, first)) {
      int data = first;
      first = second;
      second = data;
    }
    if (mru
        && isOlder(Lists.UNUSED, first)
        && !isReadAheadSpared()
        && evictOldest(Lists.UNUSED, patience)) {
      return true;
    }
    return evictOldest(first, patience) || evictOldest(second, patience);
  }

  private boolean isReadAheadSpared() {
    int age = Millis.between(headers.time(lists.oldest(Lists.UNUSED)), now());
    return age < prefetchLifespanMillis && lists.bytes(Lists.UNUSED) <= capacity / 4;
  }

  /** Returns whether {@code list} has a block, and {@code other} has none that is as old. */
  private boolean isOlder(int list, int other) {
    if (lists.size(list) == 0 || lists.size(other) == 0) {
      return lists.size(list) > 0;
    }
    int now = now();
    return Millis.between(headers.time(lists.oldest(list)), now)
        > Millis.between(headers.time(lists.oldest(other)), now);
  }

  private boolean evictOldest(int list, int patience) {
    for (int left = Math.min(patience, lists.size(list)); left > 0; left--) {
      int id = lists.oldest(list);
      if (headers.trySeize(id)) {
        evict(id, list);
        return true;
      }
      // A pinned block is in use. At the hot end it is not passed over again and again.
      counters.add(Counter.EVICT_SKIP, 1);
      lists.renew(list, id);
    }
    return false;
  }

  private void evict(int id, int list) {
    evictedBytes += blocks.footprint(id);
    counters.add(Counter.DELETED, 1);
    observer.evicting(id);
    if (list == Lists.UNUSED) {
      blocks.forget(id);
    } else {
      blocks.bury(id, Lists.isFrequent(list) ? Lists.MFU_GHOST : Lists.MRU_GHOST);
    }
  }

  private void dropFromLongerGhostList() {
    boolean mru = lists.size(Lists.MRU_GHOST) > lists.size(Lists.MFU_GHOST);
    dropGhost(mru ? Lists.MRU_GHOST : Lists.MFU_GHOST);
  }

  private void dropGhost(int list) {
    blocks.forget(lists.oldest(list));
  }

  private long ghostBytes() {
    return lists.bytes(Lists.MRU_GHOST) + lists.bytes(Lists.MFU_GHOST);
  }

  private int ghostCount() {
    return lists.size(Lists.MRU_GHOST) + lists.size(Lists.MFU_GHOST);
  }
}
