package io.arcstore.l2arc.internal.index;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.memory.HashChains;
import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.l2arc.internal.catalog.Catalog;
import io.arcstore.l2arc.internal.catalog.FileRecord;
import io.arcstore.l2arc.internal.catalog.StaleRanges;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.vdev.internal.FileStamp;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Ties the pool's files to one device's records of them, and notes what its journal has to be told.
 * The caller holds the index lock.
 */
public final class DeviceFiles {
  /** Beyond so many written ranges, a checkpoint is cheaper than a record of each. */
  public static final int MOST_STALE_RANGES = 1 << 15;

  private final DeviceIndex index;
  private final Catalog catalog;
  private final Map<L2File, FileRecord> attached = new HashMap<>();

  /** The records that the journal has an outdated account of. */
  private final Set<FileRecord> changed = new LinkedHashSet<>();

  private final Set<Integer> newlyRecorded = new LinkedHashSet<>();
  private int lastNumber;
  private int staleRanges;
  private boolean rebuilding;
  private boolean anyClaimed;

  public DeviceFiles(DeviceIndex index) {
    this.index = index;
    catalog = index.catalog;
    rebuilding = catalog.pages.size() > 0;
    // Counting on from here, no number that the journal still has is given to another file.
    lastNumber = catalog.files().stream().mapToInt(file -> file.number).max().orElse(0);
  }

  public @Nullable FileRecord recordOf(L2File file) {
    return attached.get(file);
  }

  /** Returns the entry for a block, verified or not, or {@link HashChains#NIL}. */
  public int find(L2File file, long block) {
    FileRecord record = attached.get(file);
    return record == null ? NIL : index.find(record, block);
  }

  /**
   * Gives a file the record that is most likely its own. Its copies are served at once if the
   * record has the file's present stamp. Otherwise they are unverified, so a wrong guess is safe.
   *
   * @return a record of the file that is of no use, for the caller to discard
   */
  public @Nullable FileRecord attach(L2File file, @Nullable FileStamp stamp) {
    if (attached.containsKey(file)) {
      return null;
    }
    FileRecord record = unowned(catalog.byId(file.id));
    // Volumes under the root can change places, and have the same inode numbers and times.
    boolean proven =
        record != null
            && isProvenBy(record, stamp)
            && (file.id.volume() == 0 || record.nameHash() == file.nameHash);
    FileRecord named = proven ? null : unowned(catalog.byName(file.nameHash));
    record = named == null ? record : named;
    if (record == null || record.recordSize != file.recordSize) {
      return record;
    }
    if (!proven) {
      index.doubt(record);
    }
    if (catalog.identify(record, file.id, file.nameHash) || !proven) {
      changed.add(record);
    }
    if (record.unverified != null) {
      file.unverified = true;
      file.doubts = file.doubts() + 1;
    }
    anyClaimed = true;
    own(file, record);
    return null;
  }

  /** Returns whether any file that the device had at its opening has turned up. */
  public boolean isAnyClaimed() {
    return anyClaimed;
  }

  /** Leaves a file's record for a later {@link #attach}, and returns it. */
  public @Nullable FileRecord detach(L2File file) {
    FileRecord record = attached.remove(file);
    if (record != null) {
      record.owner = 0;
    }
    return record;
  }

  /** Returns a file's record, making one if it has none, or null if it can have none. */
  public @Nullable FileRecord recordFor(L2File file) {
    if (attached.containsKey(file)
        || !file.attached
        || catalog.files().size() == LogEntry.MAX_FILE) {
      return attached.get(file);
    }
    do {
      lastNumber = lastNumber % LogEntry.MAX_FILE + 1;
    } while (catalog.byNumber(lastNumber) != null);
    var record = new FileRecord(lastNumber, file.id, file.recordSize, index.nextEntry());
    record.persistent = catalog.files().size() < catalog.layout.maxFiles();
    catalog.add(record);
    own(file, record);
    update(file);
    newlyRecorded.add(file.number);
    return record;
  }

  /**
   * Moves the numbers of the files that have got a record since the last call to {@code target}.
   */
  public void drainNewlyRecorded(LongList target) {
    newlyRecorded.forEach(target::addLong);
    newlyRecorded.clear();
  }

