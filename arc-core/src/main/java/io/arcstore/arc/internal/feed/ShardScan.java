package io.arcstore.arc.internal.feed;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.access.Claims;
import io.arcstore.arc.internal.lock.ArcLock;
import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.arc.internal.pin.Pins;
import io.arcstore.arc.internal.policy.ArcCounter;
import io.arcstore.arc.internal.policy.ArcPolicy;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.arc.internal.table.HeaderList;
import io.arcstore.arc.internal.table.Headers;
import io.arcstore.arc.internal.table.Headers.Mark;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.IntPredicate;

/**
 * One shard's part of a {@link FeedScan}.
 *
 * <p>{@link #select} sweeps each of the policy's queues from its eviction end, and resumes where it
 * stopped. Blocks that are on a device are so passed once, and count for nothing against the
 * headroom: a long tail of them cannot starve the feed. A sweep starts over only when it has left
 * something behind and eviction is going on, so an idle cache stops writing even to a device that
 * is smaller than it.
 */
public final class ShardScan {
  private static final int STEPS_PER_HOLD = 256;
  private static final int MOST_KEYS = 1 << 18;

  private final ArcLock lock;
  private final Headers headers;
  private final Pins pins;
  private final Claims claims;
  private final List<Sweep> sweeps;

  @GuardedBy("lock")
  private final BlockTable blocks;

  @GuardedBy("lock")
  private final ArcPolicy policy;

  @GuardedBy("lock")
  private final ArcCounter.Values counters;

  private volatile FeedScan.Listener listener = (key, flags) -> false;
  private long evictedBytesSeen;

  /** Where the sweep of one queue stands. Guarded by the lock. */
  private static final class Sweep {
    final HeaderList queue;

    /** The bytes of ineligible blocks behind the cursor. */
    long passedBytes;

    boolean leftBehind;
    boolean rewindWanted;

    Sweep(HeaderList queue) {
      this.queue = queue;
    }
  }

  public ShardScan(
      ArcLock lock,
      BlockTable blocks,
      ArcPolicy policy,
      Pins pins,
      Claims claims,
      ArcCounter.Values counters) {
    this.lock = lock;
    this.blocks = blocks;
    this.headers = blocks.headers;
    this.policy = policy;
    this.pins = pins;
    this.claims = claims;
    this.counters = counters;
    sweeps = policy.queues().stream().map(Sweep::new).toList();
  }

  void listen(FeedScan.Listener l2arc) {
    listener = l2arc;
    reconsider();
  }

  void reconsider() {
    lock.lock();
    try {
      sweeps.forEach(sweep -> sweep.rewindWanted = true);
    } finally {
      lock.unlock();
    }
  }

  void select(Selection selection, boolean fromHeads) {
    begin(selection);
    for (Sweep sweep : sweeps) {
      selection.startQueue();
      rewindIfDue(sweep, selection);
      boolean more = fromHeads;
      while (more && selection.canGoOn()) {
        more = descend(sweep.queue, selection);
      }
      more = true;
      while (more && selection.canGoOn()) {
        more = sweep(sweep, selection);
      }
    }
  }

  void selectNearEviction(Selection selection, IntPredicate wanted) {
    begin(selection);
    for (Sweep sweep : sweeps) {
      selection.startQueue();
      boolean more = true;
      while (more && selection.canGoOn()) {
        more = ascend(sweep.queue, selection, wanted);
      }
    }
  }

  long shortestStayBytes() {
    lock.lock();
    try {
      return policy.shortestStayBytes();
    } finally {
      lock.unlock();
    }
  }

  int copy(long key, ByteBuffer target) {
    int id;
    int flags;
    ByteBuffer memory;
    if (!lock.lockIfOpen()) {
      return -1;
    }
    try {
      id = blocks.resident(key);
      if (id == NIL || claims.isBeingWritten(key, key)) {
        return -1;
      }
      headers.addPins(id, 1);
      flags = headers.flags(id);
      memory = blocks.view(id).limit(headers.length(id));
    } finally {
      lock.unlock();
    }
    try {
      target.clear().put(memory).flip();
    } finally {
      pins.unpin(id);
    }
    return flags;
  }

