package io.arcstore.l2arc.internal.format;

import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/**
 * What the ledger knows of one page of the log. The page itself is 256 {@link Entry entries} and
 * nothing else, the same in RAM as on the device. It is only ever added to: which entries still
 * count is kept here, so a lost write of the page cannot bring a dead one back.
 */
public final class Page {
  public static final int ENTRIES = 256;
  public static final int BYTES = ENTRIES * Entry.BYTES;
  public static final int NOT_LOADED = -1;

  /**
   * Pages are numbered upwards without end, and so are entries: 256 times this, plus their index.
   */
  public final long number;

  /** The rotor's position where the first block's gap begins. */
  public final long start;

  /** The rotor's position after the last block. */
  public long end;

  public int count;

  /** How many of the entries the device's copy has, and their checksum. */
  public int logged;

  public int checksum;

  /** What each block takes on the device if all take the same, with no gaps; or else 0. */
  public int stride;

  /** Where the entries are in RAM. */
  public int slot = NOT_LOADED;

  final long[] live = new long[ENTRIES / Long.SIZE];

  public Page(long number, long start) {
    this.number = number;
    this.start = start;
    this.end = start;
  }

  /** Keeps {@link #stride} true, given each entry's shape in turn. */
  public void measure(int index, int shape) {
    int bytes = Entry.storedBytes(shape);
    stride = Entry.gap(shape) == 0 && (index == 0 || bytes == stride) ? bytes : 0;
  }

  public boolean isLive(int index) {
    return (live[index / Long.SIZE] & 1L << index) != 0;
  }

  public void setLive(int index, boolean value) {
    long others = live[index / Long.SIZE] & ~(1L << index);
    live[index / Long.SIZE] = value ? others | 1L << index : others;
  }

  public boolean isDead() {
    return (live[0] | live[1] | live[2] | live[3]) == 0;
  }

  /**
   * Returns the checksum of the first {@code count} entries of a page that starts at {@code at}.
   */
  public static int checksum(ByteBuffer pages, int at, int count) {
    var crc = new CRC32C();
    crc.update(pages.slice(at, count * Entry.BYTES));
    return (int) crc.getValue();
  }
}
