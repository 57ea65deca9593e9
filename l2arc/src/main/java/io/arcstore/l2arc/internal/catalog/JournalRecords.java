package io.arcstore.l2arc.internal.catalog;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.l2arc.internal.catalog.BlockRanges.Range;
import io.arcstore.l2arc.internal.format.L2Label;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.format.Checksums;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The records of a journal: a type, fixed fields, and a checksum over the label's salt, the
 * checksum before it, and itself. A reader so gets some prefix of what was written, and they are
 * written in such an order that every prefix is true. Format 2 adds the last two types.
 */
public final class JournalRecords {
  public static final int HAND_BYTES = 21;
  public static final int PAGE_BYTES = L2Layout.PAGE_RECORD_BYTES;
  public static final int FILE_BYTES = 34;
  public static final int CHANGE_BYTES = 58;
  public static final int NAME_BYTES = 33;
  public static final int UNVERIFIED_BYTES = 33;

  private static final byte HAND = 1;
  private static final byte PAGE = 2;
  private static final byte FILE = 3;
  private static final byte CHANGE = 4;
  private static final byte NAME = 5;
  private static final byte UNVERIFIED = 6;

  // Format 1 also wrote the kind 1, for a stamp taken with no fsync. It is read as none.
  private static final byte NO_STAMP = 0;
  private static final byte DURABLE_STAMP = 2;

  private static final long MOST_PAGE_SPAN = 1 << 30;

  private final ByteBuffer seed = ByteBuffer.allocate(Long.BYTES + Integer.BYTES);

  /** What the UNVERIFIED records say that have come since the last record of another type. */
  private @Nullable BlockRanges unverified;

  private long unverifiedBefore;

  public JournalRecords(long salt) {
    seed.putLong(0, salt);
  }

  public void putHand(ByteBuffer out, long hand, long cleared) {
    putChecksum(out.put(HAND).putLong(hand).putLong(cleared), HAND_BYTES);
  }

  public void putPage(ByteBuffer out, PageTable pages, int row) {
    out.put(PAGE).putLong(pages.number(row)).putLong(pages.start(row)).putLong(pages.end(row));
    out.putShort((short) pages.logged(row)).putInt(pages.checksum(row));
    for (int word = 0; word < PageTable.LIVE_WORDS; word++) {
      out.putLong(pages.liveWord(row, word));
    }
    putChecksum(out, PAGE_BYTES);
  }

  public void putFile(ByteBuffer out, FileRecord file) {
    out.put(FILE).putInt(file.number).put((byte) Integer.numberOfTrailingZeros(file.recordSize));
    out.putLong(file.firstEntry).putLong(file.checksumId.volume());
    putChecksum(out.putLong(file.checksumId.inode()), FILE_BYTES);
  }

  /** Says how a file is known now, and takes away its stamp. */
  public void putName(ByteBuffer out, FileRecord file) {
    out.put(NAME).putInt(file.number).putLong(file.nameHash);
    putChecksum(out.putLong(file.id.volume()).putLong(file.id.inode()), NAME_BYTES);
  }

  /** Says that some entries are outdated, and takes away the file's stamp. */
  public void putStale(ByteBuffer out, int file, StaleRanges.Stale range) {
    out.put(CHANGE).putInt(file).putLong(range.first()).putLong(range.last());
    out.putLong(range.before()).put(NO_STAMP).putLong(0).putLong(0).putLong(0);
    putChecksum(out, CHANGE_BYTES);
  }

  /** Excepts some entries from the stamp that follows. */
  public void putUnverified(ByteBuffer out, int file, Range range, long before) {
    out.put(UNVERIFIED).putInt(file).putLong(range.first()).putLong(range.last());
    putChecksum(out.putLong(before), UNVERIFIED_BYTES);
  }

  /** Says that the file's live entries equal it for as long as it has this stamp. */
  public void putStamp(ByteBuffer out, int file, FileStamp stamp) {
    out.put(CHANGE).putInt(file).putLong(0).putLong(-1).putLong(0).put(DURABLE_STAMP);
    out.putLong(stamp.size()).putLong(stamp.modified()).putLong(stamp.changed());
    putChecksum(out, CHANGE_BYTES);
  }

  /** Applies the next record, or returns false if it is cut short, damaged or absurd. */
  boolean apply(ByteBuffer in, Catalog catalog) throws IOException {
    int start = in.position();
    byte type = in.hasRemaining() ? in.get(start) : 0;
    int bytes =
        switch (type) {
          case HAND -> HAND_BYTES;
          case PAGE -> PAGE_BYTES;
          case FILE -> FILE_BYTES;
          case CHANGE -> CHANGE_BYTES;
          case NAME -> NAME_BYTES;
          case UNVERIFIED -> UNVERIFIED_BYTES;
          default -> Integer.MAX_VALUE;
        };
    if (bytes > in.remaining() || chain(in, start, bytes) != in.getInt(start + bytes - 4)) {
      return false;
    }
    boolean sane =
        switch (in.get()) {
          case HAND -> applyHand(in, catalog);
          case PAGE -> applyPage(in, catalog);
          case FILE -> applyFile(in, catalog);
          case NAME -> applyName(in, catalog);
          case UNVERIFIED -> applyUnverified(in, catalog);
          default -> applyChange(in, catalog);
        };
    unverified = type == UNVERIFIED ? unverified : null;
    in.position(start + bytes);
    return sane;
  }

