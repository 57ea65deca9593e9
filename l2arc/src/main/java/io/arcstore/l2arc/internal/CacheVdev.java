package io.arcstore.l2arc.internal;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.l2arc.internal.DeviceIndex.Location;
import io.arcstore.l2arc.internal.format.BlockCodec;
import io.arcstore.l2arc.internal.format.Catalog;
import io.arcstore.l2arc.internal.format.Entry;
import io.arcstore.l2arc.internal.format.FileRecord;
import io.arcstore.l2arc.internal.format.Geometry;
import io.arcstore.l2arc.internal.format.Label;
import io.arcstore.l2arc.internal.format.Page;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.Vdev;
import java.io.EOFException;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** One cache device in use: its files, its reads, and its health. */
final class CacheVdev {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /**
   * Each failed read adds one to a score and each good one takes one off, so health is about the
   * present. Four failed writes in a row are as bad as 64 reads.
   */
  private static final int FAULT_SCORE = 64;

  private static final int WRITE_ERROR_SCORE = 16;
  private static final int REMOVALS_PER_HOLD = 1024;

  final Path path;
  final Device device;
  final Geometry geometry;
  final DeviceIndex index;
  final Ledger ledger;
  final Rotor rotor;
  private final Catalog catalog;
  private final Shared shared;

  /** The rebuild has dealt with every page from this one on. Under the feed lock. */
  long rebuiltDownTo = Long.MAX_VALUE;

  // Changed under the index lock.
  private volatile DeviceState state;
  private volatile String detail;
  private volatile int score;
  private int lastFileNumber;

  CacheVdev(Shared shared, Path path, Device device, Label label, Catalog catalog, String detail)
      throws IOException {
    this.shared = shared;
    this.path = path;
    this.device = device;
    this.catalog = catalog;
    this.detail = detail;
    geometry = new Geometry(label.size());
    index = new DeviceIndex(catalog, geometry);
    // Counting on from here, no number that the ledger still has is given to another file.
    lastFileNumber = catalog.filesByNumber.keySet().stream().reduce(0, Math::max);
    ledger = new Ledger(shared, this, label);
    rotor = new Rotor(shared, this);
    state = catalog.pages.isEmpty() ? DeviceState.ONLINE : DeviceState.REBUILDING;
  }

  DeviceState state() {
    return state;
  }

  String detail() {
    return detail;
  }

  /** Returns whether its index counts. Once false, it stays so, and the index may be closed. */
  boolean isUsable() {
    DeviceState now = state;
    return now == DeviceState.ONLINE || now == DeviceState.REBUILDING;
  }

  /** Ends the rebuild. Under the index lock. */
  void rebuilt() {
    if (state == DeviceState.REBUILDING) {
      state = DeviceState.ONLINE;
      catalog.filesByNumber.values().forEach(file -> file.stale = null);
      index.hasEmptyFiles = true;
    }
  }

  // Files. All under the index lock.

  /** Returns the record of a file whose copies may be served. */
  @Nullable FileRecord recordOf(L2File file) {
    FileRecord record = isUsable() ? catalog.filesById.get(file.id) : null;
    return record != null && record.owner == file.number && shared.isAttached(file) ? record : null;
  }

  /** Returns the entry for a block, or {@code NIL}. */
  int find(L2File file, long block) {
    FileRecord record = recordOf(file);
    return record == null ? NIL : index.find(record, block);
  }

  /** Returns a file's record, making one if it has none, or null if that cannot be done now. */
  @Nullable FileRecord enrol(L2File file) {
    if (catalog.filesById.containsKey(file.id) || catalog.filesByNumber.size() == Entry.MAX_FILE) {
      return recordOf(file);
    }
    do {
      lastFileNumber = lastFileNumber % Entry.MAX_FILE + 1;
    } while (catalog.filesByNumber.containsKey(lastFileNumber));
    var record = new FileRecord(lastFileNumber, file.id, file.recordSize, index.nextEntry());
    record.owner = file.number;
    record.persistent = catalog.filesByNumber.size() < geometry.maxFiles();
    catalog.add(record);
    file.recorded = true;
    file.stampWanted.run();
    return record;
  }

  /** Forgets the files that have no blocks left here. */
  void sweepFiles() {
    if (state == DeviceState.ONLINE && index.hasEmptyFiles) {
      index.hasEmptyFiles = false;
      for (FileRecord file : new ArrayList<>(catalog.filesByNumber.values())) {
        if (file.liveEntries == 0) {
          file.discarded = true;
          catalog.remove(file);
        }
      }
    }
  }

  /** Removes a range of a file's blocks, in short holds of the index lock, which it takes. */
  void remove(FileRecord file, long first, long last) {
    long block = first;
    long page = -1;
    boolean more = true;
    for (boolean started = false, byBlock = true; more; started = true) {
      shared.indexLock.lock();
      try {
        if (!isUsable()) {
          return;
        }
        long end = Math.min(last, file.highestBlock);
        if (!started) {
          byBlock = end - first < index.blocks() / 8 + REMOVALS_PER_HOLD;
          if (state == DeviceState.REBUILDING) {
            file.addStale(first, last, index.nextEntry());
          }
        }
        if (byBlock) {
          block = removeByBlock(file, block, end);
          more = block <= end && file.liveEntries > 0;
        } else {
          Map.Entry<Long, Page> next = catalog.pages.higherEntry(page);
          more = next != null && file.liveEntries > 0;
          if (next != null && more) {
            page = next.getKey();
            index.removeWithin(next.getValue(), file, first, last);
          }
        }
      } finally {
        shared.indexLock.unlock();
      }
    }
  }

