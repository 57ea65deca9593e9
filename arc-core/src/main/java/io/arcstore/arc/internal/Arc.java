package io.arcstore.arc.internal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.CacheFullException;
import io.arcstore.arc.internal.access.BlockWriter;
import io.arcstore.arc.internal.access.Callbacks;
import io.arcstore.arc.internal.access.Claims;
import io.arcstore.arc.internal.access.HitPath;
import io.arcstore.arc.internal.access.LoadClaim;
import io.arcstore.arc.internal.access.WriteClaim;
import io.arcstore.arc.internal.budget.MemoryBudget;
import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.buffer.StripedReadBuffer;
import io.arcstore.arc.internal.feed.FeedScan;
import io.arcstore.arc.internal.lock.ArcLock;
import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.memory.MemorySources;
import io.arcstore.arc.internal.pin.Pin;
import io.arcstore.arc.internal.pin.Pins;
import io.arcstore.arc.internal.policy.ArcCounter;
import io.arcstore.arc.internal.policy.ArcLists;
import io.arcstore.arc.internal.policy.ArcPolicy;
import io.arcstore.arc.internal.policy.ClassicArc;
import io.arcstore.arc.internal.policy.GatedArc;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.arc.internal.table.Headers;
import io.arcstore.tunables.internal.HostMemory;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.function.LongSupplier;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * An off-heap ARC of blocks with 64-bit keys. It does no I/O: a caller who misses takes a {@link
 * LoadClaim}, reads the block from wherever it lives, and hands it in.
 */
public final class Arc implements AutoCloseable {

  /*
   * How the ARC stays correct.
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
   * There is one lock. It guards the headers, index, arena, policy, budget, claims and counters,
   * whose classes do no locking of their own. It is never held over disk I/O, nor while a loaded or
   * written block is copied. It is held while the arena moves blocks to open a hole, and while
   * memory is returned to the system. docs/architecture.md has its place among the pool's locks.
   * Users' listeners run with no lock held.
   */

  /** See {@link HitPath#MISS}. */
  public static final int MISS = HitPath.MISS;

  public static final int HIT = HitPath.HIT;
  public static final int FIRST_USE = HitPath.FIRST_USE;
  public static final int SAMPLED = HitPath.SAMPLED;
  public static final int MAX_BLOCK = Arena.MAX_EXTENT;

  final ArcLock lock = new ArcLock();
  final Claims claims;
  final LiveSettings settings;

  @GuardedBy("lock")
  final BlockTable blocks;

  @GuardedBy("lock")
  final ArcPolicy policy;

  @GuardedBy("lock")
  private final MemoryBudget budget;

  @GuardedBy("lock")
  private final ArcCounter.Values counters = new ArcCounter.Values();

  private final StripedReadBuffer buffers;
  private final Pins pins;
  private final Callbacks callbacks;
  private final HitPath hits;
  private final FeedScan feedScan;
  private final Housekeeper housekeeper;
  private final ArcReport report;

  private Arc(LiveSettings settings, Scheduler scheduler, LongSupplier available, long dataLimit)
      throws IOException {
    this.settings = settings;
    var headers = new Headers();
    var lists = new ArcLists(headers);
    blocks = new BlockTable(headers, lists);
    buffers = new StripedReadBuffer(settings.current().get(Tunables.ZFS_ARC_MAX));
    policy =
        settings.current().get(Tunables.ARC_POLICY).equals("classic")
            ? new ClassicArc(blocks, lists, buffers, counters, scheduler)
            : new GatedArc(blocks, lists, buffers, counters, scheduler);
    budget = new MemoryBudget(blocks, policy, buffers, counters, dataLimit);
    pins = new Pins(lock, blocks, policy, budget, counters);
    callbacks = new Callbacks(lock, counters, settings);
    hits = new HitPath(lock, blocks, buffers, policy, pins);
    var writer = new BlockWriter(lock, blocks, policy, budget, pins, callbacks, counters, settings);
    claims = new Claims(lock, blocks, writer);
    feedScan = new FeedScan(lock, blocks, policy, pins, claims, counters);
    housekeeper =
        new Housekeeper(
            lock, policy, budget, pins, callbacks, settings, scheduler, available, dataLimit);
    report = new ArcReport(lock, blocks, policy, budget, pins, buffers, counters);
    writer.onLoad(feedScan::loaded);
    policy.onEviction(
        id -> {
          feedScan.evicting(id);
          callbacks.evicted(headers.key(id));
        });
  }

