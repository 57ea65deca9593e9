package io.arcstore.l2arc.internal.index;

import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import org.jspecify.annotations.Nullable;

/** A file of the pool, as the L2ARC needs to know it. */
public final class L2File {
  public final int number;
  public final FileId id;
  public final int recordSize;

  private volatile boolean feedsData;
  private volatile boolean feedsMetadata;

  // Changed under the index lock.
  volatile boolean attached;
  volatile boolean recorded;
  volatile boolean unverified;
  volatile int doubts;

  // Guarded by the index lock. A new record starts with these.
  long nameHash;
  volatile @Nullable FileStamp stamp;
  boolean durable;

  /** Describes a file, whose number is the upper part of its blocks' {@link BlockKeys keys}. */
  public L2File(int number, FileId id, int recordSize) {
    this.number = number;
    this.id = id;
    this.recordSize = recordSize;
  }

  public long key(long block) {
    return BlockKeys.of(number, block);
  }

  /** Sets which of its blocks may be fed. */
  public void allow(boolean data, boolean metadata) {
    feedsData = data;
    feedsMetadata = metadata;
  }

  public boolean allows(boolean metadata) {
    return metadata ? feedsMetadata : feedsData;
  }

  public boolean hasStamp() {
    return stamp != null;
  }

  /** Returns whether any device may have a record of it. */
  public boolean isRecorded() {
    return recorded;
  }

  /** Returns whether any device may have unverified copies of it. */
  public boolean hasUnverifiedCopies() {
    return unverified;
  }

  /**
   * Counts the times that its copies came into doubt. Bytes that were read from the origin can
   * verify a copy only if this has not changed since before they were read.
   */
  public int doubts() {
    return doubts;
  }
}
