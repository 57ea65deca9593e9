package io.arcstore.l2arc.internal.format;

import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The records of a ledger: a type, fixed fields, and a checksum over the label's salt, the checksum
 * before it, and itself. A reader so gets some prefix of what was written, and they are written in
 * such an order that every prefix is true: no stamp comes before the changes that led to it.
 */
public final class Records {
  public static final int HAND_BYTES = 21;
  public static final int PAGE_BYTES = 67;
  public static final int FILE_BYTES = 34;
  public static final int CHANGE_BYTES = 58;

  private static final byte HAND = 1;
  private static final byte PAGE = 2;
  private static final byte FILE = 3;
  private static final byte CHANGE = 4;

  private static final byte NO_STAMP = 0;
  private static final byte STAMP_OF_THIS_BOOT = 1;
  private static final byte DURABLE_STAMP = 2;

  private final CRC32C crc = new CRC32C();
  private final ByteBuffer seed = ByteBuffer.allocate(Long.BYTES + Integer.BYTES);

  public Records(long salt) {
    seed.putLong(0, salt);
  }

  public void putHand(ByteBuffer out, long hand, long cleared) {
    seal(out.put(HAND).putLong(hand).putLong(cleared), HAND_BYTES);
  }

  public void putPage(ByteBuffer out, Page page) {
    out.put(PAGE).putLong(page.number).putLong(page.start).putLong(page.end);
    out.putShort((short) page.logged).putInt(page.checksum);
    for (long word : page.live) {
      out.putLong(word);
    }
    seal(out, PAGE_BYTES);
  }

  public void putFile(ByteBuffer out, FileRecord file) {
    out.put(FILE).putInt(file.number).put((byte) Integer.numberOfTrailingZeros(file.recordSize));
    seal(out.putLong(file.born).putLong(file.id.volume()).putLong(file.id.inode()), FILE_BYTES);
  }

  /** Says that a range of blocks changed, if it is not empty, and what the file's stamp is now. */
  public void putChange(
      ByteBuffer out,
      int file,
      StaleRanges.Range range,
      @Nullable FileStamp stamp,
      boolean durable) {
    out.put(CHANGE).putInt(file).putLong(range.first()).putLong(range.last());
    out.putLong(range.before());
    if (stamp == null) {
      out.put(NO_STAMP).putLong(0).putLong(0).putLong(0);
    } else {
      out.put(durable ? DURABLE_STAMP : STAMP_OF_THIS_BOOT);
      out.putLong(stamp.size()).putLong(stamp.modified()).putLong(stamp.changed());
    }
    seal(out, CHANGE_BYTES);
  }

  /** Applies the next record, or returns false if it is cut short, damaged or absurd. */
  boolean apply(ByteBuffer in, Catalog catalog) {
    int start = in.position();
    int bytes =
        switch (in.hasRemaining() ? in.get(start) : 0) {
          case HAND -> HAND_BYTES;
          case PAGE -> PAGE_BYTES;
          case FILE -> FILE_BYTES;
          case CHANGE -> CHANGE_BYTES;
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
          default -> applyChange(in, catalog);
        };
    in.position(start + bytes);
    return sane;
  }

  /** Returns whether a number is one that counting up could have reached, with room to go on. */
  static boolean isCount(long value) {
    return value >= 0 && value < 1L << 62;
  }

  private static boolean applyHand(ByteBuffer in, Catalog catalog) {
    long hand = in.getLong();
    long cleared = in.getLong();
    if (!isCount(hand) || !isCount(cleared)) {
      return false;
    }
    catalog.hand = Math.max(catalog.hand, hand);
    catalog.cleared = cleared;
    return true;
  }

  private static boolean applyPage(ByteBuffer in, Catalog catalog) {
    var page = new Page(in.getLong(), in.getLong());
    page.end = in.getLong();
    page.count = in.getShort();
    page.logged = page.count;
    page.checksum = in.getInt();
    for (int i = 0; i < page.live.length; i++) {
      page.live[i] = in.getLong();
    }
    if (page.number >>> 53 != 0
        || !isCount(page.start)
        || !isCount(page.end)
        || page.start % Entry.SECTOR != 0
        || page.count < 1
        || page.count > Page.ENTRIES) {
      return false;
    }
    for (int index = page.count; index < Page.ENTRIES; index++) {
      page.setLive(index, false);
    }
    catalog.pages.put(page.number, page);
    catalog.hand = Math.max(catalog.hand, page.end);
    catalog.nextPage = Math.max(catalog.nextPage, page.number + 1);
    return true;
  }

  private static boolean applyFile(ByteBuffer in, Catalog catalog) {
    int number = in.getInt();
    int shift = in.get();
    long born = in.getLong();
    if (number < 1 || number > Entry.MAX_FILE || shift < 9 || shift > 20 || born >>> 61 != 0) {
      return false;
    }
    catalog.add(new FileRecord(number, new FileId(in.getLong(), in.getLong()), 1 << shift, born));
    catalog.nextPage = Math.max(catalog.nextPage, pageAtOrAfter(born));
    return true;
  }

  private static boolean applyChange(ByteBuffer in, Catalog catalog) {
    FileRecord file = catalog.filesByNumber.get(in.getInt());
    long first = in.getLong();
    long last = in.getLong();
    long before = in.getLong();
    byte kind = in.get();
    if (first < 0 || last > Entry.MAX_BLOCK || before >>> 61 != 0 || kind >>> 2 != 0) {
      return false;
    }
    if (file != null) {
      file.addStale(first, last, before);
      var stamp = new FileStamp(file.id, in.getLong(), in.getLong(), in.getLong());
      file.stamp = kind == NO_STAMP ? null : stamp;
      file.durable = kind == DURABLE_STAMP;
    }
    catalog.nextPage = Math.max(catalog.nextPage, pageAtOrAfter(before));
    return true;
  }

  private static long pageAtOrAfter(long entry) {
    return (entry + Page.ENTRIES - 1) / Page.ENTRIES;
  }

  private void seal(ByteBuffer out, int bytes) {
    out.putInt(chain(out, out.position() + Integer.BYTES - bytes, bytes));
  }

  private int chain(ByteBuffer buffer, int start, int bytes) {
    crc.reset();
    crc.update(seed.array());
    crc.update(buffer.array(), buffer.arrayOffset() + start, bytes - Integer.BYTES);
    int checksum = (int) crc.getValue();
    seed.putInt(Long.BYTES, checksum);
    return checksum;
  }
}
