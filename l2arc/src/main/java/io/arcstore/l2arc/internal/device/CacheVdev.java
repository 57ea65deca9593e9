package io.arcstore.l2arc.internal.device;

import static io.arcstore.arc.internal.memory.HashChains.NIL;
import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.l2arc.internal.catalog.FileRecord;
import io.arcstore.l2arc.internal.catalog.PageTable;
import io.arcstore.l2arc.internal.format.BlockCodec;
import io.arcstore.l2arc.internal.format.L2Label;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.l2arc.internal.index.DeviceFiles;
import io.arcstore.l2arc.internal.index.DeviceIndex;
import io.arcstore.l2arc.internal.index.IndexBudget;
import io.arcstore.l2arc.internal.index.L2File;
import io.arcstore.l2arc.internal.index.Location;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Vdev;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.BitSet;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.LongConsumer;
import java.util.function.ObjIntConsumer;
import java.util.function.ToLongBiFunction;
import org.jspecify.annotations.Nullable;

/**
 * One cache device in use: its files and its reads. Safe for many threads, where it does not say.
 */
public final class CacheVdev {
  /** How many entries are looked at in one hold of the index lock. */
  public static final int ENTRIES_PER_HOLD = 256;

  public final Path path;
  public final L2Layout layout;
  public final DeviceHealth health;
  public final Rotor rotor;

  private final TimedDevice device;
  private final CatalogJournal journal;
  private final Rebuild rebuild;
  private final WearLimit wear;
  private final L2Counters counters;
  private final BriefLock lock;

  @GuardedBy("lock")
  private final DeviceIndex index;

  @GuardedBy("lock")
  private final DeviceFiles files;

  /** Copies of adjacent blocks of a file that lie side by side, so that one read gets them. */
  public record Run(
      CacheVdev device, L2File file, FileId checksumId, long first, List<Location> copies) {}

  /** A copy that the hand is about to reach, by its entry's number and its block's key. */
  public record Upcoming(long entry, long key) {}

  CacheVdev(
      Path path,
      TimedDevice device,
      L2Label label,
      DeviceIndex index,
      boolean foreign,
      IndexBudget budget,
      BriefLock indexLock,
      L2Counters counters,
      WearLimit wear) {
    this.path = path;
    this.device = device;
    this.index = index;
    this.lock = indexLock;
    this.counters = counters;
    this.wear = wear;
    layout = index.catalog.layout;
    var deviceFiles = new DeviceFiles(index);
    files = deviceFiles;
    Runnable dropIndex =
        () -> {
          deviceFiles.clear();
          budget.remove(index);
        };
    health = new DeviceHealth(path, device, counters, lock, dropIndex);
    journal = new CatalogJournal(device, health, label, index.catalog, files, lock, counters);
    rotor = new Rotor(device, health, journal, index, files, budget, lock, counters, foreign);
    rebuild = new Rebuild(device, health, index, files, budget, lock, counters);
  }

  /** Returns something about the index and the files, or {@code otherwise} if they are gone. */
  public long measure(ToLongBiFunction<DeviceIndex, DeviceFiles> gauge, long otherwise) {
    lock.lock();
    try {
      return health.isUsable() ? gauge.applyAsLong(index, files) : otherwise;
    } finally {
      lock.unlock();
    }
  }

  /** Runs {@code action} under the index lock, unless the device is out of use. */
  public void withIndex(BiConsumer<DeviceIndex, DeviceFiles> action) {
    lock.lock();
    try {
      if (health.isUsable()) {
        action.accept(index, files);
      }
    } finally {
      lock.unlock();
    }
  }

  public @Nullable FileRecord recordOf(L2File file) {
    lock.lock();
    try {
      return files.recordOf(file);
    } finally {
      lock.unlock();
    }
  }

  /** See {@link DeviceFiles#attach}. */
  public void attach(L2File file, @Nullable FileStamp stamp) {
    FileRecord useless;
    lock.lock();
    try {
      useless = health.isUsable() ? files.attach(file, stamp) : null;
      files.update(file);
    } finally {
      lock.unlock();
    }
    discard(useless);
  }