  /**
   * Opens a cache.
   *
   * @param availableMemory the bytes that the host has to spare, or null to ask the host
   */
  public static Arc open(
      LiveSettings settings, Scheduler scheduler, @Nullable LongSupplier availableMemory)
      throws IOException {
    LongSupplier available =
        availableMemory == null ? HostMemory.system()::availableBytes : availableMemory;
    return new Arc(settings, scheduler, available, Long.MAX_VALUE).start();
  }

  /**
   * Opens a cache with the paper's setting: room for exactly so many bytes of blocks, whatever its
   * bookkeeping takes and whatever {@code zfs_arc_max} says. To touch a block, call {@link
   * #tryRead}; on a miss, {@link #tryLoad}, {@link LoadClaim#complete} and {@link LoadClaim#close}.
   */
  public static Arc withRoomFor(long dataBytes, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    return new Arc(settings, scheduler, () -> Long.MAX_VALUE, dataBytes).start();
  }

  private Arc start() {
    housekeeper.start();
    return this;
  }

  /**
   * Copies part of a block to {@code target} at {@code index}, without moving its position. After a
   * miss, that part of the target may hold anything.
   *
   * @param counter whose hit it is, or null if this read was counted already
   * @return {@link #MISS}, also if the block is too short; {@link #HIT}; or {@link #FIRST_USE}
   */
  public int tryRead(
      long key,
      int offset,
      ByteBuffer target,
      int index,
      int length,
      @Nullable HitCounter counter) {
    return hits.tryRead(key, offset, target, index, length, counter, false);
  }

  /** Reads as {@link #tryRead} does, but now and then only returns {@link #SAMPLED}. */
  public int tryReadUnlessSampled(
      long key, int offset, ByteBuffer target, int index, int length, HitCounter counter) {
    return hits.tryRead(key, offset, target, index, length, counter, true);
  }

  /**
   * Pins a block, or returns null if it is not in RAM.
   *
   * @param counter whose hit it is, or null if this read was counted already
   */
  public @Nullable Pin tryPin(long key, @Nullable HitCounter counter) {
    return hits.tryPin(key, counter);
  }

  /** See {@link Pins#pinCopy}. */
  public Pin pinCopy(ByteBuffer data) throws CacheFullException {
    return pins.pinCopy(data);
  }

  /** See {@link Claims#tryLoad}. */
  public @Nullable LoadClaim tryLoad(long key, int maxBlocks) {
    return claims.tryLoad(key, maxBlocks);
  }

  /** See {@link Claims#await}. */
  public boolean awaitClaim(long key) throws IOException {
    return claims.await(key);
  }

  /** See {@link Claims#claimForWrite}. */
  public WriteClaim claimForWrite(long first, long last) {
    return claims.claimForWrite(first, last);
  }

  /** Counts a read that was served by another's load. */
  public void countSharedLoad(int flags) {
    boolean metadata = BlockFlags.has(flags, BlockFlags.METADATA);
    lock.lock();
    try {
      counters.add(metadata ? ArcCounter.DEMAND_METADATA_IOHITS : ArcCounter.DEMAND_DATA_IOHITS, 1);
    } finally {
      lock.unlock();
    }
  }

  /** Adds memory held elsewhere to the bill, or returns false if pins leave no room for it. */
  public boolean tryCharge(long bytes) {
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

  public void uncharge(long bytes) {
    lock.lock();
    try {
      budget.uncharge(bytes);
      pins.roomFreed();
    } finally {
      lock.unlock();
    }
  }

  /** Returns how many more bytes of blocks would fit with nothing evicted. */
  public long freeBytes() {
    lock.lock();
    try {
      return budget.greatestCapacity() - blocks.arena.allocatedBytes();
    } finally {
      lock.unlock();
    }
  }

  /** Has whoever charges the bill look at the {@link #status} before blocks go in their stead. */
  public void beforeShrinking(Runnable action) {
    housekeeper.beforeShrinking = action;
  }

  public Callbacks callbacks() {
    return callbacks;
  }

  public FeedScan feedScan() {
    return feedScan;
  }

  /** Returns the sizes that the layers above steer by. They may lag by a moment. */
  public ArcStatus status() {
    return housekeeper.status();
  }

  /** Brings every {@link HitCounter} up to date. */
  public void updateHitCounters() {
    buffers.flushHitCounts();
  }

  /** Gives each of the ARC's statistics to {@code sink}, by its arcstats name. */
  public void report(ObjLongConsumer<String> sink) {
    report.writeTo(sink);
  }

  /** Throws {@link IllegalStateException} unless lists, index, memory and bill all add up. */
  public void checkInvariants() {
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

  /** Returns the memory to the system, but for what pins hold until they are released. */
  @Override
  public void close() {
    housekeeper.stop();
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
    MemorySources.trim();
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
