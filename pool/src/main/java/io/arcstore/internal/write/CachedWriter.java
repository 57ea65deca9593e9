package io.arcstore.internal.write;

import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.arc.internal.access.WriteClaim;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.internal.file.RangeLock;
import io.arcstore.internal.stats.Meters;
import io.arcstore.internal.sync.BackgroundSync;
import io.arcstore.internal.sync.Syncer;
import io.arcstore.l2arc.internal.L2Arc;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * The write path: through to the origin, with the caches kept true under a write claim. Writes to
 * different blocks of a file run side by side. None of it does I/O on a cache device.
 */
public final class CachedWriter {
  /** In the place of a position: wherever the file ends. */
  public static final long AT_END = -1;

  private final Arc arc;
  private final L2Arc l2arc;
  private final Syncer syncer;
  private final BackgroundSync backgroundSync;
  private final Meters meters;

  private interface Change {
    void apply(WriteClaim claim) throws IOException;
  }

  public CachedWriter(
      Arc arc, L2Arc l2arc, Syncer syncer, BackgroundSync backgroundSync, Meters meters) {
    this.arc = arc;
    this.l2arc = l2arc;
    this.syncer = syncer;
    this.backgroundSync = backgroundSync;
    this.meters = meters;
  }

  /** Writes all of {@code source}, and returns the position after it. */
  public long write(CachedFile file, ByteBuffer source, long positionOrEnd) throws IOException {
    while (true) {
      // The range to lock depends on the size, which may change before the lock is had.
      long size = file.size();
      long position = positionOrEnd == AT_END ? size : positionOrEnd;
      if (!source.hasRemaining()) {
        return position;
      }
      long end = position + source.remaining();
      file.checkFits(end);
      if (position < size && file.mayHaveDurableStamp) {
        syncer.outdateDurableStamp(file, position);
      }
      boolean extending = end > size;
      long first = file.blockOf(Math.min(position, size));
      RangeLock.Held held =
          file.ranges.lock(first, extending ? BlockKeys.MAX_BLOCK : file.blockOf(end - 1));
      try {
        size = file.knownSize();
        position = positionOrEnd == AT_END ? size : position;
        if (size != CachedFile.UNKNOWN_SIZE
            && file.blockOf(Math.min(position, size)) >= first
            && (extending || end <= size)
            && !(position < size && file.mayHaveDurableStamp)) {
          return write(file, source, position, size);
        }
      } finally {
        held.unlock();
      }
    }
  }

  public void truncate(CachedFile file, long newSize) throws IOException {
    RangeLock.Held all = file.ranges.lockAll();
    try {
      OriginFile origin = file.openOrigin();
      long size = file.size();
      if (newSize < size) {
        syncer.beforeTruncation(file, newSize);
        long first = file.blockOf(newSize);
        long last = file.blockOf(size - 1);
        change(
            file,
            first,
            last,
            true,
            claim -> {
              origin.truncate(newSize);
              file.setSize(newSize);
              claim.drop(file.l2.key(first), file.l2.key(last));
              file.syncs.replaced(file.blockOf(newSize + file.recordSize - 1), last);
            });
        syncer.afterTruncation(file);
      }
    } finally {
      all.unlock();
    }
  }

  /** Drops a block's L2ARC copy, as it is about to be edited. */
  public void dropCopy(CachedFile file, long block) {
    RangeLock.Held held = file.ranges.lock(block, block);
    WriteClaim claim = arc.claimForWrite(file.l2.key(block), file.l2.key(block));
    try (claim) {
      l2arc.invalidate(file.l2, block, block);
      backgroundSync.stampChanged(file);
    } finally {
      held.unlock();
    }
  }

  private long write(CachedFile file, ByteBuffer source, long position, long size)
      throws IOException {
    OriginFile origin = file.openOrigin();
    int index = source.position();
    long end = position + source.remaining();
    file.checkFits(end);
    // A write past the end also changes the old last block, which was short and now is not.
    long first = file.blockOf(Math.min(position, size));
    change(
        file,
        first,
        file.blockOf(end - 1),
        end > size,
        claim -> {
          origin.write(source, position);
          if (first < file.blockOf(position)) {
            claim.drop(file.l2.key(first), file.l2.key(first));
          }
          file.syncs.replaced(file.blockOf(position + file.recordSize - 1), file.blockOf(end) - 1);
          cache(file, claim, source, index, position, end, Math.max(size, end));
          if (end > size) {
            file.setSize(end);
          }
        });
    meters.originWrites.increment();
    meters.originWriteBytes.add(end - position);
    return end;
  }

  private void change(CachedFile file, long first, long last, boolean resizing, Change change)
      throws IOException {
    try (WriteClaim claim = arc.claimForWrite(file.l2.key(first), file.l2.key(last))) {
      l2arc.invalidate(file.l2, first, last);
      boolean applied = false;
      try {
        change.apply(claim);
        applied = true;
      } finally {
        if (!applied) {
          // Any part of it may have reached the origin.
          claim.drop(file.l2.key(first), file.l2.key(last));
          if (resizing) {
            file.setSize(CachedFile.UNKNOWN_SIZE);
          }
        }
        file.syncs.wrote(first, last);
        backgroundSync.written(file);
      }
    }
  }

  /** Caches the blocks that are written whole, and patches the others if they are in RAM. */
  private static void cache(
      CachedFile file,
      WriteClaim claim,
      ByteBuffer source,
      int index,
      long position,
      long end,
      long size) {
    for (long at = position; at < end; ) {
      long block = file.blockOf(at);
      int flags = file.flags(false) | (file.syncs.isLost(block, block) ? BlockFlags.UNCACHED : 0);
      int offset = file.offsetOf(at);
      int length = (int) Math.min(end - at, file.recordSize - offset);
      int from = index + (int) (at - position);
      at += length;
      if (offset == 0 && (length == file.recordSize || at == size)) {
        claim.put(file.l2.key(block), source, from, length, flags);
      } else {
        claim.patch(file.l2.key(block), offset, source, from, length, flags);
      }
    }
  }
}