  /**
   * Ends a file's part in this run. Its copies stay for a later {@link #attach} if {@code keep}.
   */
  public void detach(L2File file, boolean keep) {
    FileRecord record;
    lock.lock();
    try {
      record = files.detach(file);
      if (record != null && !keep) {
        files.discard(record);
      }
    } finally {
      lock.unlock();
    }
    discard(keep ? null : record);
  }

  /**
   * Drops the copies of a range, and the file's stamp.
   *
   * @param onRead told the key of each copy whose block had been read, unless the range is long
   */
  public void invalidate(L2File file, long first, long last, LongConsumer onRead) {
    FileRecord record;
    lock.lock();
    try {
      record = files.recordOf(file);
      if (record == null) {
        return;
      }
      files.outdate(record, first, last);
      if (last - first < ENTRIES_PER_HOLD) {
        visitBlocks(
            record,
            first,
            last,
            (entries, id) -> {
              if (entries.hits(id) > 0) {
                onRead.accept(file.key(LogEntry.block(entries.key(id))));
              }
              entries.remove(id);
            });
        return;
      }
    } finally {
      lock.unlock();
    }
    forEachEntry(record, first, last, DeviceIndex::remove);
    // Again, since a checkpoint in between has forgotten the range and kept some of its entries.
    withIndex((unused, records) -> records.outdate(record, first, last));
  }

  /**
   * Visits the entries of a range of a file, in short holds of the index lock. It goes by block or
   * through the whole log, whichever is less work.
   */
  public void forEachEntry(
      FileRecord file, long first, long last, ObjIntConsumer<DeviceIndex> action) {
    boolean byBlock = true;
    long next = first;
    boolean more = true;
    for (boolean started = false; more; started = true) {
      lock.lock();
      try {
        if (!health.isUsable()) {
          return;
        }
        long end = Math.min(last, file.highestBlock);
        if (!started && end - first > index.blocks() / 8 + ENTRIES_PER_HOLD) {
          byBlock = false;
          next = index.catalog.pages.lowestNumber();
        }
        if (byBlock) {
          visitBlocks(file, next, Math.min(end, next + ENTRIES_PER_HOLD - 1), action);
          next += ENTRIES_PER_HOLD;
        } else {
          visitPage(file, next++, first, last, action);
        }
        more = file.liveEntries > 0 && (byBlock ? next <= end : next < index.catalog.nextPage);
      } finally {
        lock.unlock();
      }
      lock.letWaitersIn();
    }
  }

  /**
   * Returns the copies from a block on, or null if that block has none.
   *
   * @param unverified whether to find the copies that may not be served, or those that may
   * @param use whether this counts as a hit on them
   */
  public @Nullable Run find(L2File file, long first, int most, boolean unverified, boolean use) {
    lock.lock();
    try {
      FileRecord record = files.recordOf(file);
      int id = record == null ? NIL : index.find(record, first);
      if (record == null || id == NIL || index.isUnverified(record, id) != unverified) {
        return null;
      }
      List<Location> copies = index.locateRun(record, id, most);
      for (int i = 0; use && i < copies.size(); i++) {
        index.setHits(id + i, index.hits(id + i) + 1);
      }
      return new Run(this, file, record.checksumId, first, copies);
    } finally {
      lock.unlock();
    }
  }

  /**
   * Sets bit {@code i} if block {@code first + i} has a copy that is unverified, or one that is
   * not.
   */
  public void findAll(L2File file, long first, int count, boolean unverified, BitSet found) {
    for (int from = 0; from < count; from += ENTRIES_PER_HOLD) {
      lock.lock();
      try {
        FileRecord record = files.recordOf(file);
        for (int i = from; record != null && i < Math.min(count, from + ENTRIES_PER_HOLD); i++) {
          int id = index.find(record, first + i);
          if (id != NIL && index.isUnverified(record, id) == unverified) {
            found.set(i);
          }
        }
      } finally {
        lock.unlock();
      }
    }
  }

