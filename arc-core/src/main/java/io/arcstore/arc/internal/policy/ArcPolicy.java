package io.arcstore.arc.internal.policy;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.buffer.ReadBuffer;
import io.arcstore.arc.internal.buffer.StripedReadBuffer;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.arc.internal.table.HeaderList;
import io.arcstore.arc.internal.table.Headers;
import io.arcstore.arc.internal.table.Headers.Mark;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.util.List;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;

/**
 * Which blocks stay, counted in bytes. A subclass decides which list a block joins and how {@code
 * p} moves. This class does what ZFS adds to the paper: it passes over pinned blocks, counts
 * touches that come close together as one use, counts a prefetch with its first use, and spares
 * metadata.
 *
 * <p>A hit calls only {@link #epoch} and {@link #now}, which are final and need no lock. For all
 * else the caller holds the ARC's lock.
 */
public abstract class ArcPolicy {
  /** In the place of a ticket, when room is made for something that is not a new block. */
  public static final int NO_TICKET = -1;

  /** Never used as an epoch, so a header that holds it has each of its hits recorded. */
  private static final int NO_EPOCH = 0;

  private static final int EPOCHS_PER_TURNOVER = 1024;

  /** How many pinned blocks eviction passes over before it tries another list. */
  private static final int MOST_SKIPS = 64;

  /** How many blocks it spares for the policy's sake before it does so. */
  private static final int MOST_SPARED = 256;

  private static final int SURPLUS_GHOSTS_PER_TRIM = 4096;

  final BlockTable blocks;
  final Headers headers;
  final ArcLists lists;
  final ArcCounter.Values counters;

  /** The paper's c: the bytes of blocks that fit. */
  long capacity;

  /** The paper's p: the bytes that MRU should hold. */
  double mruTarget;

  private final StripedReadBuffer buffers;
  private final Scheduler clock;
  private final ReadBuffer.Consumer applyHit = this::applyHit;
  private IntConsumer evictionObserver = id -> {};

  private long promoteDelayMillis;
  private long prefetchLifespanMillis;
  private long floorShift;
  private long admittedInEpoch;
  private volatile long evictedBytes;

  /** The clock, read once for all the buffered hits and only if needed; or -1. */
  private int hitTime;

  /**
   * An MFU block goes to the head at its first hit in an epoch, and its further hits in that epoch
   * write nothing at all. An epoch is a thousandth of the cache's turnover at most, so the order of
   * MFU is off by no more than that.
   */
  private volatile int epoch = 1;

  ArcPolicy(
      BlockTable blocks,
      ArcLists lists,
      StripedReadBuffer buffers,
      ArcCounter.Values counters,
      Scheduler clock) {
    this.blocks = blocks;
    this.headers = blocks.headers;
    this.lists = lists;
    this.buffers = buffers;
    this.counters = counters;
    this.clock = clock;
  }

  /**
   * Takes away what is remembered of a block that is about to come in. Unless it is only
   * prefetched, the policy learns from that.
   *
   * @return a ticket, not negative, to be given to {@link #evictOne} and {@link #admit}
   */
  public abstract int recall(long key, int bytes, boolean prefetched);

  /** Returns a ticket with which a block's replacement takes its place. */
  public abstract int ticketOf(int id);

  /** Lists a block that was asked for. */
  abstract void place(int id, int ticket, int time);

  /** Returns the ticket of a prefetched block at its first use, given the one that it came with. */
  abstract int redeem(int ticket, int bytes);

  /** Applies a use of a block on MRU or MFU. */
  abstract void reuse(int id, int time);

  abstract boolean prefersMru(int ticket);

  /** Hears that eviction has passed over a block, as {@link #wouldSpare} asked. */
  void spare(int id) {}

  /** Returns whether eviction would pass over a block the next time that it comes to it. */
  public boolean wouldSpare(int id) {
    return false;
  }

  /** Hears of a block that has just become a ghost. */
  void becameGhost(int id, int list) {}

  void dropOldestGhost(int list) {
    blocks.forget(lists.oldest(list));
  }

  /** Returns the least that {@code p} may be, besides what {@code zfs_arc_p_min_shift} asks for. */
  long leastMruTarget() {
    return 0;
  }

  /** Returns the memory that the policy holds apart from the headers. */
  public long tableBytes() {
    return 0;
  }

