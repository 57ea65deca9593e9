package io.arcstore.arc.internal.pin;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.CacheFullException;
import io.arcstore.arc.internal.budget.MemoryBudget;
import io.arcstore.arc.internal.lock.ArcLock;
import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.memory.HashChains;
import io.arcstore.arc.internal.policy.ArcCounter;
import io.arcstore.arc.internal.policy.ArcPolicy;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.arc.internal.table.Headers;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.tunables.internal.Tunables;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.IntConsumer;

/**
 * What follows from pins: their release, the wait for room when they fill the cache, counting them,
 * and freeing the memory after the last one of a closed cache.
 */
public final class Pins {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final int REPORTED_PINS = 8;
  private static final int UNBLOCKED = Integer.MAX_VALUE;

  /** Headers are dealt to so many groups, in runs of {@link #GROUP_RUN}. */
  private static final int GROUPS = 1024;

  private static final int GROUP_RUN = 64;

  private final ArcLock lock;
  private final BlockTable blocks;
  private final Headers headers;
  private final Condition roomFreed;

  @GuardedBy("lock")
  private final ArcPolicy policy;

  @GuardedBy("lock")
  private final MemoryBudget budget;

  @GuardedBy("lock")
  private final ArcCounter.Values counters;

  /**
   * 1 for each group in which a user has pinned a block since it was last found to have no pins.
   * Pins leave no other trace outside their headers, which keeps them cheap.
   */
  private final AtomicIntegerArray usedGroups = new AtomicIntegerArray(GROUPS);

  private final ReentrantLock countLock = new ReentrantLock();
  private final Map<Pin, Throwable> sites = Collections.synchronizedMap(new LinkedHashMap<>());
  private volatile boolean tracking;
  private volatile boolean everTracked;
  private volatile long timeoutMillis;

  /**
   * The smallest length that found no room since room was last freed. Longer blocks are refused
   * without another walk over the pinned ones, and a release knows that it has someone to tell.
   */
  private volatile int blockedLength = UNBLOCKED;

  @GuardedBy("lock")
  private boolean freeWhenUnpinned;

  public Pins(
      ArcLock lock,
      BlockTable blocks,
      ArcPolicy policy,
      MemoryBudget budget,
      ArcCounter.Values counters) {
    this.lock = lock;
    this.blocks = blocks;
    this.headers = blocks.headers;
    this.policy = policy;
    this.budget = budget;
    this.counters = counters;
    this.roomFreed = lock.newCondition();
  }

  public void configure(Settings settings) {
    timeoutMillis = settings.get(Tunables.ARC_THROTTLE_TIMEOUT_MS);
    tracking = settings.get(Tunables.ARC_TRACK_PINS);
    if (tracking) {
      everTracked = true;
    }
  }

  /** Makes {@link #forEachPinned} find a header that a user has just pinned. */
  public void notePinned(int id) {
    int group = id / GROUP_RUN & (GROUPS - 1);
    if (usedGroups.get(group) == 0) {
      usedGroups.set(group, 1);
    }
  }

  /** Wraps a count that the caller has added to a header's pins. */
  public Pin wrap(int id, boolean firstUse) {
    return wrap(id, headers.address(id), headers.length(id), firstUse);
  }

  public Pin wrap(int id, long address, int length, boolean firstUse) {
    ByteBuffer memory = blocks.arena.buffer(address);
    var pin = new Pin(this, id, memory, Arena.offset(address), length, firstUse);
    if (tracking) {
      sites.put(pin, new Throwable("pinned here by " + Thread.currentThread().getName()));
    }
    return pin;
  }

  void release(Pin pin, int id) {
    if (everTracked) {
      sites.remove(pin);
    }
    unpin(id);
  }

  /** Takes one count off a header's pins, and frees a detached block with its last. */
  public void unpin(int id) {
    long state = headers.addPins(id, -1);
    boolean detached = (state & Headers.DETACHED) != 0;
    if ((state & Headers.PINS) == 0 && (detached || blockedLength != UNBLOCKED)) {
      lock.lock();
      try {
        if (detached) {
          blocks.destroy(id);
          freeIfUnpinned();
        }
        roomFreed();
      } finally {
        lock.unlock();
      }
    }
  }

  /**
   * Returns a detached block with one pin, or at once {@link HashChains#NIL} if there is no room.
   */
  public int tryAllocate(int length, int ticket) {
    lock.lock();
    try {
      int id = length >= blockedLength ? NIL : budget.allocate(length, ticket);
      if (id == NIL && length < blockedLength) {
        // A pin released before this write is found by the second try, and a later one sees it.
        int before = blockedLength;
        blockedLength = length;
        id = budget.allocate(length, ticket);
        blockedLength = id == NIL ? length : before;
        counters.add(ArcCounter.EVICT_NOT_ENOUGH, id == NIL ? 1 : 0);
      }
      if (id != NIL) {
        headers.resetState(id, Headers.DETACHED + 1);
      }
      return id;
    } finally {
      lock.unlock();
    }
  }

