package io.arcstore.arc.internal.policy;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.buffer.StripedReadBuffer;
import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.arc.internal.table.Headers;
import io.arcstore.arc.internal.table.KeyHistory;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;

/**
 * An ARC whose MFU has a gate, so that a loop or a scan longer than the cache cannot flush it. It
 * keeps the paper's four lists and {@code p}, and differs in five ways.
 *
 * <ul>
 *   <li><b>The gate.</b> A block that returns enters MFU only if it was away for less time than
 *       MFU's oldest block has gone unused. That is the test of LIRS (Jiang and Zhang, 2002).
 *   <li><b>History.</b> A ghost that falls off MRU's ghost list leaves a fingerprint and its time.
 *   <li><b>{@code p} moves by depth.</b> A ghost that was only just evicted counts most.
 *   <li><b>Cold fill.</b> Until the first eviction, new blocks enter MFU, which keeps a loop's
 *       first pass. They count as MRU's in the statistics until they are used again.
 *   <li><b>Window and laps.</b> Hits that come close together are one use. Each further use lets a
 *       block pass the end of MFU once more, up to three times, as in CLOCK.
 * </ul>
 *
 * <p>Time is counted in ticks, each a 1024th of the capacity in admissions and MRU hits. A header's
 * policy bits, and a ticket, are a time and two bits: a block's laps, or how it was remembered.
 */
public final class GatedArc extends ArcPolicy {
  private static final int TICKS_PER_CAPACITY = 1024;
  private static final int WINDOW_TICKS = TICKS_PER_CAPACITY / 20;
  private static final int READ_AHEAD_TICKS = TICKS_PER_CAPACITY / 4;
  private static final int TIME_MASK = (1 << (Headers.POLICY_BITS - 2)) - 1;
  private static final int MOST_LAPS = 3;

  // How a block that comes in was remembered.
  private static final int NEW = 0;
  private static final int MRU_GHOST = 1;
  private static final int MFU_GHOST = 2;
  private static final int HISTORY = 3;

  /** In a ticket, above the policy bits: the block is to enter MFU. */
  private static final int TO_MFU = 1 << Headers.POLICY_BITS;

  private final KeyHistory history = new KeyHistory(true);

  /** The granules that have entered each ghost list. A ghost keeps the count at its own entry. */
  private final long[] ghostGranules = new long[2];

  private int ticks;
  private long bytesSinceTick;

  // When the last two runs of READ_AHEAD_TICKS began.
  private int markMillis;
  private int earlierMarkMillis;

  public GatedArc(
      BlockTable blocks,
      ArcLists lists,
      StripedReadBuffer buffers,
      ArcCounter.Values counters,
      Scheduler clock) {
    super(blocks, lists, buffers, counters, clock);
    markMillis = now();
    earlierMarkMillis = markMillis;
  }

  @Override
  public int recall(long key, int bytes, boolean prefetched) {
    int ghost = blocks.index.find(key);
    int ticket = NEW;
    if (ghost != NIL) {
      boolean mru = headers.list(ghost) == ArcLists.MRU_GHOST;
      ticket = bits(timeOf(ghost), mru ? MRU_GHOST : MFU_GHOST);
      if (!prefetched) {
        adapt(mru, ghost, bytes);
      }
      blocks.forget(ghost);
    } else {
      int time = history.take(key);
      ticket = time == KeyHistory.ABSENT ? NEW : bits(ticks - ((ticks - time) & 0xFFFF), HISTORY);
    }
    return prefetched ? ticket : redeem(ticket, bytes);
  }

  @Override
  public int ticketOf(int id) {
    return headers.has(id, Headers.FREQUENT) ? TO_MFU | HISTORY : NEW;
  }

  @Override
  int redeem(int ticket, int bytes) {
    int kind = ticket & 3;
    counters.add(ArcCounter.MRU_GHOST_HITS, kind == MRU_GHOST ? 1 : 0);
    counters.add(ArcCounter.MFU_GHOST_HITS, kind == MFU_GHOST ? 1 : 0);
    boolean enters =
        kind == NEW
            ? evictedBytes() == 0 && lists.mfuBytes() + bytes <= capacity - leastMruTarget()
            : lists.mfuBytes() + bytes < capacity - mruTarget
                || 4L * age(ticket >>> 2) < 3L * oldestMfuAge();
    return enters ? ticket | TO_MFU : ticket;
  }

  @Override
  void place(int id, int ticket, int time) {
    boolean mfu = (ticket & TO_MFU) != 0;
    boolean frequent = mfu && (ticket & 3) != NEW;
    count(id);
    headers.setPolicyBits(id, bits(ticks, frequent ? 1 : 0));
    enter(id, mfu, frequent, time);
  }