  /** Returns how much {@link #resizeTables} would add to that. */
  public long tableGrowth() {
    return 0;
  }

  /** Lets that memory take a step after the number of blocks. */
  public void resizeTables() throws IOException {}

  public void close() {}

  /** Sets who is told of each block that is about to be evicted. */
  public final void onEviction(IntConsumer observer) {
    evictionObserver = observer;
  }

  public final void configure(Settings settings) {
    promoteDelayMillis = settings.get(Tunables.ARC_PROMOTE_DELAY_MS);
    prefetchLifespanMillis = settings.get(Tunables.ZFS_ARC_MIN_PREFETCH_LIFESPAN);
    floorShift = settings.get(Tunables.ZFS_ARC_P_MIN_SHIFT);
    nextEpoch();
    resize(capacity);
  }

  public final void resize(long bytes) {
    capacity = bytes;
    long floor = floorShift == 0 ? 0 : capacity >> floorShift;
    mruTarget = Math.min(mruTarget, (double) (capacity - floor));
    mruTarget = Math.max(mruTarget, (double) Math.max(floor, leastMruTarget()));
  }

  public final int now() {
    return Millis.of(clock.nanoTime());
  }

  public final int epoch() {
    return epoch;
  }

  public final void nextEpoch() {
    epoch = epoch == -1 ? 1 : epoch + 1;
    admittedInEpoch = 0;
  }

  public final long mruTarget() {
    return (long) mruTarget;
  }

  /** Returns all that has been evicted so far. Needs no lock. */
  public final long evictedBytes() {
    return evictedBytes;
  }

  public final long residentBytes() {
    return lists.mruBytes() + lists.mfuBytes();
  }

  public final long metadataBytes() {
    return lists.residentMetadataBytes();
  }

  /** Returns how many bytes can be evicted before a block that comes in now may be. */
  public final long shortestStayBytes() {
    return (long) Math.max(mruTarget, (double) lists.mruBytes());
  }

  /**
   * Returns the resident blocks, in queues that are evicted from their oldest end; the best first.
   */
  public final List<HeaderList> queues() {
    return IntStream.of(
            ArcLists.MFU_METADATA,
            ArcLists.MRU_METADATA,
            ArcLists.MFU_DATA,
            ArcLists.MRU_DATA,
            ArcLists.UNUSED)
        .mapToObj(lists::get)
        .toList();
  }

  /** Returns the bytes of blocks or of ghosts that ZFS would count as MFU's, or else as MRU's. */
  public final long bytes(boolean ghosts, boolean frequent, boolean metadata) {
    if (ghosts) {
      int list = frequent ? ArcLists.MFU_GHOST : ArcLists.MRU_GHOST;
      return lists.bytes(list, metadata, false) + lists.bytes(list, metadata, true);
    }
    return IntStream.rangeClosed(ArcLists.MRU_DATA, ArcLists.UNUSED)
        .mapToLong(list -> lists.bytes(list, metadata, frequent))
        .sum();
  }

  /** Applies the hits that were recorded with no lock. Every decision to evict comes after this. */
  public final void applyBufferedHits() {
    hitTime = -1;
    buffers.drainTo(applyHit);
  }

  /** Applies a use of a resident block. */
  public final void touch(int id, int time) {
    if (headers.list(id) == ArcLists.UNUSED) {
      headers.clearFlag(id, Headers.PREFETCHED);
      int ticket = redeem(headers.policyBits(id), blocks.footprint(id));
      lists.remove(id);
      place(id, ticket, time);
    } else {
      reuse(id, time);
    }
  }

  /** Moves a block that was overwritten to the head of its queue, where the feed will find it. */
  public final void overwritten(int id) {
    lists.moveToNewest(id);
  }

  /** Lists a new block. */
  public final void admit(int id, int ticket, int time) {
    if (headers.has(id, Headers.PREFETCHED)) {
      headers.setPolicyBits(id, ticket);
      headers.setTime(id, time);
      lists.addNewest(ArcLists.UNUSED, id);
    } else {
      place(id, ticket, time);
    }
    admittedInEpoch += blocks.footprint(id);
    if (admittedInEpoch > capacity / EPOCHS_PER_TURNOVER) {
      nextEpoch();
    }
    trimGhosts();
  }