  /** Lets those who found no room try again. The caller holds the lock. */
  public void roomFreed() {
    if (blockedLength != UNBLOCKED) {
      blockedLength = UNBLOCKED;
      roomFreed.signalAll();
    }
  }

  /** Pins a private copy of what remains in {@code data}, waiting a bounded time for room. */
  public Pin pinCopy(ByteBuffer data) throws CacheFullException {
    int length = data.remaining();
    int id = awaitRoom(length);
    if (id == NIL) {
      throw full(length);
    }
    notePinned(id);
    Pin pin = wrap(id, false);
    pin.writableBuffer().put(0, data, data.position(), length);
    return pin;
  }

  /**
   * Gives {@code action} each header that is pinned, under the lock. It looks only at the groups
   * that users have pinned in lately, one run of headers to each hold of the lock.
   */
  public void forEachPinned(IntConsumer action) {
    countLock.lock();
    try {
      for (int group = 0; group < GROUPS; group++) {
        if (usedGroups.get(group) != 0
            && usedGroups.getAndSet(group, 0) != 0
            && visit(group, action)) {
          usedGroups.set(group, 1);
        }
      }
    } finally {
      countLock.unlock();
    }
  }

  public long pinnedBytes() {
    var bytes = new AtomicLong();
    forEachPinned(id -> bytes.addAndGet(blocks.footprint(id)));
    return bytes.get();
  }

  /** Frees all memory now, or when the last pin goes. No hit is running, and none can start. */
  public void freeWhenUnpinned() {
    lock.lock();
    try {
      freeWhenUnpinned = true;
      freeIfUnpinned();
    } finally {
      lock.unlock();
    }
  }

  public void reportLeaks(long bytes) {
    LOG.log(Level.WARNING, "closed with " + Sizes.format(bytes) + " still pinned" + hint());
    oldestSites().forEach(site -> LOG.log(Level.WARNING, "a pin was not released", site));
  }

  private boolean visit(int group, IntConsumer action) {
    boolean any = false;
    boolean more = true;
    for (long run = (long) group * GROUP_RUN;
        more && lock.lockIfOpen();
        run += GROUPS * GROUP_RUN) {
      try {
        for (long id = Math.max(1, run); id < Math.min(blocks.limit(), run + GROUP_RUN); id++) {
          if (headers.has((int) id, Headers.PINS)) {
            any = true;
            action.accept((int) id);
          }
        }
        more = run + GROUPS * GROUP_RUN < blocks.limit();
      } finally {
        lock.unlock();
      }
      lock.letWaitersIn();
    }
    return any;
  }

  private int awaitRoom(int length) {
    long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(timeoutMillis);
    lock.lockOpen();
    try {
      policy.applyBufferedHits();
      int id = tryAllocate(length, ArcPolicy.NO_TICKET);
      counters.add(ArcCounter.MEMORY_THROTTLE_COUNT, id == NIL ? 1 : 0);
      while (id == NIL && ArcLock.await(roomFreed, deadline)) {
        lock.checkOpen();
        policy.applyBufferedHits();
        id = tryAllocate(length, ArcPolicy.NO_TICKET);
      }
      return id;
    } finally {
      lock.unlock();
    }
  }

  @GuardedBy("lock")
  private void freeIfUnpinned() {
    if (freeWhenUnpinned && blocks.arena.allocatedBytes() == 0) {
      blocks.close();
    }
  }

  private CacheFullException full(int length) {
    long pinned = pinnedBytes();
    long target;
    lock.lockOpen();
    try {
      target = budget.target.bytes();
    } finally {
      lock.unlock();
    }
    var full =
        new CacheFullException(
            "no room for a block of %d bytes after %d ms: %d bytes (%s) are pinned, and the ARC is held to %s%s"
                .formatted(
                    length,
                    timeoutMillis,
                    pinned,
                    Sizes.format(pinned),
                    Sizes.format(target),
                    hint()));
    oldestSites().forEach(full::addSuppressed);
    return full;
  }

  private String hint() {
    return tracking ? "" : "; set arc_track_pins=1 to see where pins are taken";
  }

  private List<Throwable> oldestSites() {
    synchronized (sites) {
      return sites.values().stream().limit(REPORTED_PINS).toList();
    }
  }
}
