package io.arcstore.l2arc.internal.feed;

import io.arcstore.arc.internal.feed.FeedScan;
import io.arcstore.l2arc.internal.catalog.BlockRanges.Range;
import io.arcstore.l2arc.internal.device.CacheVdev;
import io.arcstore.l2arc.internal.index.L2File;
import io.arcstore.l2arc.internal.index.PendingBlocks;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Adjacent blocks that go to a device straight from the origin, outside the feed's budget. They are
 * announced before the caller reads them, so writes need not wait: a write cancels its blocks.
 */
public final class Fill implements AutoCloseable {
  private static final long EXPECTED_BYTES = 64 << 20;

  private final Feeder feeder;
  private final Announcements announcements;
  private final L2File file;
  private final Deque<PendingBlocks.Pending> blocks = new ArrayDeque<>();
  private final @Nullable Range range;

  Fill(
      Feeder feeder,
      Announcements announcements,
      FeedScan scan,
      L2File file,
      long first,
      int count) {
    this.feeder = feeder;
    this.announcements = announcements;
    this.file = file;
    for (long block = first; block < first + count; block++) {
      PendingBlocks.Pending pending = announcements.announceNew(file, block);
      if (pending != null) {
        blocks.add(pending);
      }
    }
    // A write that began before the announcement has cancelled nothing.
    if (scan.isBeingWritten(file.key(first), file.key(first + count - 1))) {
      close();
    }
    range = blocks.isEmpty() ? null : new Range(blocks.getFirst().block, blocks.getLast().block);
  }

  /** Returns the range from the first to the last block that is wanted, or null if none is. */
  public @Nullable Range range() {
    return range;
  }

  /**
   * Writes the blocks to the next device that {@code suits}.
   *
   * @param data the file's bytes from the start of block {@code first}, up to its limit
   * @param waitNanos how long to wait for other writers of the devices
   * @return the bytes that were added, or -1 if no device was to be had
   */
  public long write(
      long first, ByteBuffer data, int flags, Predicate<CacheVdev> suits, long waitNanos) {
    return feeder.write(
        suits,
        Math.min(EXPECTED_BYTES, 8L * data.limit()),
        waitNanos,
        batch -> {
          while (!blocks.isEmpty()
              && (blocks.getFirst().block - first) * file.recordSize < data.limit()) {
            PendingBlocks.Pending block = blocks.removeFirst();
            int at = (int) (block.block - first) * file.recordSize;
            batch
                .blockBuffer(file)
                .put(data.slice(at, Math.min(file.recordSize, data.limit() - at)))
                .flip();
            batch.add(block, flags, 0);
          }
        });
  }

  /** Returns a test for a device that has room for so many bytes without displacing any. */
  public static Predicate<CacheVdev> withRoomFor(long bytes) {
    return device -> device.rotor.freeBytes() >= bytes + Feeder.LEAST_ROOM;
  }

  @Override
  public void close() {
    blocks.forEach(announcements::withdraw);
    blocks.clear();
  }
}