  /**
   * Returns the first copy from an entry's number on that starts below {@code position}, belongs to
   * an attached file, may be served, and has been read {@code leastHits} times; or null.
   */
  public @Nullable Upcoming nextUpcoming(long fromEntry, long position, int leastHits) {
    lock.lock();
    try {
      PageTable pages = index.catalog.pages;
      if (!health.isUsable()) {
        return null;
      }
      long entry = Math.max(fromEntry, pages.lowestNumber() * LogEntry.PER_PAGE);
      for (;
          pages.size() > 0 && entry < index.nextEntry();
          entry = (entry | (LogEntry.PER_PAGE - 1)) + 1) {
        int row = pages.find(entry / LogEntry.PER_PAGE);
        if (row != NIL && pages.start(row) >= position) {
          return null;
        }
        for (int i = (int) (entry % LogEntry.PER_PAGE); row != NIL && i < pages.count(row); i++) {
          int id = index.entryAt(row, i);
          FileRecord file = id == NIL || index.hits(id) < leastHits ? null : index.fileOf(id);
          if (file != null && file.owner != 0 && !index.isUnverified(file, id)) {
            long key = BlockKeys.of(file.owner, LogEntry.block(index.key(id)));
            return index.locate(id).position() >= position
                ? null
                : new Upcoming(pages.number(row) * LogEntry.PER_PAGE + i, key);
          }
        }
      }
      return null;
    } finally {
      lock.unlock();
    }
  }

  /**
   * Reads a run, with no lock held, or drops a bad copy and returns null.
   *
   * @param length the bytes of its blocks; only the last may be short
   * @param hit whether it serves a miss in RAM, and not a lap or a verification
   * @return a buffer from the pool of aligned buffers, with those bytes
   */
  public @Nullable ByteBuffer read(Run run, int length, boolean hit) {
    List<Location> copies = run.copies;
    long start = copies.get(0).position() & -Vdev.ALIGNMENT;
    int span = (int) (copies.get(copies.size() - 1).end() - start);
    ByteBuffer sectors = device.takeBuffer((int) L2Layout.roundUp(span, Vdev.ALIGNMENT));
    boolean verbatim = isVerbatim(run, start, length);
    ByteBuffer blocks = verbatim ? sectors : device.takeBuffer(length);
    boolean good = false;
    try {
      long offset = layout.offsetOf(start);
      if ((hit ? device.readForUser(sectors, offset) : device.read(sectors, offset)) < span) {
        throw new EOFException("it has been cut short");
      }
      good = decode(run, sectors, start, verbatim ? null : blocks);
    } catch (IOException | RuntimeException e) {
      dropBad(run, 0, L2Counters.Name.IO_ERROR, "a read failed: " + e);
    }
    if (!verbatim) {
      device.giveBack(sectors);
    }
    if (!good) {
      device.giveBack(blocks);
      return null;
    }
    counters.add(L2Counters.Name.READ_BYTES, start + span - copies.get(0).position());
    health.readSucceeded();
    return blocks.clear().limit(length);
  }

  /** Returns a buffer for this device's I/O, which goes back through {@link #giveBack}. */
  public ByteBuffer takeBuffer(int bytes) {
    return device.takeBuffer(bytes);
  }

  public void giveBack(ByteBuffer buffer) {
    device.giveBack(buffer);
  }

  // For the holder of the feed lock.

  /** Restores part of the index, and returns whether there is more. */
  public boolean rebuildStep() {
    return rebuild.step();
  }

  /** Returns what {@code l2arc_dwpd_limit} lets it write now. */
  public long wearAllowance() {
    return wear.allowance(rotor.hand());
  }

  public void checkpoint() throws IOException {
    if (health.isUsable()) {
      journal.checkpoint();
    }
  }

  /** Takes the device out of use, if it is not, and closes it. */
  public void close() {
    health.enter(DeviceState.UNAVAILABLE, "removed");
    device.close(this::freeIndex);
  }