  /**
   * Evicts one block. When the end of the preferred list is pinned, the other list gives one, and
   * read-ahead within its lifespan gives last.
   *
   * @return false if every block is pinned
   */
  public final boolean evictOne(int ticket) {
    boolean fromMru = prefersMru(ticket);
    return evictFrom(fromMru, MOST_SKIPS)
        || evictFrom(!fromMru, MOST_SKIPS)
        || evictFrom(fromMru, Integer.MAX_VALUE)
        || evictFrom(!fromMru, Integer.MAX_VALUE)
        || evictOldest(ArcLists.UNUSED, Integer.MAX_VALUE);
  }

  /** Evicts one block of metadata, or returns false if the oldest of it are pinned. */
  public final boolean evictMetadata() {
    if (evictOldest(ArcLists.MRU_METADATA, MOST_SKIPS)
        || evictOldest(ArcLists.MFU_METADATA, MOST_SKIPS)) {
      return true;
    }
    int id = lists.bytes(ArcLists.UNUSED, true, false) == 0 ? NIL : lists.oldest(ArcLists.UNUSED);
    while (id != NIL && !(headers.has(id, Headers.METADATA) && headers.tryLock(id))) {
      id = headers.newer(id);
    }
    if (id != NIL) {
      evict(id, ArcLists.UNUSED);
    }
    return id != NIL;
  }

  /** Makes sure of a free header at the cost of a ghost, or returns false if all are pinned. */
  public final boolean freeOneHeader() {
    while (!blocks.hasFreeHeader()) {
      if (lists.ghostCount() > 0) {
        dropFromLongerGhostList();
      } else if (!evictOne(NO_TICKET)) {
        return false;
      }
    }
    return true;
  }

  /** Keeps MRU with its ghosts within c, and all four lists within 2c. */
  public final void trimGhosts() {
    while (lists.size(ArcLists.MRU_GHOST) > 0
        && lists.mruBytes() + lists.bytes(ArcLists.MRU_GHOST) > capacity) {
      dropOldestGhost(ArcLists.MRU_GHOST);
    }
    while (lists.ghostCount() > 0
        && lists.mruBytes() + lists.mfuBytes() + lists.ghostBytes() > 2 * capacity) {
      dropOldestGhost(lists.size(ArcLists.MFU_GHOST) > 0 ? ArcLists.MFU_GHOST : ArcLists.MRU_GHOST);
    }
    // Ghosts of small blocks would otherwise keep their headers long after large ones took over.
    long surplus = lists.ghostCount() - 2L * residentCount() - 1024;
    for (long left = Math.min(surplus, SURPLUS_GHOSTS_PER_TRIM); left > 0; left--) {
      dropFromLongerGhostList();
    }
  }

  /** Throws unless the lists agree with the index and with their totals. Slow: for tests. */
  public final void checkInvariants() {
    lists.checkInvariants(blocks.index.size());
  }

  final int residentCount() {
    return blocks.index.size() - lists.ghostCount();
  }

  /**
   * Puts an unlisted block at the head of MFU or MRU.
   *
   * @param frequent whether it has been used more than once
   */
  final void enter(int id, boolean mfu, boolean frequent, int time) {
    boolean metadata = headers.has(id, Headers.METADATA);
    headers.setTime(id, time);
    if (frequent) {
      headers.setFlag(id, Headers.FREQUENT);
      markSeen(id);
    }
    blocks.leaveHint(id);
    int data = mfu ? ArcLists.MFU_DATA : ArcLists.MRU_DATA;
    lists.addNewest(metadata ? data + 1 : data, id);
  }

  /** Moves a frequent block to the head of MFU. */
  final void refresh(int id, int time) {
    lists.moveToNewest(id);
    blocks.leaveHint(id);
    headers.setTime(id, time);
    markSeen(id);
  }

  final boolean hasPromoteDelay() {
    return promoteDelayMillis > 0;
  }

  /** Returns whether a touch comes too soon after a block's first use to be a second one. */
  final boolean isWithinPromoteDelay(int id, int time) {
    return promoteDelayMillis > 0 && Millis.between(headers.time(id), time) <= promoteDelayMillis;
  }

