package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.Headers.NIL;

import io.arcstore.arc.CacheFullException;
import io.arcstore.arc.internal.memory.Arena;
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
import java.util.concurrent.locks.Condition;

/** What follows from pins: their release, the throttle when they fill the cache, and leaks. */
final class Pins {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final int REPORTED_PINS = 8;
  private static final int UNBLOCKED = Integer.MAX_VALUE;

  private final Arc arc;
  private final Blocks blocks;
  private final Headers headers;
  private final Condition roomFreed;
  private final Map<Pin, Throwable> sites = Collections.synchronizedMap(new LinkedHashMap<>());
  private volatile boolean tracking;
  private volatile boolean everTracked;
  private long timeoutMillis;

  /**
   * The smallest length that found no room since room was last freed. Longer blocks are refused
   * without another walk over the pinned ones, and a release knows that it has someone to tell.
   */
  private volatile int blockedLength = UNBLOCKED;

  Pins(Arc arc) {
    this.arc = arc;
    this.blocks = arc.blocks;
    this.headers = arc.blocks.headers;
    this.roomFreed = arc.lock.newCondition();
  }

  void configure(Settings settings) {
    timeoutMillis = settings.get(Tunables.ARC_THROTTLE_TIMEOUT_MS);
    everTracked |= settings.get(Tunables.ARC_TRACK_PINS);
    tracking = settings.get(Tunables.ARC_TRACK_PINS);
  }

  /** Wraps a count that the caller has added to a header's pins. */
  Pin wrap(int id, boolean firstUse) {
    return wrap(id, headers.address(id), headers.length(id), firstUse);
  }

  Pin wrap(int id, long address, int length, boolean firstUse) {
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
    long state = headers.addPins(id, -1);
    boolean detached = (state & Headers.DETACHED) != 0;
    if ((state & Headers.PINS) == 0 && (detached || blockedLength != UNBLOCKED)) {
      lastReleased(id, detached);
    }
  }

  private void lastReleased(int id, boolean detached) {
    arc.lock.lock();
    try {
      if (detached) {
        blocks.destroy(id);
        arc.freeIfClosedAndUnpinned();
      }
      roomFreed();
    } finally {
      arc.lock.unlock();
    }
  }

  /** Returns a header with memory, or {@link Headers#NIL} at once. Under the lock. */
  int tryAllocate(int length, boolean forMfuGhost) {
    if (length >= blockedLength) {
      return NIL;
    }
    int id = arc.room.allocate(length, forMfuGhost);
    if (id == NIL) {
      // A pin released before this write is found by the second try, and a later one sees it.
      int before = blockedLength;
      blockedLength = length;
      id = arc.room.allocate(length, forMfuGhost);
      if (id == NIL) {
        arc.counters.add(Counter.EVICT_NOT_ENOUGH, 1);
      } else {
        blockedLength = before;
      }
    }
    return id;
  }

  /** Lets those who found no room try again. Under the lock. */
  void roomFreed() {
    if (blockedLength != UNBLOCKED) {
      blockedLength = UNBLOCKED;
      roomFreed.signalAll();
    }
  }

  /** Copies {@code data} to a detached block, waiting a bounded time for room. Under the lock. */
  Pin pinCopy(ByteBuffer data) throws CacheFullException {
    int length = data.remaining();
    long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(timeoutMillis);
    arc.drain();
    int id = tryAllocate(length, false);
    if (id == NIL) {
      arc.counters.add(Counter.MEMORY_THROTTLE_COUNT, 1);
    }
    while (id == NIL) {
      boolean signalled = Claims.await(roomFreed, deadline);
      arc.checkOpen();
      if (!signalled) {
        throw full(length);
      }
      arc.drain();
      id = tryAllocate(length, false);
    }
    blocks.fill(id, 0, data, data.position(), length);
    headers.resetState(id, Headers.DETACHED + 1);
    return wrap(id, false);
  }

  /** Adds up the pinned bytes. It reads every header, so it is for rare occasions. */
  long pinnedBytes() {
    long bytes = 0;
    for (int id = 1; id < blocks.limit(); id++) {
      bytes += headers.has(id, Headers.PINS) ? blocks.footprint(id) : 0;
    }
    return bytes;
  }

  void reportLeaks(long bytes) {
    LOG.log(Level.WARNING, "closed with " + Sizes.format(bytes) + " still pinned" + hint());
    oldestSites().forEach(site -> LOG.log(Level.WARNING, "a pin was not released", site));
  }

  private CacheFullException full(int length) {
    long pinned = pinnedBytes();
    var full =
        new CacheFullException(
            "no room for a block of %d bytes after %d ms: %d bytes (%s) are pinned, and the ARC is held to %s%s"
                .formatted(
                    length,
                    timeoutMillis,
                    pinned,
                    Sizes.format(pinned),
                    Sizes.format(arc.room.target.bytes()),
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
