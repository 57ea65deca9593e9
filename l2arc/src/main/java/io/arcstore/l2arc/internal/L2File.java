package io.arcstore.l2arc.internal;

import io.arcstore.l2arc.internal.format.Entry;
import io.arcstore.vdev.internal.FileId;

/** A file of the pool, as the L2ARC needs to know it. */
public final class L2File {
  /** The highest number of a file. */
  public static final int MAX_NUMBER = Entry.MAX_FILE;

  /** The highest block that a key has room for. */
  public static final long MAX_BLOCK = Entry.MAX_BLOCK;

  final int number;
  final FileId id;
  final int recordSize;
  final Runnable stampWanted;
  private volatile boolean feedsData;
  private volatile boolean feedsMetadata;

  /** Whether any device may have a record of it. */
  volatile boolean recorded;

  /**
   * Describes a file.
   *
   * @param number from 1 to {@link #MAX_NUMBER}: the upper part of its blocks' keys in the ARC
   * @param stampWanted called when a device needs {@link L2Arc#restamp}; it must not block
   */
  public L2File(int number, FileId id, int recordSize, Runnable stampWanted) {
    this.number = number;
    this.id = id;
    this.recordSize = recordSize;
    this.stampWanted = stampWanted;
  }

  /** Returns the key under which the ARC holds a block of this file. */
  public long key(long block) {
    return Entry.key(number, block);
  }

  public static int numberOf(long key) {
    return Entry.file(key);
  }

  public static long blockOf(long key) {
    return Entry.block(key);
  }

  /** Sets which of its blocks may be fed. */
  public void allow(boolean data, boolean metadata) {
    feedsData = data;
    feedsMetadata = metadata;
  }

  public boolean allows(boolean metadata) {
    return metadata ? feedsMetadata : feedsData;
  }

  /** Returns whether a device wants to hear of its stamps. */
  public boolean isRecorded() {
    return recorded;
  }
}
