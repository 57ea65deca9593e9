package io.arcstore.arc.internal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.access.BlockWriter;
import io.arcstore.arc.internal.access.Callbacks;
import io.arcstore.arc.internal.access.Claims;
import io.arcstore.arc.internal.access.HitPath;
import io.arcstore.arc.internal.budget.MemoryBudget;
import io.arcstore.arc.internal.budget.TargetSize;
import io.arcstore.arc.internal.buffer.StripedReadBuffer;
import io.arcstore.arc.internal.feed.ShardScan;
import io.arcstore.arc.internal.lock.ArcLock;
import io.arcstore.arc.internal.memory.DeferredRelease;
import io.arcstore.arc.internal.pin.Pins;
import io.arcstore.arc.internal.policy.ArcCounter;
import io.arcstore.arc.internal.policy.ArcLists;
import io.arcstore.arc.internal.policy.ArcPolicy;
import io.arcstore.arc.internal.policy.ClassicArc;
import io.arcstore.arc.internal.policy.GatedArc;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.arc.internal.table.Headers;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.util.function.BiPredicate;

/** A whole ARC for a share of the keys and of the memory, with a lock of its own. */
final class ArcShard {

  /*
   * How a shard stays correct.
   *
   * States. A header is in one of these, and only the holder of the lock moves it between them.
   *
   *   free <-> detached <-> readable <-> locked -> ghost -> free
   *
   *   detached   In no index and on no list, and pinned: a block that is being filled, an edit, or a
   *              block that was written or dropped while pinned. Its last pin frees it.
   *   readable   In the index and on one of the policy's lists. Hits copy it, and pins hold it.
   *   locked     Hidden from readers while it is evicted, moved or overwritten. Only a block that is
   *              being overwritten stays so while the lock is free, and its writer has it pinned.
   *   ghost      In the index and on a ghost list, with no memory.
   *
   * The state word holds the pins, a READABLE flag and a version. Pinning is a compare-and-set that
   * needs the flag. Locking is one that needs zero pins, clears the flag and raises the version. So
   * one of the two wins, and a pinned block is never moved, changed or freed.
   *
   * A hit takes no lock. It finds the header, copies the bytes, and then checks that the version is
   * the one it started with. If not, it may have copied anything, and it reports a miss; so may a
   * walk of the index that races with a change. The slow path looks again under the lock.
   *
   * A hit occupies a ReadBuffer while it runs, for two reasons. The buffer holds the access for the
   * policy: buffers are drained by whoever finds one half full and the lock free, and before every
   * decision to evict, so no access is lost. And it shows that a hit is under way: reusing memory
   * under a reader is harmless, but returning it to the system is not, so that waits for those hits.
   *
   * Claims order loads and writes without holding the lock over I/O. Others who miss on the blocks
   * of a LoadClaim wait for it and share the result. A WriteClaim ends the loads in its range, so
   * that a late one brings nothing in, and holds off new loads and the L2ARC's feed. A write takes
   * its claim, drops the L2ARC's copies, writes the origin, changes the blocks here, and ends the
   * claim. The feed announces a block to its own index before it copies the block from here, so a
   * write either cancels that announcement or has hidden the old bytes by then.
   *
   * A shard has one lock, and no thread holds two shards' locks. It guards the headers, index, arena,
   * policy, budget, claims and counters, whose classes do no locking of their own. It is never held
   * over disk I/O, nor while a loaded or written block is copied. It is held while the arena moves
   * blocks to open a hole, and while a miss returns memory to make room for the tables.
   * docs/architecture.md has its place among the pool's locks.
   * Users' listeners run with no lock held.
   */

  final ArcLock lock = new ArcLock();
  final HitPath hits;
  final Pins pins;
  final Claims claims;
  final ShardScan scan;
  final ArcReport report;
  final StripedReadBuffer buffers;

  @GuardedBy("lock")
  final BlockTable blocks;

  @GuardedBy("lock")
  final ArcPolicy policy;

  @GuardedBy("lock")
  private final MemoryBudget budget;

  @GuardedBy("lock")
  private final ArcCounter.Values counters = new ArcCounter.Values();

