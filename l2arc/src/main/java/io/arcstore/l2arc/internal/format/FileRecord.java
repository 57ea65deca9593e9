package io.arcstore.l2arc.internal.format;

import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import org.jspecify.annotations.Nullable;

/** A device's record of a file that it has blocks of. */
public final class FileRecord {
  /** The device's own number for the file. Numbers are used again. */
  public final int number;

  public final FileId id;
  public final int recordSize;

  /** Entries numbered below this belong to an earlier file of this number. */
  public final long born;

  /** The file as it was when its live entries were last known to match it, or null if unknown. */
  public @Nullable FileStamp stamp;

  /** Whether the file was on its disk as stamped, so that the stamp holds after a power cut too. */
  public boolean durable;

  /** What changed since the log was written. Needed only until the rebuild ends. */
  public @Nullable StaleRanges stale;

  /** The pool's number for the file once its stamp has been checked in this run, or else 0. */
  public int owner;

  /** Whether it has a place in the ledger, and whether it has been written there. */
  public boolean persistent = true;

  public boolean written;

  /** Whether it is on its way out, and its entries with it. */
  public boolean discarded;

  public int liveEntries;
  public long highestBlock;

  public FileRecord(int number, FileId id, int recordSize, long born) {
    this.number = number;
    this.id = id;
    this.recordSize = recordSize;
    this.born = born;
  }

  public void addStale(long first, long last, long before) {
    if (first <= last) {
      stale = stale == null ? new StaleRanges() : stale;
      stale.add(first, last, before);
    }
  }

  /** Returns whether the entry of this number still describes the file's block. */
  public boolean owns(long block, long entry) {
    return !discarded && entry >= born && (stale == null || !stale.covers(block, entry));
  }
}
