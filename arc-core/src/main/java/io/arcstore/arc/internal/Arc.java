package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.Headers.NIL;

import io.arcstore.arc.CacheFullException;
import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.tunables.internal.HostMemory;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.LongSupplier;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * An off-heap ARC of blocks with 64-bit keys. It does no I/O: a caller who misses takes a {@link
 * Load}, reads the block from wherever it lives, and hands it in.
 */
public final class Arc implements AutoCloseable {

  /*
   * How the engine stays correct. This is the one place that says so.
   *
   * States. A header is in one of these, and only the holder of the lock moves it between them.
   *
   *   free -> building -> readable <-> seized -> ghost -> free
   *               |          |
   *               +------> detached -> free
   *
   *   readable   In the index, and on MRU, MFU, or the list of unused read-ahead. Hits copy it, pins
   *              hold it.
   *   seized     Being evicted, overwritten or moved. Never seen outside one hold of the lock.
   *   ghost      In the index and on a ghost list, with no memory.
   *   detached   In no index and on no list: an edit, or a block that was written or dropped while
   *              pinned. Its last pin frees it. Read-ahead is filled in this state too, with no lock
   *              held, and becomes readable if its load still stands by then.
   *
   * The state word holds the pins, a READABLE flag and a version. Pinning is a compare-and-set that
   * needs the flag; seizing is one that needs zero pins, clears the flag and raises the version. So
   * one of the two wins, and a pinned block is never moved, changed or freed.
   *
   * A hit takes no lock. It finds the header, copies the bytes, and then checks that the version is
   * the one it started with. If not, it may have copied anything, and it reports a miss; so may a
   * walk of the index that races with a change. The slow path looks again under the lock.
   *
   * A hit runs within a Lane, which does two jobs. It buffers the access for the policy: buffers are
   * drained by whoever finds one half full and the lock free, and before every decision to evict, and
   * no access is lost. And it shows that a hit is under way: reusing memory under a reader is
   * harmless, but returning it to the system is not, so that waits for the lanes to move on.
   *
   * Claims order loads and writes without holding the lock over I/O. A Load covers missing blocks,
   * and others who miss on them wait for it and share the result. A Fence covers blocks that are
   * being changed. It ends the loads in its range, so that a late one brings nothing in, and holds
   * off new loads and the L2ARC's feed. A write raises a fence, drops the L2ARC's copies, writes the
   * origin, changes the blocks here, and lowers the fence. The feed announces a block to its own
   * index before it copies the block from here, so a write either cancels that announcement or has
   * hidden the old bytes by then.
   *
   * Locks, in the order in which they are taken:
   *
   *   1. the pool's names   opening, closing, renaming and deleting; held over that I/O
   *   2. a file's writer    one write or truncation at a time; held over that I/O
   *   3. the L2ARC's feed   one writer of cache devices at a time; held over that I/O
   *   4. a device's ledger  held over appends and checkpoints
   *   5. the L2ARC's index  never held over I/O
   *   6. this lock          headers, lists, index, arena, claims and counters; never held over I/O
   *
   * A hit takes none, and a miss only the last two. Listeners run with none held.
   */

  /** What {@link #tryRead} returns when the bytes are not in RAM. */
  public static final int MISS = 0;

  public static final int HIT = 1;

  /** A hit that is the first use of a prefetched block. */
  public static final int FIRST_USE = 2;

  /** What {@link #tryReadUnlessSampled} returns for a read that is to be timed. */
  public static final int SAMPLED = -1;

  /**
   * A timed hit costs as much as several others, so only one in this many is. A prime, so as not to
   * keep step with a cycle of reads.
   */
  public static final int READS_PER_SAMPLE = 1021;

  public static final int MAX_BLOCK = Arena.MAX_EXTENT;

  /** A disk that takes longer than this over one request is not coming back. */
  private static final long CLAIM_PATIENCE_MINUTES = 5;

  final ReentrantLock lock = new BriefLock();
  final Counter.Values counters = new Counter.Values();
  final Claims claims = new Claims();
  final Blocks blocks;
  final Lanes lanes;
  final Policy policy;
  final Room room;
  final Pins pins;
  final Admissions admissions;
  final Callbacks callbacks;
  final LiveSettings settings;
  private final Headers headers;
  private final Hits hits;
  private final FeedScan feedScan;
  private final Housekeeper housekeeper;
  private volatile boolean closed;
  private boolean hitsEnded;

