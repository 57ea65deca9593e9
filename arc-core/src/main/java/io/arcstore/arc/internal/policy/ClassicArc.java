package io.arcstore.arc.internal.policy;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.buffer.StripedReadBuffer;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.arc.internal.table.Headers;
import io.arcstore.tunables.internal.time.Scheduler;

/**
 * The ARC of N. Megiddo and D. S. Modha, "ARC: A Self-Tuning, Low Overhead Replacement Cache", FAST
 * 2003. MRU, MFU and their ghosts are its T1, T2, B1 and B2. With equal blocks, no pins and no
 * promotion delay it decides exactly as the paper does. Unlike ZFS it keeps {@code p} real-valued,
 * and moves it only on ghost hits, so that a scan cannot.
 *
 * <p>A ticket is the list that the block's ghost was on, or 0.
 */
public final class ClassicArc extends ArcPolicy {
  public ClassicArc(
      BlockTable blocks,
      ArcLists lists,
      StripedReadBuffer buffers,
      ArcCounter.Values counters,
      Scheduler clock) {
    super(blocks, lists, buffers, counters, clock);
  }

  @Override
  public int recall(long key, int bytes, boolean prefetched) {
    int ghost = blocks.index.find(key);
    if (ghost == NIL) {
      return 0;
    }
    int ticket = prefetched ? headers.list(ghost) : redeem(headers.list(ghost), bytes);
    blocks.forget(ghost);
    return ticket;
  }

  @Override
  public int ticketOf(int id) {
    return headers.has(id, Headers.FREQUENT) ? ArcLists.MRU_GHOST : 0;
  }

  @Override
  void place(int id, int ticket, int time) {
    enter(id, ticket != 0, ticket != 0, time);
  }

  @Override
  int redeem(int ticket, int bytes) {
    double recent = (double) Math.max(bytes, lists.bytes(ArcLists.MRU_GHOST));
    double frequent = (double) Math.max(bytes, lists.bytes(ArcLists.MFU_GHOST));
    if (ticket == ArcLists.MRU_GHOST) {
      counters.add(ArcCounter.MRU_GHOST_HITS, 1);
      mruTarget += bytes * Math.max(1, frequent / recent);
    } else if (ticket == ArcLists.MFU_GHOST) {
      counters.add(ArcCounter.MFU_GHOST_HITS, 1);
      mruTarget -= bytes * Math.max(1, recent / frequent);
    }
    resize(capacity);
    return ticket;
  }

  @Override
  void reuse(int id, int time) {
    if (ArcLists.isMfu(headers.list(id))) {
      refresh(id, time);
    } else if (!isWithinPromoteDelay(id, time)) {
      lists.remove(id);
      enter(id, true, true, time);
    }
  }

  /** The paper's REPLACE. */
  @Override
  boolean prefersMru(int ticket) {
    double mru = (double) lists.mruBytes();
    return mru > mruTarget || (ticket == ArcLists.MFU_GHOST && mru == mruTarget);
  }
}