  boolean isResident(long key) {
    lock.lock();
    try {
      return !lock.isClosed() && blocks.resident(key) != NIL;
    } finally {
      lock.unlock();
    }
  }

  boolean isBeingWritten(long first, long last) {
    return claims.isBeingWritten(first, last);
  }

  void giveBack(long key) {
    lock.lock();
    try {
      int id = lock.isClosed() ? NIL : blocks.resident(key);
      if (id != NIL) {
        headers.mark(id, Mark.ON_L2, false);
        sweepOf(id).rewindWanted = true;
      }
    } finally {
      lock.unlock();
    }
  }

  int overwritten(LongList keys) {
    int resident = 0;
    for (int from = 0; from < keys.size() && lock.lockIfOpen(); from += STEPS_PER_HOLD) {
      try {
        for (int i = from; i < Math.min(keys.size(), from + STEPS_PER_HOLD); i++) {
          int id = blocks.resident(keys.getLong(i));
          if (id != NIL) {
            headers.mark(id, Mark.ON_L2, false);
            headers.mark(id, Mark.WAS_ON_L2, true);
            if (headers.has(id, Headers.FREQUENT)) {
              headers.mark(id, Mark.REUSED, true);
            }
            sweepOf(id).leftBehind = true;
            resident++;
          }
        }
      } finally {
        lock.unlock();
      }
    }
    return resident;
  }

  void forgetCopies() {
    int id = Integer.MAX_VALUE;
    while (id > NIL && lock.lockIfOpen()) {
      try {
        id = Math.min(id, blocks.limit() - 1);
        for (int step = 0; step < 16 * STEPS_PER_HOLD && id > NIL; step++, id--) {
          headers.mark(id, Mark.ON_L2, false);
          headers.mark(id, Mark.WAS_ON_L2, false);
        }
      } finally {
        lock.unlock();
      }
      lock.letWaitersIn();
    }
    reconsider();
  }

  /** Tells the listener of a block that has come in. The caller holds the lock. */
  public void loaded(int id) {
    if (listener.loaded(headers.key(id), Arena.footprint(headers.length(id)), headers.flags(id))) {
      headers.mark(id, Mark.REUSED, true);
    }
  }

  /** Counts what an eviction costs the L2ARC, and tells the listener. */
  public void evicting(int id) {
    lock.lock();
    try {
      int flags = headers.flags(id);
      boolean eligible = listener.isEligible(headers.key(id), flags);
      ArcCounter counter;
      if (BlockFlags.has(flags, BlockFlags.ON_L2)) {
        counter = ArcCounter.EVICT_L2_CACHED;
      } else if (!eligible) {
        counter = ArcCounter.EVICT_L2_INELIGIBLE;
      } else {
        boolean frequent = BlockFlags.has(flags, BlockFlags.FREQUENT);
        counter = frequent ? ArcCounter.EVICT_L2_ELIGIBLE_MFU : ArcCounter.EVICT_L2_ELIGIBLE_MRU;
      }
      counters.add(counter, blocks.footprint(id));
      listener.evicted(headers.key(id), blocks.footprint(id), flags, eligible);
    } finally {
      lock.unlock();
    }
  }

  private void begin(Selection selection) {
    lock.lock();
    try {
      if (!lock.isClosed()) {
        policy.applyBufferedHits();
      }
      long evicted = policy.evictedBytes() - evictedBytesSeen;
      evictedBytesSeen += evicted;
      selection.rewriteBytes = evicted;
    } finally {
      lock.unlock();
    }
  }

  private void rewindIfDue(Sweep sweep, Selection selection) {
    if (!lock.lockIfOpen()) {
      return;
    }
    try {
      boolean ended = sweep.queue.atCursor() == NIL || sweep.passedBytes >= selection.headroom;
      if (sweep.rewindWanted || (ended && sweep.leftBehind && selection.rewriteBytes > 0)) {
        sweep.queue.setCursorAfter(NIL);
        sweep.passedBytes = 0;
        sweep.leftBehind = false;
        sweep.rewindWanted = false;
      }
    } finally {
      lock.unlock();
    }
  }

