package io.arcstore.l2arc.internal.format;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Goes through a page as read from the device, deciding which of its entries are current. */
public final class LogWalk {
  private LogWalk() {}

  /** Told of each current entry, and returns whether to keep it. */
  public interface Visitor {
    boolean visit(int index, FileRecord file, long key, long position, int shape, int checksum);
  }

  /** Returns whether the bytes at {@code at} are the page that the ledger describes. */
  public static boolean isIntact(Page page, ByteBuffer log, int at) {
    return at + Page.BYTES <= log.limit() && Page.checksum(log, at, page.count) == page.checksum;
  }

  /** Visits the current entries of an intact page, newest first, and marks all others dead. */
  public static void walk(
      Page page, ByteBuffer log, int at, Catalog catalog, Geometry geometry, Visitor visitor) {
    ByteBuffer entries = log.slice(at, Page.BYTES).order(ByteOrder.LITTLE_ENDIAN);
    long position = page.start;
    for (int index = 0; index < page.count; index++) {
      int shape = entries.getInt(index * Entry.BYTES + Entry.SHAPE);
      position += Entry.gap(shape) + Entry.storedBytes(shape);
      page.measure(index, shape);
    }
    boolean inPlace =
        position <= page.end && position - page.start <= geometry.leftInLap(page.start);
    for (int index = page.count - 1; index >= 0; index--) {
      long key = entries.getLong(index * Entry.BYTES + Entry.KEY);
      int shape = entries.getInt(index * Entry.BYTES + Entry.SHAPE);
      int checksum = entries.getInt(index * Entry.BYTES + Entry.CHECKSUM);
      position -= Entry.storedBytes(shape);
      FileRecord file = page.isLive(index) ? catalog.filesByNumber.get(Entry.file(key)) : null;
      page.setLive(
          index,
          file != null
              && inPlace
              && position >= catalog.cleared
              && file.owns(Entry.block(key), page.number * Page.ENTRIES + index)
              && visitor.visit(index, file, key, position, shape, checksum));
      position -= Entry.gap(shape);
    }
  }
}
