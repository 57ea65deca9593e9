package io.arcstore.l2arc.internal;

import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.l2arc.internal.DeviceIndex.Location;
import io.arcstore.l2arc.internal.format.BlockCodec;
import io.arcstore.l2arc.internal.format.Catalog;
import io.arcstore.l2arc.internal.format.Entry;
import io.arcstore.l2arc.internal.format.FileRecord;
import io.arcstore.l2arc.internal.format.Geometry;
import io.arcstore.l2arc.internal.format.Page;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * Writes one device in a circle: batches of blocks at the hand, clearing ahead of it, and then the
 * pages of the log that describe them. Under the feed lock.
 */
final class Rotor {
  private static final int LOG_PAGES_PER_WRITE = 64;
  private static final double DAY_NANOS = TimeUnit.DAYS.toNanos(1);

  private final Shared shared;
  private final CacheVdev vdev;
  private final Geometry geometry;
  private final Catalog catalog;
  private final LongList dropped = new LongList();
  private volatile boolean writing;
  private long promised;

  /** The first page that may have entries which the device lacks, if there is one. */
  private long firstUnlogged = Long.MAX_VALUE;

  private double wearAllowance;
  private long wearUpdated;

  Rotor(Shared shared, CacheVdev vdev) {
    this.shared = shared;
    this.vdev = vdev;
    this.geometry = vdev.geometry;
    this.catalog = vdev.index.catalog;
    this.wearUpdated = shared.scheduler.nanoTime();
  }

  boolean isWriting() {
    return writing;
  }

  /** Returns how many bytes the next batch may have before it reaches the end of the device. */
  long roomInLap() {
    return geometry.leftInLap(catalog.hand);
  }

  /** Moves the hand to the start of the device. */
  void wrap() {
    shared.indexed(() -> catalog.hand += roomInLap());
  }

  /**
   * Returns what {@code l2arc_dwpd_limit} lets it write now. The first lap is free; after that the
   * allowance builds up evenly, to one day's worth at most.
   */
  long wearAllowance() {
    long percent = shared.settings.current().get(Tunables.L2ARC_DWPD_LIMIT);
    long now = shared.scheduler.nanoTime();
    double daily = geometry.capacity() * (percent / 100.0);
    wearAllowance = Math.min(daily, wearAllowance + daily * ((now - wearUpdated) / DAY_NANOS));
    wearUpdated = now;
    if (percent == 0) {
      wearAllowance = 0;
      return Long.MAX_VALUE;
    }
    return (long) wearAllowance + Math.max(0, geometry.capacity() - catalog.hand);
  }

  /**
   * Writes a batch and indexes it.
   *
   * @param bytes the blocks' stored forms, up to its position
   * @param expected about how many more bytes will follow before {@link #writeLog}
   * @return false if the write failed
   */
  boolean write(ByteBuffer bytes, List<Batch.Item> items, long expected) {
    int payload = bytes.position();
    BlockCodec.pad(bytes, Vdev.ALIGNMENT);
    int length = bytes.flip().limit();
    long start = catalog.hand;
    clearAhead(start + length - geometry.capacity(), expected);
    wearAllowance -= start + length > geometry.capacity() ? length : 0;
    shared.indexed(() -> catalog.hand += length);
    shared.counters.add(L2Counter.WRITES_SENT, 1);
    writing = true;
    try {
      vdev.device.write(bytes, geometry.offsetOf(start));
      shared.counters.add(L2Counter.WRITE_BYTES, length);
      shared.counters.add(L2Counter.PADDING_BYTES, length - payload);
      index(start, items);
      vdev.writeSucceeded();
      return true;
    } catch (IOException | RuntimeException e) {
      vdev.writeFailed(e);
      return false;
    } finally {
      writing = false;
      shared.counters.add(L2Counter.WRITES_DONE, 1);
      shared.tellOverwritten(dropped);
    }
  }

