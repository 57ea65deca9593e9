package io.arcstore.l2arc.internal.catalog;

import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.vdev.internal.format.Checksums;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Goes through a page as read from the device, deciding which of its entries still count. */
public final class LogWalk {
  private LogWalk() {}

  /** Told of each entry that counts, and returns whether to keep it. */
  public interface Visitor {
    boolean visit(int index, FileRecord file, long key, long position, int shape, int checksum);
  }

  /**
   * Returns the checksum of the first {@code count} entries of a page that starts at {@code at}.
   */
  public static int checksum(ByteBuffer log, int at, int count) {
    return Checksums.crc32c(log.slice(at, count * LogEntry.BYTES));
  }

  /** Returns whether the bytes at {@code at} are the page that the journal describes. */
  public static boolean isIntact(PageTable pages, int row, ByteBuffer log, int at) {
    return at + LogEntry.PAGE_BYTES <= log.limit()
        && checksum(log, at, pages.count(row)) == pages.checksum(row);
  }

  /** Visits the entries that count of an intact page, newest first, and marks all others dead. */
  public static void walk(Catalog catalog, int row, ByteBuffer log, int at, Visitor visitor) {
    PageTable pages = catalog.pages;
    ByteBuffer entries = log.slice(at, LogEntry.PAGE_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    long start = pages.start(row);
    long position = start;
    for (int index = 0; index < pages.count(row); index++) {
      int shape = entries.getInt(index * LogEntry.BYTES + LogEntry.SHAPE);
      position += LogEntry.gap(shape) + LogEntry.storedBytes(shape);
      pages.measure(row, index, shape);
    }
    boolean inPlace =
        position <= pages.end(row) && position - start <= catalog.layout.leftInLap(start);
    long firstEntry = pages.number(row) * LogEntry.PER_PAGE;
    FileRecord file = null;
    for (int index = pages.count(row) - 1; index >= 0; index--) {
      long key = entries.getLong(index * LogEntry.BYTES + LogEntry.KEY);
      int shape = entries.getInt(index * LogEntry.BYTES + LogEntry.SHAPE);
      int checksum = entries.getInt(index * LogEntry.BYTES + LogEntry.CHECKSUM);
      position -= LogEntry.storedBytes(shape);
      if (file == null || file.number != LogEntry.file(key)) {
        file = catalog.byNumber(LogEntry.file(key));
      }
      boolean live =
          pages.isLive(row, index)
              && file != null
              && inPlace
              && position >= catalog.cleared
              && file.owns(LogEntry.block(key), firstEntry + index)
              && visitor.visit(index, file, key, position, shape, checksum);
      pages.setLive(row, index, live);
      position -= LogEntry.gap(shape);
    }
  }
}