  /** The header may have been reused since the hit, which costs one block a use too many. */
  private void applyHit(int id, int time, boolean counted) {
    boolean resident = id < blocks.limit() && headers.kind(id) == Headers.RESIDENT;
    boolean frequent = resident && headers.has(id, Headers.FREQUENT);
    if (counted) {
      boolean metadata = resident && headers.has(id, Headers.METADATA);
      counters.add(metadata ? ArcCounter.DEMAND_METADATA_HITS : ArcCounter.DEMAND_DATA_HITS, 1);
      counters.add(frequent ? ArcCounter.MFU_HITS : ArcCounter.MRU_HITS, 1);
    }
    if (resident) {
      if (headers.list(id) == ArcLists.UNUSED) {
        counters.add(
            counted
                ? ArcCounter.DEMAND_HIT_PREDICTIVE_PREFETCH
                : ArcCounter.DEMAND_IOHIT_PREDICTIVE_PREFETCH,
            1);
      }
      hitTime = frequent && hitTime < 0 ? now() : hitTime;
      headers.mark(id, Mark.WRITTEN, false);
      touch(id, frequent ? hitTime : time);
    }
  }

  private void markSeen(int id) {
    headers.setEpoch(id, promoteDelayMillis == 0 ? NO_EPOCH : epoch);
  }

  /**
   * Within MRU or MFU the oldest goes, but metadata is spared while it has under a quarter of c.
   */
  private boolean evictFrom(boolean mru, int mostSkips) {
    int first = mru ? ArcLists.MRU_DATA : ArcLists.MFU_DATA;
    int second = mru ? ArcLists.MRU_METADATA : ArcLists.MFU_METADATA;
    if (!isMetadataSpared() && isOlder(second, first)) {
      int data = first;
      first = second;
      second = data;
    }
    if (mru
        && isOlder(ArcLists.UNUSED, first)
        && !isReadAheadSpared()
        && evictOldest(ArcLists.UNUSED, mostSkips)) {
      return true;
    }
    return evictOldest(first, mostSkips) || evictOldest(second, mostSkips);
  }

  final boolean isMetadataSpared() {
    return lists.residentMetadataBytes() <= capacity / 4;
  }

  /** Returns for how many milliseconds read-ahead is spared, if the setting asks for fewer. */
  int leastReadAheadLifespan(int now) {
    return 0;
  }

  final boolean isReadAheadSpared() {
    int now = now();
    int age = Millis.between(headers.time(lists.oldest(ArcLists.UNUSED)), now);
    return age < Math.max(prefetchLifespanMillis, leastReadAheadLifespan(now))
        && lists.bytes(ArcLists.UNUSED) <= capacity / 4;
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

  private boolean evictOldest(int list, int mostSkips) {
    int spared = 0;
    for (int left = Math.min(mostSkips, lists.size(list)); left > 0; left--) {
      int id = lists.oldest(list);
      for (; spared < MOST_SPARED && wouldSpare(id); spared++) {
        spare(id);
        lists.moveToNewest(id);
        id = lists.oldest(list);
      }
      if (wouldSpare(id) && mostSkips == MOST_SKIPS) {
        return false; // another list may have a block to give
      }
      if (headers.tryLock(id)) {
        evict(id, list);
        return true;
      }
      // A pinned block is in use. At the hot end it is not passed over again and again.
      counters.add(ArcCounter.EVICT_SKIP, 1);
      lists.moveToNewest(id);
    }
    return false;
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // it is written under the lock
  private void evict(int id, int list) {
    evictedBytes += blocks.footprint(id);
    counters.add(ArcCounter.DELETED, 1);
    evictionObserver.accept(id);
    if (list == ArcLists.UNUSED) {
      blocks.forget(id);
    } else {
      int ghosts = ArcLists.isMfu(list) ? ArcLists.MFU_GHOST : ArcLists.MRU_GHOST;
      lists.remove(id);
      blocks.demoteToGhost(id);
      lists.addNewest(ghosts, id);
      becameGhost(id, ghosts);
    }
  }

  private void dropFromLongerGhostList() {
    boolean mru = lists.size(ArcLists.MRU_GHOST) > lists.size(ArcLists.MFU_GHOST);
    dropOldestGhost(mru ? ArcLists.MRU_GHOST : ArcLists.MFU_GHOST);
  }
}