  /**
   * Brings the log up to date. The ledger hears of a page only once it and its blocks are forced.
   */
  void writeLog() {
    if (firstUnlogged != Long.MAX_VALUE && vdev.isUsable()) {
      try {
        List<Written> written = writePages();
        vdev.device.force(false);
        shared.indexed(() -> written.forEach(Written::confirm));
        vdev.ledger.logged(written.stream().map(Written::page).toList());
        firstUnlogged = Long.MAX_VALUE;
      } catch (IOException | RuntimeException e) {
        vdev.writeFailed(e);
      }
    }
    if (promised > catalog.cleared) {
      promised = 0;
      vdev.ledger.promise(0);
    }
  }

  /** The ledger is told first, and durably, or a restart would take what is there for damage. */
  private void clearAhead(long position, long expected) {
    if (position <= catalog.cleared) {
      return;
    }
    if (position > promised) {
      promised = position + Math.min(expected, geometry.capacity() / 4);
      vdev.ledger.promise(promised);
      vdev.ledger.force();
    }
    shared.indexed(
        () -> {
          if (vdev.isUsable()) {
            vdev.index.clearTo(position, dropped);
          }
        });
  }

  private void index(long start, List<Batch.Item> items) throws IOException {
    shared.indexLock.lock();
    try {
      long position = start;
      for (Batch.Item item : items) {
        if (vdev.isUsable() && (vdev.index.continuesPage(position) || openPage(position))) {
          boolean current = !item.cancelled && shared.isAttached(item.file);
          FileRecord file = current ? vdev.enrol(item.file) : null;
          firstUnlogged = Math.min(firstUnlogged, vdev.index.nextEntry() / Page.ENTRIES);
          vdev.index.append(file, item.block, new Location(position, item.shape, item.checksum));
          item.indexed = file != null;
        }
        if (!item.indexed && !item.cancelled) {
          dropped.addLong(item.file.key(item.block));
        }
        position += Entry.storedBytes(item.shape);
      }
      shared.tryBill(shared.indexBytes());
    } finally {
      shared.indexLock.unlock();
    }
  }

  private boolean openPage(long position) throws IOException {
    if (!shared.tryRoomForPage(vdev, dropped)) {
      return false;
    }
    vdev.index.openPage(position, dropped);
    return true;
  }

  private List<Written> writePages() throws IOException {
    List<Written> written = new ArrayList<>();
    ByteBuffer log = shared.buffers.take(LOG_PAGES_PER_WRITE * Page.BYTES);
    try {
      long next = firstUnlogged;
      for (int count = copyRun(next, log, written);
          count > 0;
          count = copyRun(next, log, written)) {
        next = written.get(written.size() - 1).page.number + 1;
        vdev.device.write(log.clear().limit(count * Page.BYTES), geometry.logOffset(next - count));
        shared.counters.add(L2Counter.LOG_BLK_WRITES, count);
      }
    } finally {
      shared.buffers.give(log);
    }
    return written;
  }

  /** Copies the next run of pages that lie side by side in the log, and returns how many. */
  private int copyRun(long from, ByteBuffer log, List<Written> written) {
    shared.indexLock.lock();
    try {
      int count = 0;
      long expected = from;
      for (Page page : catalog.pages.tailMap(from).values()) {
        boolean adjacent = page.number == expected && page.number % geometry.logPages() != 0;
        if (count == LOG_PAGES_PER_WRITE || (count > 0 && !adjacent)) {
          break;
        }
        int at = count++ * Page.BYTES;
        vdev.index.copyOut(page, log.clear(), at);
        written.add(new Written(page, page.count, Page.checksum(log, at, page.count)));
        expected = page.number + 1;
      }
      return count;
    } finally {
      shared.indexLock.unlock();
    }
  }

  private record Written(Page page, int count, int checksum) {
    void confirm() {
      page.logged = count;
      page.checksum = checksum;
    }
  }
}