  @Override
  void reuse(int id, int time) {
    boolean frequent = headers.has(id, Headers.FREQUENT);
    if (!frequent) {
      count(id); // or time would stop with the misses, and a small hot set never be promoted
    }
    boolean outsideWindow = age(timeOf(id)) >= WINDOW_TICKS;
    // A cache that has never been full may see few events, so there the delay decides alone.
    boolean byDelay = evictedBytes() == 0 && hasPromoteDelay();
    if (frequent ? outsideWindow : (outsideWindow || byDelay) && !isWithinPromoteDelay(id, time)) {
      headers.setPolicyBits(id, bits(ticks, Math.min(MOST_LAPS, lapsOf(id) + 1)));
      if (!frequent) {
        lists.remove(id);
        enter(id, true, true, time);
        return;
      }
    }
    if (frequent) {
      refresh(id, time);
    } else {
      lists.moveToNewest(id);
    }
  }

  @Override
  boolean prefersMru(int ticket) {
    boolean joinsMru = ticket != NO_TICKET && (ticket & TO_MFU) == 0;
    // What is spared does not count against p, or it would be all that is left of MRU.
    boolean spared = lists.size(ArcLists.UNUSED) > 0 && isReadAheadSpared();
    long mru =
        lists.mruBytes()
            - (spared ? lists.bytes(ArcLists.UNUSED) : 0)
            - (isMetadataSpared() ? lists.bytes(ArcLists.MRU_METADATA) : 0);
    return mru > 0 && mru + (joinsMru ? meanBlockBytes() : 0) > mruTarget;
  }

  /**
   * MRU may be far shorter than a stream's window, so read-ahead stays for a part of a turnover.
   */
  @Override
  int leastReadAheadLifespan(int now) {
    return Millis.between(earlierMarkMillis, now) + 1;
  }

  @Override
  void spare(int id) {
    headers.setPolicyBits(id, headers.policyBits(id) - 1);
  }

  @Override
  public boolean wouldSpare(int id) {
    return ArcLists.isMfu(headers.list(id)) && lapsOf(id) > 0;
  }

  /** A ghost has no memory, so its address can hold its place in the list. */
  @Override
  void becameGhost(int id, int list) {
    int side = list == ArcLists.MRU_GHOST ? 0 : 1;
    headers.setExtent(id, ghostGranules[side] & Integer.MAX_VALUE, headers.length(id));
    ghostGranules[side] += blocks.footprint(id) / Arena.GRANULE;
  }

  @Override
  void dropOldestGhost(int list) {
    if (list == ArcLists.MRU_GHOST) {
      history.add(headers.key(lists.oldest(list)), timeOf(lists.oldest(list)));
    }
    super.dropOldestGhost(list);
  }

  @Override
  long leastMruTarget() {
    return Math.max(meanBlockBytes(), capacity / 256);
  }

  @Override
  public long tableBytes() {
    return history.bytes();
  }

  @Override
  public long tableGrowth() {
    return history.isAbout(residentCount()) ? 0 : history.growthTowards(residentCount());
  }

  @Override
  public void resizeTables() throws IOException {
    if (!history.isAbout(residentCount())) {
      history.stepTowards(residentCount());
    }
  }

  @Override
  public void close() {
    history.close();
  }

  private void adapt(boolean mru, int ghost, int bytes) {
    long depth =
        ((ghostGranules[mru ? 0 : 1] - headers.address(ghost)) & Integer.MAX_VALUE) * Arena.GRANULE;
    double weight =
        Math.min(1, Math.max((double) bytes, capacity / 50.0) / (double) Math.max(1, depth));
    mruTarget += (mru ? 1 : -2) * weight * bytes;
    resize(capacity);
  }

  private void count(int id) {
    long tick = Math.max(1, capacity / TICKS_PER_CAPACITY);
    bytesSinceTick += blocks.footprint(id);
    int before = ticks;
    ticks += (int) (bytesSinceTick / tick);
    if (ticks / READ_AHEAD_TICKS != before / READ_AHEAD_TICKS) {
      earlierMarkMillis = markMillis;
      markMillis = now();
    }
    bytesSinceTick %= tick;
  }

  /** Returns how long MFU's oldest block has gone unused, or more than any age if there is none. */
  private int oldestMfuAge() {
    int id = lists.oldest(ArcLists.MFU_DATA);
    id = id == NIL ? lists.oldest(ArcLists.MFU_METADATA) : id;
    return id == NIL ? 2 * TIME_MASK : age(timeOf(id));
  }

  private long meanBlockBytes() {
    return residentBytes() / Math.max(1, residentCount());
  }

  private int age(int time) {
    return (ticks - time) & TIME_MASK;
  }

  private int timeOf(int id) {
    return headers.policyBits(id) >>> 2;
  }

  private int lapsOf(int id) {
    return headers.policyBits(id) & 3;
  }

  private static int bits(int time, int lapsOrKind) {
    return (time & TIME_MASK) << 2 | lapsOrKind;
  }
}