  // Each of the next three takes some steps in one hold, and returns whether there are more.

  /** Takes the run of new blocks at the head. The sweep finds whatever lies below it. */
  private boolean descend(HeaderList queue, Selection selection) {
    if (!lock.lockIfOpen()) {
      return false;
    }
    try {
      int id = selection.steps == 0 ? queue.newest() : blocks.resident(selection.resumeKey);
      for (int step = 0; step < STEPS_PER_HOLD; step++, selection.steps++) {
        if (id == NIL || !queue.contains(id) || !isWanted(id, selection) || !take(id, selection)) {
          return false;
        }
        id = headers.older(id);
      }
      selection.resumeKey = id == NIL ? 0 : headers.key(id);
      return id != NIL;
    } finally {
      lock.unlock();
    }
  }

  private boolean sweep(Sweep sweep, Selection selection) {
    if (!lock.lockIfOpen()) {
      return false;
    }
    try {
      for (int step = 0; step < STEPS_PER_HOLD; step++, selection.steps++) {
        int id = sweep.queue.atCursor();
        if (id == NIL || sweep.passedBytes >= selection.headroom) {
          return false;
        }
        if (isWanted(id, selection)) {
          if (!take(id, selection)) {
            return false;
          }
        } else if (!headers.isMarked(id, Mark.ON_L2)) {
          sweep.leftBehind = true;
          sweep.passedBytes += isEligible(id) ? 0 : blocks.footprint(id);
        }
        sweep.queue.setCursorAfter(id);
      }
      return true;
    } finally {
      lock.unlock();
    }
  }

  private boolean ascend(HeaderList queue, Selection selection, IntPredicate wanted) {
    if (!lock.lockIfOpen()) {
      return false;
    }
    try {
      int id = selection.steps == 0 ? queue.oldest() : blocks.resident(selection.resumeKey);
      for (int step = 0; step < STEPS_PER_HOLD; step++, selection.steps++) {
        if (id == NIL || !queue.contains(id) || selection.examinedBytes >= selection.headroom) {
          return false;
        }
        if (policy.wouldSpare(id)) {
          selection.examinedBytes += blocks.footprint(id) / 8;
        } else if (!(isWanted(id, selection)
            && wanted.test(headers.flags(id))
            && take(id, selection))) {
          selection.examinedBytes += blocks.footprint(id);
        }
        id = headers.newer(id);
      }
      selection.resumeKey = id == NIL ? 0 : headers.key(id);
      return id != NIL;
    } finally {
      lock.unlock();
    }
  }

  private Sweep sweepOf(int id) {
    return sweeps.stream().filter(sweep -> sweep.queue.contains(id)).findAny().orElseThrow();
  }

  private boolean isEligible(int id) {
    return listener.isEligible(headers.key(id), headers.flags(id));
  }

  private boolean isWanted(int id, Selection selection) {
    return !headers.isMarked(id, Mark.ON_L2)
        && (selection.rewriteBytes > 0 || !headers.isMarked(id, Mark.WAS_ON_L2))
        && isEligible(id);
  }

  @GuardedBy("lock")
  private boolean take(int id, Selection selection) {
    int bytes = blocks.footprint(id);
    selection.full |=
        selection.keys.size() == MOST_KEYS
            || (selection.bytes > 0 && selection.bytes + bytes > selection.budget);
    if (selection.full || selection.examinedBytes >= selection.headroom) {
      return false;
    }
    headers.mark(id, Mark.ON_L2, true);
    selection.keys.addLong(headers.key(id));
    selection.bytes += bytes;
    selection.rewriteBytes -= headers.isMarked(id, Mark.WAS_ON_L2) ? bytes : 0;
    selection.examinedBytes += bytes;
    return true;
  }
}