  ArcShard(
      int shards, long dataLimit, Callbacks callbacks, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    var headers = new Headers();
    var lists = new ArcLists(headers);
    blocks = new BlockTable(headers, lists);
    buffers = new StripedReadBuffer(settings.current().get(Tunables.ZFS_ARC_MAX) / shards);
    policy =
        settings.current().get(Tunables.ARC_POLICY).equals("classic")
            ? new ClassicArc(blocks, lists, buffers, counters, scheduler)
            : new GatedArc(blocks, lists, buffers, counters, scheduler);
    budget = new MemoryBudget(blocks, policy, buffers, counters, new TargetSize(shards), dataLimit);
    pins = new Pins(lock, blocks, policy, budget, counters);
    hits = new HitPath(lock, blocks, buffers, policy, pins);
    var writer = new BlockWriter(lock, blocks, policy, budget, pins, callbacks, counters, settings);
    claims = new Claims(lock, blocks, writer);
    scan = new ShardScan(lock, blocks, policy, pins, claims, counters);
    report = new ArcReport(lock, blocks, policy, budget, pins, buffers, counters);
    writer.onLoad(scan::loaded);
    policy.onEviction(
        id -> {
          scan.evicting(id);
          callbacks.evicted(headers.key(id));
        });
  }

  /** Takes steps under the lock until one returns false, letting go of the lock between them. */
  void repeat(BiPredicate<ArcPolicy, MemoryBudget> step) {
    while (DeferredRelease.after(() -> takeStep(step))) {
      lock.letWaitersIn();
    }
  }

  private boolean takeStep(BiPredicate<ArcPolicy, MemoryBudget> step) {
    if (!lock.lockIfOpen()) {
      return false;
    }
    try {
      policy.applyBufferedHits();
      boolean more = step.test(policy, budget);
      pins.roomFreed();
      return more;
    } finally {
      lock.unlock();
    }
  }

  @SuppressWarnings("GuardedBy") // evictedBytes needs no lock
  boolean hasEvicted() {
    return policy.evictedBytes() > 0;
  }

  ArcStatus status() {
    lock.lock();
    try {
      return new ArcStatus(
          budget.greatestCapacity(), budget.greatestSize(), hasEvicted(), budget.target.isShort());
    } finally {
      lock.unlock();
    }
  }

  void countSharedLoad(int flags) {
    boolean metadata = BlockFlags.has(flags, BlockFlags.METADATA);
    lock.lock();
    try {
      counters.add(metadata ? ArcCounter.DEMAND_METADATA_IOHITS : ArcCounter.DEMAND_DATA_IOHITS, 1);
    } finally {
      lock.unlock();
    }
  }

  boolean tryCharge(long bytes) {
    if (!lock.lockIfOpen()) {
      return false;
    }
    try {
      policy.applyBufferedHits();
      return budget.tryCharge(bytes);
    } finally {
      lock.unlock();
    }
  }

  void uncharge(long bytes) {
    lock.lock();
    try {
      budget.uncharge(bytes);
      pins.roomFreed();
    } finally {
      lock.unlock();
    }
  }

  long freeBytes() {
    lock.lock();
    try {
      return budget.greatestCapacity() - blocks.arena.allocatedBytes();
    } finally {
      lock.unlock();
    }
  }

  void checkInvariants() {
    if (!lock.lockIfOpen()) {
      return;
    }
    try {
      blocks.checkInvariants();
      policy.checkInvariants();
      if (budget.size() > budget.target.bytes() && pinnedBytes() == 0) {
        throw new IllegalStateException(
            "the size is " + budget.size() + ", over the target of " + budget.target.bytes());
      }
    } finally {
      lock.unlock();
    }
  }

  void close() {
    if (!lock.lockIfOpen()) {
      return;
    }
    try {
      lock.markClosed();
      claims.endAll();
      pins.roomFreed();
      boolean hitsEnded = buffers.close();
      policy.close();
      long pinned = pinnedBytes();
      if (pinned > 0) {
        pins.reportLeaks(pinned);
      }
      // A detached block whose last pin has just gone is still to be freed by that thread.
      if (pinned > 0 || blocks.arena.allocatedBytes() > policy.residentBytes()) {
        forgetAll(hitsEnded);
      } else if (hitsEnded) {
        blocks.close();
      }
    } finally {
      lock.unlock();
    }
  }

  @GuardedBy("lock")
  private void forgetAll(boolean hitsEnded) {
    for (int id = 1; id < blocks.limit(); id++) {
      if (blocks.isIndexed(id)) {
        blocks.forget(id);
      }
    }
    if (hitsEnded) {
      budget.giveBackAll();
      pins.freeWhenUnpinned();
    }
  }

  /** Reads every header, and so counts the engine's own pins too. */
  @GuardedBy("lock")
  private long pinnedBytes() {
    long bytes = 0;
    for (int id = 1; id < blocks.limit(); id++) {
      bytes += blocks.headers.has(id, Headers.PINS) ? blocks.footprint(id) : 0;
    }
    return bytes;
  }
}