  /** Freeing takes time in proportion to the device, so the index lock is not held. */
  @SuppressWarnings("GuardedBy") // nothing reads the index of a device that is out of use
  private void freeIndex() {
    index.close();
  }

  private void discard(@Nullable FileRecord record) {
    if (record != null) {
      withIndex((unused, records) -> records.discard(record));
      forEachEntry(record, 0, LogEntry.MAX_BLOCK, DeviceIndex::remove);
    }
  }

  @GuardedBy("lock")
  private void visitBlocks(
      FileRecord file, long first, long last, ObjIntConsumer<DeviceIndex> action) {
    for (long block = first; block <= last; block++) {
      int id = index.find(file, block);
      if (id != NIL) {
        action.accept(index, id);
      }
    }
  }

  @GuardedBy("lock")
  private void visitPage(
      FileRecord file, long page, long first, long last, ObjIntConsumer<DeviceIndex> action) {
    int row = index.catalog.pages.find(page);
    for (int i = 0; row != NIL && i < index.catalog.pages.count(row); i++) {
      int id = index.entryAt(row, i);
      long key = id == NIL ? 0 : index.key(id);
      if (key >= LogEntry.key(file.number, first) && key <= LogEntry.key(file.number, last)) {
        action.accept(index, id);
        row = index.catalog.pages.find(page); // it may have gone with its last entry
      }
    }
  }

  /** Returns whether the device has just the blocks' own {@code bytes} from {@code start} on. */
  private static boolean isVerbatim(Run run, long start, int bytes) {
    int recordSize = run.file.recordSize;
    for (int i = 0, at = 0; i < run.copies.size(); i++, at += recordSize) {
      Location copy = run.copies.get(i);
      if (copy.position() != start + at
          || LogEntry.isCompressed(copy.shape())
          || LogEntry.logicalBytes(copy.shape()) != Math.min(recordSize, bytes - at)) {
        return false;
      }
    }
    return true;
  }

  /** Checks each copy, and unpacks it to {@code blocks} if that is given. */
  private boolean decode(Run run, ByteBuffer sectors, long start, @Nullable ByteBuffer blocks) {
    int recordSize = run.file.recordSize;
    for (int i = 0, at = 0; i < run.copies.size(); i++, at += recordSize) {
      Location copy = run.copies.get(i);
      sectors.limit((int) (copy.end() - start)).position((int) (copy.position() - start));
      if (!matchesChecksum(run, i, sectors)) {
        dropBad(run, i, L2Counters.Name.CKSUM_BAD, "a block has the wrong checksum");
        return false;
      }
      if (blocks != null
          && !BlockCodec.decode(
              sectors, copy.shape(), blocks.slice(at, Math.min(recordSize, blocks.limit() - at)))) {
        tryDrop(run, i); // intact, but the index knows a last block's length only in sectors
        return false;
      }
    }
    return true;
  }

  private static boolean matchesChecksum(Run run, int i, ByteBuffer stored) {
    Location copy = run.copies.get(i);
    return BlockCodec.checksum(run.checksumId, run.first + i, copy.shape(), stored)
        == copy.checksum();
  }

  /** A copy that was dropped while it was being read may well be overwritten: that is no fault. */
  private void dropBad(Run run, int i, L2Counters.Name kind, String cause) {
    boolean current = tryDrop(run, i);
    counters.add(current ? kind : L2Counters.Name.EVICT_READING, 1);
    if (current || device.hasHung()) {
      health.readFailed(cause);
    }
  }

  /** Returns false if the copy had gone already. */
  private boolean tryDrop(Run run, int i) {
    lock.lock();
    try {
      FileRecord record = files.recordOf(run.file);
      int id = files.find(run.file, run.first + i);
      boolean current = id != NIL && index.locate(id).equals(run.copies.get(i));
      if (current) {
        files.remove(requireNonNull(record), id);
      }
      return current;
    } finally {
      lock.unlock();
    }
  }
}
