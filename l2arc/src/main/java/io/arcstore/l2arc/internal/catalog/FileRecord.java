package io.arcstore.l2arc.internal.catalog;

import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import org.jspecify.annotations.Nullable;

/** A device's record of a file that it has copies of. Guarded by the index lock. */
public final class FileRecord {
  /** In the place of a name's hash. Format 1 kept no names. */
  public static final long NO_NAME = 0;

  /** The device's own number for the file. Numbers are used again. */
  public final int number;

  /** The file's id when this record was made. It is part of each copy's checksum. */
  public final FileId checksumId;

  public final int recordSize;

  /** Entries numbered below this belong to an earlier file of this number. */
  public final long firstEntry;

  // How the file was last known. Either is only a hint of which record to try.
  FileId id;
  long nameHash = NO_NAME;

  /** The file's stamp while its verified copies equal it, or null if that is not known. */
  public @Nullable FileStamp stamp;

  /** Whether the file was fsynced as stamped. Only such a stamp is journaled. */
  public boolean durable;

  /** Entries that the log still has, but writes have outdated. Needed until the rebuild ends. */
  public @Nullable StaleRanges stale;

  /** The part of that which the journal has not been told. */
  public @Nullable StaleRanges unjournaled;

  /** Where copies are not to be served until they have been compared with the file. */
  public @Nullable BlockRanges unverified;

  /** Entries from this number on were written after the doubt arose, and need no comparison. */
  public long unverifiedBefore;

  /** Whether it has been in doubt since the last checkpoint. */
  public boolean doubted;

  /** Whether any entry may have its bit set that says it was compared. */
  public boolean hasVerifiedBits;

  /** Whether those bits date from an earlier doubt, and so mean nothing until they are cleared. */
  public boolean verifiedBitsOutdated;

  /** The pool's number for the file while it is attached, or else 0. */
  public int owner;

  /** Whether the journal has room for it. */
  public boolean persistent = true;

  public boolean journaled;

  /** Whether it is being removed, and its entries with it. */
  public boolean discarded;

  public int liveEntries;
  public int unverifiedEntries;
  public long highestBlock;

  public FileRecord(int number, FileId id, int recordSize, long firstEntry) {
    this.number = number;
    this.checksumId = id;
    this.id = id;
    this.recordSize = recordSize;
    this.firstEntry = firstEntry;
  }

  public long nameHash() {
    return nameHash;
  }

  public void addStale(long first, long last, long before) {
    if (first <= last) {
      stale = stale == null ? new StaleRanges() : stale;
      stale.add(first, last, before);
    }
  }

  /** Marks every entry numbered below {@code before} as unverified. */
  public void doubt(long before) {
    unverified = new BlockRanges();
    unverified.add(0, LogEntry.MAX_BLOCK);
    unverifiedBefore = before;
    doubted = true;
    unverifiedEntries = liveEntries;
    verifiedBitsOutdated = hasVerifiedBits;
    stamp = null;
    durable = false;
  }

  /**
   * Returns whether the entry of this number belongs to this file, and no write has outdated it.
   */
  boolean owns(long block, long entry) {
    return !discarded && entry >= firstEntry && (stale == null || !stale.covers(block, entry));
  }
}