  public boolean lacksDurableStamp(L2File file) {
    FileRecord record = attached.get(file);
    return record != null && record.persistent && !record.durable;
  }

  /** Copies a file's name and stamp to its record. */
  public void update(L2File file) {
    FileRecord record = attached.get(file);
    if (record != null) {
      boolean same = Objects.equals(record.stamp, file.stamp);
      boolean durable = file.durable || (same && record.durable);
      if (catalog.identify(record, file.id, file.nameHash)
          || durable != record.durable
          || (durable && !same)) {
        changed.add(record);
      }
      record.stamp = file.stamp;
      record.durable = durable;
    }
  }

  /** Notes that a range of a file is about to change. The caller then removes its entries. */
  public void outdate(FileRecord record, long first, long last) {
    if (record.durable) {
      changed.add(record);
    }
    record.stamp = null;
    record.durable = false;
    if (rebuilding) {
      record.addStale(first, last, index.nextEntry());
    }
    noteStale(record, first, last);
  }

  /** Removes a copy that turned out to be wrong. The file's stamp still holds for the others. */
  public void remove(FileRecord record, int id) {
    long block = LogEntry.block(index.key(id));
    noteStale(record, block, block);
    index.remove(id);
  }

  private void noteStale(FileRecord record, long first, long last) {
    if (staleRanges < MOST_STALE_RANGES) {
      record.unjournaled = record.unjournaled == null ? new StaleRanges() : record.unjournaled;
      record.unjournaled.add(first, last, index.nextEntry());
      staleRanges++;
    }
  }

  /** Takes a record out of use. The caller then removes its entries. */
  public void discard(FileRecord record) {
    record.discarded = true;
    catalog.unlist(record);
    changed.add(record);
  }

  /** Notes that the sweep has dealt with a range of a file. */
  public void verified(FileRecord record, long first, long last) {
    boolean all = first == 0 && last == LogEntry.MAX_BLOCK;
    if (record.unverified != null && !(all && record.unverifiedEntries > 0)) {
      record.unverified.remove(first, last);
      record.unverified = record.unverified.size() == 0 ? null : record.unverified;
      if (record.durable) {
        changed.add(record);
      }
    }
  }

  /** Ends a file's doubt if misses have verified all that there was. */
  public void endDoubtIfVerified(FileRecord record) {
    if (!rebuilding && record.unverifiedEntries == 0) {
      record.unverified = null;
    }
  }

  /** Returns a record that the journal has to be told of, or null. */
  public @Nullable FileRecord pollChanged() {
    FileRecord record = changed.isEmpty() ? null : changed.iterator().next();
    changed.remove(record);
    return record;
  }

  public int changedCount() {
    return changed.size();
  }

  /**
   * Returns whether the journal has live entries that a new stamp of this file must not vouch for.
   */
  public boolean needsCheckpoint(FileRecord record) {
    return staleRanges >= MOST_STALE_RANGES || (record.doubted && index.hasForgottenEntries());
  }

  public void checkpointStarted() {
    staleRanges = 0;
    index.checkpointStarted();
  }

  public void rebuilt() {
    rebuilding = false;
  }

  /** Forgets a file that has no copies left, and returns whether there may be more. */
  public boolean forgetAnEmptyFile(IntFunction<@Nullable L2File> filesByNumber) {
    FileRecord record = rebuilding ? null : index.pollEmptiedFile();
    if (record != null) {
      record.stale = null;
      if (record.liveEntries == 0) {
        attached.remove(filesByNumber.apply(record.owner), record);
        discard(record);
        catalog.remove(record);
      }
    }
    return record != null;
  }

  public void clear() {
    attached.clear();
    changed.clear();
  }

  private static boolean isProvenBy(FileRecord record, @Nullable FileStamp stamp) {
    return stamp != null && stamp.equals(record.stamp);
  }

  private static @Nullable FileRecord unowned(@Nullable FileRecord record) {
    return record != null && record.owner == 0 ? record : null;
  }

  private void own(L2File file, FileRecord record) {
    record.owner = file.number;
    attached.put(file, record);
    file.recorded = true;
  }
}
