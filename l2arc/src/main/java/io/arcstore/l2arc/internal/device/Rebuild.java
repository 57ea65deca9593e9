package io.arcstore.l2arc.internal.device;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.l2arc.internal.catalog.LogWalk;
import io.arcstore.l2arc.internal.catalog.PageTable;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.l2arc.internal.index.DeviceFiles;
import io.arcstore.l2arc.internal.index.DeviceIndex;
import io.arcstore.l2arc.internal.index.IndexBudget;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Restores a device's index from its log, newest pages first. If RAM runs out, the oldest pages are
 * left out. It reads no block. A page that is damaged costs its own entries and no others. The
 * caller holds the feed lock.
 */
final class Rebuild {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final int PAGES_PER_STEP = 128;

  private final TimedDevice device;
  private final DeviceHealth health;
  private final L2Layout layout;
  private final L2Counters counters;
  private final BriefLock lock;

  @GuardedBy("lock")
  private final DeviceIndex index;

  @GuardedBy("lock")
  private final DeviceFiles files;

  @GuardedBy("lock")
  private final IndexBudget budget;

  /** Every page from this one on has been dealt with. */
  private long doneFrom;

  Rebuild(
      TimedDevice device,
      DeviceHealth health,
      DeviceIndex index,
      DeviceFiles files,
      IndexBudget budget,
      BriefLock indexLock,
      L2Counters counters) {
    this.device = device;
    this.health = health;
    this.index = index;
    this.files = files;
    this.budget = budget;
    this.lock = indexLock;
    this.counters = counters;
    layout = index.catalog.layout;
    doneFrom = index.catalog.nextPage;
  }

  /** Restores one read's worth, and returns whether there is more. */
  boolean step() {
    boolean backed = false;
    while (!backed && health.state() == DeviceState.REBUILDING) {
      backed = tryBackOnePage();
    }
    if (health.state() == DeviceState.REBUILDING) {
      readRun();
    }
    return health.state() == DeviceState.REBUILDING;
  }

  /** Gets memory for a page or drops the oldest, and returns whether all pages have theirs. */
  private boolean tryBackOnePage() {
    lock.lock();
    try {
      if (!index.isBacked() && !tryBackNextRow()) {
        counters.add(L2Counters.Name.REBUILD_LOWMEM, 1);
        index.dropPage(index.catalog.pages.oldest(), null);
      }
      return index.isBacked();
    } finally {
      lock.unlock();
    }
  }

  @GuardedBy("lock")
  private boolean tryBackNextRow() {
    try {
      if (budget.tryMakeRoomForPage(index, null)) {
        index.backNextRow();
        return true;
      }
    } catch (IOException outOfMemory) {
      LOG.log(Level.DEBUG, "the L2ARC's index cannot grow", outOfMemory);
    }
    return false;
  }

  private void readRun() {
    long end = doneFrom;
    long first;
    lock.lock();
    try {
      PageTable pages = index.catalog.pages;
      if (pages.size() == 0 || end <= pages.lowestNumber()) {
        files.rebuilt();
        counters.add(L2Counters.Name.REBUILD_SUCCESS, 1);
        health.enter(DeviceState.ONLINE, health.detail());
        return;
      }
      doneFrom = end - 1 - Math.min(PAGES_PER_STEP - 1, (end - 1) % layout.logPages());
      first = doneFrom;
      while (first < end && pages.find(first) == NIL) {
        first++;
      }
    } finally {
      lock.unlock();
    }
    ByteBuffer log = device.takeBuffer((int) (end - first) * LogEntry.PAGE_BYTES);
    boolean read = first < end && tryRead(log, first);
    for (long page = end - 1; page >= first; page--) {
      load(page, read ? log : null, (int) (page - first) * LogEntry.PAGE_BYTES);
    }
    device.giveBack(log);
  }

  private boolean tryRead(ByteBuffer log, long firstPage) {
    try {
      device.read(log, layout.logOffset(firstPage));
      log.flip();
      return true;
    } catch (IOException | RuntimeException e) {
      LOG.log(Level.WARNING, "part of a cache device's log could not be restored", e);
      counters.add(L2Counters.Name.REBUILD_IO_ERRORS, 1);
      health.logReadFailed(e);
      return false;
    }
  }

  private void load(long page, @Nullable ByteBuffer log, int at) {
    lock.lock();
    try {
      int row = index.catalog.pages.find(page);
      if (row == NIL) {
        return;
      }
      if (log != null && LogWalk.isIntact(index.catalog.pages, row, log, at)) {
        counters.add(L2Counters.Name.REBUILD_BUFS, index.load(row, log, at));
        counters.add(L2Counters.Name.REBUILD_LOG_BLKS, 1);
      } else {
        counters.add(L2Counters.Name.REBUILD_CKSUM_LB_ERRORS, log == null ? 0 : 1);
        index.dropPage(row, null);
      }
    } finally {
      lock.unlock();
    }
  }
}
