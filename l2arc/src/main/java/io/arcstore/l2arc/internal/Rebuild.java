package io.arcstore.l2arc.internal;

import io.arcstore.l2arc.internal.format.Geometry;
import io.arcstore.l2arc.internal.format.LogWalk;
import io.arcstore.l2arc.internal.format.Page;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.TreeMap;

/**
 * Restores a device's index from its log, newest pages first, so that it is those that stay if RAM
 * runs out. It reads no block. A page that is damaged costs its own entries and no others.
 */
final class Rebuild {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final int PAGES_PER_STEP = 128;

  private final Shared shared;
  private final CacheVdev vdev;
  private final TreeMap<Long, Page> pages;
  private final List<Page> run = new ArrayList<>();

  private Rebuild(Shared shared, CacheVdev vdev) {
    this.shared = shared;
    this.vdev = vdev;
    this.pages = vdev.index.catalog.pages;
  }

  /** Restores one read's worth, and returns whether there is more. Under the feed lock. */
  static boolean step(Shared shared, CacheVdev vdev) {
    if (vdev.state() == DeviceState.REBUILDING) {
      new Rebuild(shared, vdev).step();
    }
    return vdev.state() == DeviceState.REBUILDING;
  }

  private void step() {
    shared.indexed(this::chooseRun);
    if (run.isEmpty()) {
      return;
    }
    long lowest = run.get(run.size() - 1).number;
    vdev.rebuiltDownTo = lowest;
    ByteBuffer log = shared.buffers.take((int) (run.get(0).number - lowest + 1) * Page.BYTES);
    try {
      vdev.device.read(log, vdev.geometry.logOffset(lowest));
      log.flip();
      for (Page page : run) {
        load(page, log, (int) (page.number - lowest) * Page.BYTES);
      }
    } catch (IOException | RuntimeException e) {
      LOG.log(Level.WARNING, "part of the log of " + vdev.path + " could not be restored", e);
      shared.counters.add(L2Counter.REBUILD_IO_ERRORS, 1);
      shared.indexed(
          () -> pages.subMap(lowest, run.get(0).number + 1).values().removeIf(Rebuild::isPending));
      vdev.logReadFailed(e);
    } finally {
      shared.buffers.give(log);
    }
  }

  /** Picks the newest pages still to do that one read can fetch, or else ends the rebuild. */
  private void chooseRun() {
    Geometry geometry = vdev.geometry;
    long floor = -1;
    for (Page page : pages.headMap(vdev.rebuiltDownTo, false).descendingMap().values()) {
      if (run.isEmpty()) {
        floor = page.number - Math.min(PAGES_PER_STEP - 1, page.number % geometry.logPages());
      } else if (page.number < floor) {
        break;
      }
      run.add(page);
    }
    if (run.isEmpty() && vdev.isUsable()) {
      shared.counters.add(L2Counter.REBUILD_SUCCESS, 1);
      vdev.rebuilt();
    }
  }

  private void load(Page page, ByteBuffer log, int at) throws IOException {
    boolean intact = LogWalk.isIntact(page, log, at);
    shared.indexLock.lock();
    try {
      if (!pages.containsKey(page.number)) {
        return; // dropped meanwhile, alone or with the device
      }
      if (!intact) {
        shared.counters.add(L2Counter.REBUILD_CKSUM_LB_ERRORS, 1);
        pages.remove(page.number);
        return;
      }
      if (!shared.tryRoomForPage(vdev, null)) {
        shared.counters.add(L2Counter.REBUILD_LOWMEM, 1);
        pages.headMap(page.number, false).clear();
        if (!shared.tryRoomForPage(vdev, null)) {
          pages.remove(page.number);
          return;
        }
      }
      shared.counters.add(L2Counter.REBUILD_BUFS, vdev.index.load(page, log, at));
      shared.counters.add(L2Counter.REBUILD_LOG_BLKS, 1);
    } finally {
      shared.indexLock.unlock();
    }
  }

  private static boolean isPending(Page page) {
    return page.slot == Page.NOT_LOADED;
  }
}