  private Arc(LiveSettings settings, Scheduler scheduler, LongSupplier available, long dataLimit)
      throws IOException {
    this.settings = settings;
    blocks = new Blocks();
    headers = blocks.headers;
    lanes = new Lanes(settings.current().get(Tunables.ZFS_ARC_MAX));
    policy = new Policy(blocks, counters, scheduler, this::evicting);
    room = new Room(blocks, policy, lanes, counters, dataLimit);
    pins = new Pins(this);
    admissions = new Admissions(this);
    callbacks = new Callbacks(this);
    hits = new Hits(this);
    feedScan = new FeedScan(this);
    housekeeper = new Housekeeper(this, scheduler, available, dataLimit);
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
   * #tryRead}; on a miss, {@link #tryLoad}, {@link Load#complete} and {@link Load#close}.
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

  /** Pins a private copy of what remains in {@code data}, waiting a bounded time for room. */
  public Pin pinCopy(ByteBuffer data) throws CacheFullException {
    lockOpen();
    try {
      return pins.pinCopy(data);
    } finally {
      lock.unlock();
    }
  }

  /**
   * Claims up to {@code maxBlocks} adjacent missing blocks from {@code key} on, or returns null if
   * that first one is in RAM or claimed.
   */
  public @Nullable Load tryLoad(long key, int maxBlocks) {
    lockOpen();
    try {
      if (blocks.resident(key) != NIL || claims.overlapping(key, key) != null) {
        return null;
      }
      long limit = maxBlocks == 1 ? key : claims.freeUpTo(key, key + maxBlocks - 1);
      long last = key;
      while (last < limit && blocks.resident(last + 1) == NIL) {
        last++;
      }
      var load = new Load(this, key, last);
      claims.add(load);
      return load;
    } finally {
      lock.unlock();
    }
  }

  /** Waits for the claim on a key to end, if there is one, and returns whether it was a load. */
  public boolean awaitClaim(long key) throws IOException {
    lockOpen();
    try {
      Claim claim = claims.overlapping(key, key);
      if (claim != null) {
        await(claim);
      }
      return claim instanceof Load;
    } finally {
      lock.unlock();
    }
  }

  /** Counts a read that was served by another's load. */
  public void countSharedLoad(int traits) {
    boolean metadata = Traits.has(traits, Traits.METADATA);
    Counter counter = metadata ? Counter.DEMAND_METADATA_IOHITS : Counter.DEMAND_DATA_IOHITS;
    whileOpen(() -> counters.add(counter, 1));
  }

  /** Claims a range in order to change it. Callers order their own fences where they overlap. */
  public Fence fence(long first, long last) {
    lockOpen();
    try {
      claims.spoilLoads(first, last);
      var fence = new Fence(this, first, last);
      claims.add(fence);
      return fence;
    } finally {
      lock.unlock();
    }
  }

  /** Adds memory held elsewhere to the bill, or returns false if pins leave no room for it. */
  public boolean tryCharge(long bytes) {
    lock.lock();
    try {
      if (closed) {
        return false;
      }
      drain();
      return room.tryCharge(bytes);
    } finally {
      lock.unlock();
    }
  }

  public void uncharge(long bytes) {
    whileOpen(
        () -> {
          room.uncharge(bytes);
          pins.roomFreed();
        });
  }

  /** Has whoever charges the bill look at the {@link #climate} before blocks go in their stead. */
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
  public Climate climate() {
    return housekeeper.climate();
  }

  /** Brings every {@link HitCounter} up to date. */
  public void settle() {
    whileOpen(lanes::book);
  }

  /** Gives each of the ARC's statistics to {@code sink}, by its arcstats name. */
  public void report(ObjLongConsumer<String> sink) {
    ArcReport.report(this, sink);
  }

  /** Throws {@link IllegalStateException} unless lists, index, memory and bill all add up. */
  public void checkInvariants() {
    whileOpen(() -> Audit.check(this));
  }

  /** Returns the memory to the system, but for what pins hold until they are released. */
  @Override
  public void close() {
    housekeeper.stop();
    whileOpen(
        () -> {
          closed = true;
          claims.endAll();
          pins.roomFreed();
          hitsEnded = lanes.close();
          long pinned = pins.pinnedBytes();
          if (pinned > 0) {
            pins.reportLeaks(pinned);
          }
          // A detached block whose last pin has just gone is still to be freed by that thread.
          long listed = blocks.lists.mruBytes() + blocks.lists.mfuBytes();
          if (pinned > 0 || blocks.arena.allocatedBytes() > listed) {
            forgetAll();
            freeIfClosedAndUnpinned();
          } else if (hitsEnded) {
            blocks.close();
          }
        });
  }

  boolean isClosed() {
    return closed;
  }

  void checkOpen() {
    if (closed) {
      throw new IllegalStateException("the cache is closed");
    }
  }

  /** Runs {@code action} under the lock, or returns false if the cache is closed. */
  boolean whileOpen(Runnable action) {
    lock.lock();
    try {
      if (closed) {
        return false;
      }
      action.run();
      return true;
    } finally {
      lock.unlock();
    }
  }

  /** Applies the buffered accesses. Under the lock. */
  void drain() {
    hits.drain();
  }

  boolean isThrottlingWrites() {
    boolean throttling =
        room.target.isShort() && !settings.current().get(Tunables.ZFS_ARC_MEMORY_THROTTLE_DISABLE);
    counters.add(Counter.MEMORY_THROTTLE_COUNT, throttling ? 1 : 0);
    return throttling;
  }

  long metaPruneBytes() {
    return settings.current().get(Tunables.ZFS_ARC_META_PRUNE);
  }

  void freeIfClosedAndUnpinned() {
    if (closed && hitsEnded && blocks.arena.allocatedBytes() == 0) {
      blocks.close();
    }
  }

  private void forgetAll() {
    for (int list = Lists.MRU_DATA; list <= Lists.MFU_GHOST; list++) {
      while (blocks.lists.size(list) > 0) {
        blocks.forget(blocks.lists.oldest(list));
      }
    }
    if (hitsEnded) {
      room.giveBackAll();
    }
  }

  private void evicting(int id) {
    feedScan.countEviction(id);
    callbacks.evicted(headers.key(id));
  }

  void lockOpen() {
    lock.lock();
    if (closed) {
      lock.unlock();
      checkOpen();
    }
  }

  private void await(Claim claim) throws IOException {
    if (claim.owner.equals(Thread.currentThread())) {
      throw new IllegalStateException("a loader asked for the block that it is loading");
    }
    Condition ended = claim.waiters == null ? lock.newCondition() : claim.waiters;
    claim.waiters = ended;
    long deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(CLAIM_PATIENCE_MINUTES);
    while (!claim.ended) {
      if (!Claims.await(ended, deadline) && !claim.ended) {
        throw new IOException(
            "%s has been reading or writing this block for %d minutes"
                .formatted(claim.owner.getName(), CLAIM_PATIENCE_MINUTES));
      }
    }
  }
}