  private static boolean applyHand(ByteBuffer in, Catalog catalog) {
    long hand = in.getLong();
    long cleared = in.getLong();
    if (!L2Label.isCount(hand) || !L2Label.isCount(cleared)) {
      return false;
    }
    catalog.hand = Math.max(catalog.hand, hand);
    catalog.cleared = cleared;
    return true;
  }

  private static boolean applyPage(ByteBuffer in, Catalog catalog) throws IOException {
    long number = in.getLong();
    long start = in.getLong();
    long end = in.getLong();
    int count = in.getShort();
    if (number >>> 53 != 0
        || !L2Label.isCount(start)
        || end < start
        || end - start > MOST_PAGE_SPAN
        || start % LogEntry.SECTOR != 0
        || count < 1
        || count > LogEntry.PER_PAGE) {
      return false;
    }
    catalog.hand = Math.max(catalog.hand, end);
    catalog.nextPage = Math.max(catalog.nextPage, number + 1);
    catalog.dropOverwrittenPages();
    if (number >= catalog.nextPage - catalog.layout.logPages()) {
      PageTable pages = catalog.pages;
      int row = pages.find(number) == NIL ? pages.add(number, start) : pages.find(number);
      pages.setStart(row, start);
      pages.setEnd(row, end);
      pages.setCount(row, count);
      pages.setLogged(row, count, in.getInt());
      for (int word = 0; word < PageTable.LIVE_WORDS; word++) {
        pages.setLiveWord(row, word, in.getLong());
      }
      for (int index = count; index < LogEntry.PER_PAGE; index++) {
        pages.setLive(row, index, false);
      }
    }
    return true;
  }

  private static boolean applyFile(ByteBuffer in, Catalog catalog) {
    int number = in.getInt();
    int shift = in.get();
    long firstEntry = in.getLong();
    if (number < 1 || number > LogEntry.MAX_FILE || shift < 9 || shift > 20) {
      return false;
    }
    var id = new FileId(in.getLong(), in.getLong());
    if (!noteEntry(firstEntry, catalog)) {
      return false;
    }
    catalog.add(new FileRecord(number, id, 1 << shift, firstEntry));
    return true;
  }

  private static boolean applyName(ByteBuffer in, Catalog catalog) {
    FileRecord file = catalog.byNumber(in.getInt());
    long nameHash = in.getLong();
    if (file != null) {
      catalog.identify(file, new FileId(in.getLong(), in.getLong()), nameHash);
      file.stamp = null;
      file.durable = false;
    }
    return true;
  }

  private boolean applyUnverified(ByteBuffer in, Catalog catalog) {
    in.getInt(); // the file, which is that of the stamp that follows
    long first = in.getLong();
    long last = in.getLong();
    unverifiedBefore = in.getLong();
    if (first < 0 || last < first || last > LogEntry.MAX_BLOCK) {
      return false;
    }
    unverified = unverified == null ? new BlockRanges() : unverified;
    unverified.add(first, last);
    return noteEntry(unverifiedBefore, catalog);
  }

  private boolean applyChange(ByteBuffer in, Catalog catalog) {
    FileRecord file = catalog.byNumber(in.getInt());
    long first = in.getLong();
    long last = in.getLong();
    long before = in.getLong();
    byte kind = in.get();
    if (first < 0 || last > LogEntry.MAX_BLOCK || kind >>> 2 != 0 || !noteEntry(before, catalog)) {
      return false;
    }
    if (file != null) {
      file.addStale(first, last, before);
      file.durable = kind == DURABLE_STAMP;
      file.stamp =
          file.durable ? new FileStamp(file.id, in.getLong(), in.getLong(), in.getLong()) : null;
      file.unverified = unverified;
      file.unverifiedBefore = unverifiedBefore;
    }
    return true;
  }

  /** Keeps new entries above one that a record refers to, or returns false if that is absurd. */
  private static boolean noteEntry(long entry, Catalog catalog) {
    if (entry >>> 61 != 0) {
      return false;
    }
    catalog.nextPage =
        Math.max(catalog.nextPage, (entry + LogEntry.PER_PAGE - 1) / LogEntry.PER_PAGE);
    return true;
  }

  private void putChecksum(ByteBuffer out, int bytes) {
    out.putInt(chain(out, out.position() + Integer.BYTES - bytes, bytes));
  }

  private int chain(ByteBuffer buffer, int start, int bytes) {
    int checksum = Checksums.crc32c(seed, buffer.slice(start, bytes - Integer.BYTES));
    seed.putInt(Long.BYTES, checksum);
    return checksum;
  }
}