  private long removeByBlock(FileRecord file, long first, long last) {
    long block = first;
    for (; block <= last && block - first < REMOVALS_PER_HOLD && file.liveEntries > 0; block++) {
      int id = index.find(file, block);
      if (id != NIL) {
        index.remove(id);
      }
    }
    return block;
  }

  /** Fills {@code target} from adjacent copies, or drops a bad one and returns false. No lock. */
  boolean read(L2File file, long first, List<Location> run, ByteBuffer target) {
    long start = run.get(0).position() & -Vdev.ALIGNMENT;
    int span = (int) (run.get(run.size() - 1).end() - start);
    int length = (int) Geometry.roundUp(span, Vdev.ALIGNMENT);
    boolean inPlace = length == target.limit() && isVerbatim(run, start, file.recordSize, length);
    ByteBuffer sectors = inPlace ? target.slice(0, length) : shared.buffers.take(length);
    try {
      if (device.read(sectors, geometry.offsetOf(start)) < span) {
        throw new EOFException("it has been cut short");
      }
      for (int i = 0, at = 0; i < run.size(); i++, at += file.recordSize) {
        Location copy = run.get(i);
        sectors.limit((int) (copy.end() - start)).position((int) (copy.position() - start));
        int bytes = Math.min(file.recordSize, target.limit() - at);
        if (!matchesChecksum(file, first + i, copy, sectors)
            || !(inPlace || BlockCodec.decode(sectors, copy.shape(), target.slice(at, bytes)))) {
          dropBad(file, first + i, copy, L2Counter.CKSUM_BAD, "a block has the wrong checksum");
          return false;
        }
      }
    } catch (IOException | RuntimeException e) {
      dropBad(file, first, run.get(0), L2Counter.IO_ERROR, "a read failed: " + e);
      return false;
    } finally {
      if (!inPlace) {
        shared.buffers.give(sectors);
      }
    }
    shared.counters.add(L2Counter.READ_BYTES, start + span - run.get(0).position());
    if (score > 0) {
      shared.indexed(() -> score = Math.max(0, score - 1));
    }
    return true;
  }

  /** Returns whether the device has just the blocks' own {@code bytes} from {@code start} on. */
  private static boolean isVerbatim(List<Location> run, long start, int recordSize, int bytes) {
    for (int i = 0, at = 0; i < run.size(); i++, at += recordSize) {
      Location copy = run.get(i);
      if (copy.position() != start + at
          || Entry.isCompressed(copy.shape())
          || Entry.logicalBytes(copy.shape()) != Math.min(recordSize, bytes - at)) {
        return false;
      }
    }
    return true;
  }

  private static boolean matchesChecksum(
      L2File file, long block, Location copy, ByteBuffer stored) {
    return BlockCodec.checksum(file.id, block, copy.shape(), stored) == copy.checksum();
  }

  /** A copy that was dropped while it was being read may well be overwritten: that is no fault. */
  private void dropBad(L2File file, long block, Location copy, L2Counter kind, String cause) {
    shared.indexed(
        () -> {
          int id = find(file, block);
          if (id == NIL || !index.locate(id).equals(copy)) {
            shared.counters.add(L2Counter.EVICT_READING, 1);
          } else {
            index.remove(id);
            shared.counters.add(kind, 1);
            blame(1, cause);
          }
        });
  }

  void logReadFailed(Exception cause) {
    shared.indexed(() -> blame(WRITE_ERROR_SCORE, "a read of the log failed: " + cause));
  }

  void writeFailed(Exception cause) {
    shared.counters.add(L2Counter.WRITES_ERROR, 1);
    shared.indexed(() -> blame(WRITE_ERROR_SCORE, "a write failed: " + cause));
  }

  void writeSucceeded() {
    if (score > 0) {
      shared.indexed(() -> score = Math.max(0, score - WRITE_ERROR_SCORE / 4));
    }
  }

  private void blame(int points, String cause) {
    LOG.log(Level.DEBUG, "cache device {0}: {1}", path, cause);
    int total = score + points;
    score = total;
    if (total >= FAULT_SCORE && isUsable()) {
      takeOut(DeviceState.FAULTED, "repeated errors; the last was that " + cause);
      LOG.log(Level.WARNING, "cache device {0} is taken out after {1}", path, detail);
    }
  }

  /** Stops all use of the index and frees it. The device itself is closed by the feed's holder. */
  void takeOut(DeviceState newState, String why) {
    if (isUsable()) {
      state = newState;
      detail = why;
      index.close();
      catalog.pages.clear();
      catalog.filesById.clear();
      catalog.filesByNumber.clear();
      shared.tryBill(shared.indexBytes());
    }
  }

  /** Under the feed lock. */
  void closeDevice() {
    try {
      device.close();
    } catch (IOException e) {
      LOG.log(Level.WARNING, "cannot close cache device " + path, e);
    }
  }
}
