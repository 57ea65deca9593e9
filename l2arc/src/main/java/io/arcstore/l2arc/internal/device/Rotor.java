package io.arcstore.l2arc.internal.device;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.l2arc.internal.catalog.Catalog;
import io.arcstore.l2arc.internal.catalog.FileRecord;
import io.arcstore.l2arc.internal.catalog.LogWalk;
import io.arcstore.l2arc.internal.catalog.PageTable;
import io.arcstore.l2arc.internal.format.BlockCodec;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.l2arc.internal.index.DeviceFiles;
import io.arcstore.l2arc.internal.index.DeviceIndex;
import io.arcstore.l2arc.internal.index.IndexBudget;
import io.arcstore.l2arc.internal.index.L2File;
import io.arcstore.l2arc.internal.index.Location;
import io.arcstore.l2arc.internal.index.PendingBlocks;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Writes one device in a circle: batches of blocks at the hand, clearing ahead of it, and then the
 * pages of the log that describe them. The caller holds the feed lock, except for {@link
 * #freeBytes} and {@link #isWriting}.
 */
public final class Rotor {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final int LOG_PAGES_PER_WRITE = 64;
  private static final long NONE = Long.MAX_VALUE;

  private final TimedDevice device;
  private final DeviceHealth health;
  private final CatalogJournal journal;
  private final L2Layout layout;
  private final L2Counters counters;
  private final BriefLock lock;

  @GuardedBy("lock")
  private final DeviceIndex index;

  @GuardedBy("lock")
  private final DeviceFiles files;

  @GuardedBy("lock")
  private final IndexBudget budget;

  /** Copies below this position came with the device from another origin. */
  private final long foreignEnd;

  private volatile boolean writing;
  private long promised;

  /** The first page that may have entries which the device's log lacks. */
  private long firstUnlogged = NONE;

  /** A block in a batch. */
  public static final class Item {
    public final PendingBlocks.Pending pending;
    public final int length;
    private final int shape;
    private final int checksum;
    private final FileId checksumId;
    private final int hits;
    private boolean indexed;

    public Item(
        PendingBlocks.Pending pending,
        int length,
        int shape,
        FileId checksumId,
        int checksum,
        int hits) {
      this.pending = pending;
      this.length = length;
      this.shape = shape;
      this.checksumId = checksumId;
      this.checksum = checksum;
      this.hits = hits;
    }

    public boolean isIndexed() {
      return indexed;
    }
  }

  Rotor(
      TimedDevice device,
      DeviceHealth health,
      CatalogJournal journal,
      DeviceIndex index,
      DeviceFiles files,
      IndexBudget budget,
      BriefLock indexLock,
      L2Counters counters,
      boolean foreign) {
    this.device = device;
    this.health = health;
    this.journal = journal;
    this.index = index;
    this.files = files;
    this.budget = budget;
    this.lock = indexLock;
    this.counters = counters;
    layout = index.catalog.layout;
    foreignEnd = foreign ? index.catalog.hand : 0;
  }

  public boolean isWriting() {
    return writing;
  }

  /** Returns the position at which the next batch goes. Positions count up without end. */
  public long hand() {
    lock.lock();
    try {
      return index.catalog.hand;
    } finally {
      lock.unlock();
    }
  }

  /** Returns how much can be written before the hand reaches a copy that may be of use. */
  public long freeBytes() {
    lock.lock();
    try {
      if (health.state() != DeviceState.ONLINE || budget.isCapped()) {
        return 0;
      }
      Catalog catalog = index.catalog;
      int oldest = catalog.pages.oldest();
      long used =
          oldest == NIL ? catalog.hand : Math.max(catalog.pages.start(oldest), catalog.cleared);
      return Math.max(used, files.isAnyClaimed() ? 0 : foreignEnd)
          + layout.capacity()
          - catalog.hand;
    } finally {
      lock.unlock();
    }
  }

  /** Returns how many bytes the next batch may have before it reaches the end of the device. */
  public long roomInLap() {
    return layout.leftInLap(hand());
  }

  /** Moves the hand to the start of the device. */
  public void wrap() {
    advance(roomInLap());
  }

  /**
   * Writes a batch and indexes it.
   *
   * @param bytes the blocks' stored forms, up to its position
   * @param expected about how many more bytes will follow before {@link #writeLog}
   * @param dropped where to note the keys of copies that are lost
   * @return false if the write failed
   */
  public boolean write(ByteBuffer bytes, List<Item> items, long expected, LongList dropped) {
    int payload = bytes.position();
    BlockCodec.pad(bytes, Vdev.ALIGNMENT);
    int length = bytes.flip().limit();
    long start = hand();
    clearAhead(start + length - layout.capacity(), expected, dropped);
    dropUnloggedIfForceFailed(dropped);
    advance(length);
    counters.add(L2Counters.Name.WRITES_SENT, 1);
    writing = true;
    try {
      device.write(bytes, layout.offsetOf(start));
    } catch (IOException | RuntimeException e) {
      health.writeFailed(e);
      return false;
    } finally {
      writing = false;
      counters.add(L2Counters.Name.WRITES_DONE, 1);
    }
    counters.add(L2Counters.Name.WRITE_BYTES, length);
    counters.add(L2Counters.Name.PADDING_BYTES, length - payload);
    health.writeSucceeded();
    long position = start;
    for (Item item : items) {
      index(item, position, dropped);
      position += LogEntry.storedBytes(item.shape);
    }
    return true;
  }

  /**
   * Brings the log and the journal up to date. The journal hears of a page only once that page and
   * its blocks are forced.
   */
  public void writeLog(LongList dropped) {
    long firstLogged = NONE;
    if (firstUnlogged != NONE && health.isUsable()) {
      try {
        List<Written> written = writePages();
        device.force(false);
        written.forEach(this::confirm);
        firstLogged = firstUnlogged;
        firstUnlogged = NONE;
      } catch (IOException | RuntimeException e) {
        journal.failed(e);
        dropUnloggedIfForceFailed(dropped);
      }
    }
    if (health.isUsable()) {
      journal.append(firstLogged);
      if (promised != 0) {
        promised = 0;
        journal.promise(0);
      }
      journal.force();
    }
  }

  private void advance(long bytes) {
    lock.lock();
    try {
      index.catalog.hand += bytes;
    } finally {
      lock.unlock();
    }
  }

  /** The journal is told first, and durably, or a restart would take what is there for damage. */
  private void clearAhead(long position, long expected, LongList dropped) {
    if (position <= 0) {
      return;
    }
    if (position > promised) {
      long least = Math.min(layout.capacity() / 64, 64 << 20);
      promised = position + Math.min(Math.max(expected, least), layout.capacity() / 4);
      journal.promise(promised);
      journal.force();
    }
    lock.lock();
    try {
      index.clearTo(position, dropped);
    } finally {
      lock.unlock();
    }
  }

  private void index(Item item, long position, LongList dropped) {
    L2File file = item.pending.file;
    long block = item.pending.block;
    lock.lock();
    try {
      int previous = item.pending.isCancelled() ? NIL : files.find(file, block);
      if (previous != NIL) {
        index.remove(previous); // this is its next lap
      }
      if (health.isUsable() && (index.continuesPage(position) || tryOpenPage(position, dropped))) {
        FileRecord record = item.pending.isCancelled() ? null : files.recordFor(file);
        item.indexed = record != null && record.checksumId.equals(item.checksumId);
        firstUnlogged = Math.min(firstUnlogged, index.nextEntry() / LogEntry.PER_PAGE);
        var copy = new Location(position, item.shape, item.checksum);
        index.setHits(index.append(item.indexed ? record : null, block, copy), item.hits);
        budget.updateCharge();
      }
      if (!item.indexed && !item.pending.isCancelled()) {
        dropped.addLong(file.key(block));
      }
    } finally {
      lock.unlock();
    }
  }

  @GuardedBy("lock")
  private boolean tryOpenPage(long position, LongList dropped) {
    try {
      if (budget.tryMakeRoomForPage(index, dropped)) {
        index.openPage(position, dropped);
        return true;
      }
    } catch (IOException outOfMemory) {
      LOG.log(Level.DEBUG, "the L2ARC's index cannot grow", outOfMemory);
      counters.add(L2Counters.Name.ABORT_LOWMEM, 1);
      if (index.catalog.pages.size() > 0) {
        index.dropPage(index.catalog.pages.oldest(), dropped); // its memory serves the next try
      }
    }
    return false;
  }

  /**
   * A failed fsync is final, whoever made it: a retry may succeed without the lost writes, so their
   * copies go.
   */
  private void dropUnloggedIfForceFailed(LongList dropped) {
    if (!device.pollFailedForce()) {
      return;
    }
    lock.lock();
    try {
      for (long page = firstUnlogged; page < index.catalog.nextPage; page++) {
        int row = index.catalog.pages.find(page);
        if (row != NIL) {
          index.dropPage(row, dropped);
        }
      }

    } finally {
      lock.unlock();
    }
  }

  private List<Written> writePages() throws IOException {
    List<Written> written = new ArrayList<>();
    ByteBuffer log = device.takeBuffer(LOG_PAGES_PER_WRITE * LogEntry.PAGE_BYTES);
    try {
      long next = firstUnlogged;
      for (int count = copyRun(next, log, written);
          count > 0;
          count = copyRun(next, log, written)) {
        next = written.get(written.size() - 1).page + 1;
        device.write(
            log.clear().limit(count * LogEntry.PAGE_BYTES), layout.logOffset(next - count));
        counters.add(L2Counters.Name.LOG_BLK_WRITES, count);
      }
    } finally {
      device.giveBack(log);
    }
    return written;
  }

  /** Copies the next run of pages that lie side by side in the log, and returns how many. */
  private int copyRun(long from, ByteBuffer log, List<Written> written) {
    lock.lock();
    try {
      PageTable pages = index.catalog.pages;
      int count = 0;
      for (long page = from; page < index.catalog.nextPage && count < LOG_PAGES_PER_WRITE; page++) {
        int row = pages.find(page);
        if (count > 0 && (row == NIL || page % layout.logPages() == 0)) {
          break;
        }
        if (row != NIL) {
          int at = count++ * LogEntry.PAGE_BYTES;
          index.copyOut(row, log.clear(), at);
          written.add(
              new Written(page, pages.count(row), LogWalk.checksum(log, at, pages.count(row))));
        }
      }
      return count;
    } finally {
      lock.unlock();
    }
  }

  private void confirm(Written written) {
    lock.lock();
    try {
      int row = index.catalog.pages.find(written.page);
      if (row != NIL) {
        index.catalog.pages.setLogged(row, written.count, written.checksum);
      }
    } finally {
      lock.unlock();
    }
  }

  private record Written(long page, int count, int checksum) {}
}
