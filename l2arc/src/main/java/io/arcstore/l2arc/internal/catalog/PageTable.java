package io.arcstore.l2arc.internal.catalog;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.memory.HashChains;
import io.arcstore.arc.internal.memory.Region;
import io.arcstore.l2arc.internal.format.LogEntry;
import java.io.IOException;

/**
 * What the journal knows of each page of the log, in 64 bytes off the heap. A page itself is 256
 * {@link LogEntry entries} and nothing else. It is only ever added to: which of its entries still
 * count is kept here, so a lost write of the page cannot bring a dead one back.
 *
 * <p>Pages are numbered upwards without end, and so are entries: 256 times their page's number,
 * plus their index. A page is addressed by its <i>row</i>, from 1 up. Rows are kept dense so that
 * memory can be returned, and so a row is valid only until the next {@link #remove}. Not
 * thread-safe.
 */
public final class PageTable implements HashChains.Entries, AutoCloseable {
  public static final int LIVE_WORDS = LogEntry.PER_PAGE / Long.SIZE;

  /** An entry's id, which is made from its row, has to fit an int. */
  public static final int MOST_PAGES = Integer.MAX_VALUE / LogEntry.PER_PAGE;

  private static final int ROW_BYTES = 64;
  private static final int NUMBER = 0;
  private static final int START = 8;
  private static final int LIVE = 16;
  private static final int LENGTH = 48;
  private static final int CHECKSUM = 52;
  private static final int CHAIN = 56;
  private static final int PACKED = 60;

  // The fields of the packed word.
  private static final int COUNT = 0x1FF;
  private static final int LOGGED = 0x1FF << 9;
  private static final int STRIDE = 0xFFF << 18;
  private static final int LOADED = 1 << 30;

  private final Region rows = new Region();
  private final HashChains byNumber;
  private int size;

  /** No page has a lower number. */
  private long lowestNumber;

  PageTable() throws IOException {
    byNumber = new HashChains(this, 1, false);
  }

  public int size() {
    return size;
  }

  /** Returns the row of the page with this number, or {@link HashChains#NIL}. */
  public int find(long number) {
    return size == 0 ? NIL : byNumber.find(number);
  }

  /** Returns the row of the page with the lowest number, or {@link HashChains#NIL}. */
  public int oldest() {
    while (size > 0 && find(lowestNumber) == NIL) {
      lowestNumber++;
    }
    return find(lowestNumber);
  }

  /** Returns a number that no page is below. */
  public long lowestNumber() {
    return lowestNumber;
  }

  /** Adds an empty page, and returns its row. */
  public int add(long number, long start) throws IOException {
    rows.growTo(at(size + 2));
    byNumber.reserve(1);
    lowestNumber = size == 0 ? number : Math.min(lowestNumber, number);
    int row = ++size;
    for (int field = 0; field < ROW_BYTES; field += Long.BYTES) {
      rows.putLong(at(row) + field, 0);
    }
    rows.putLong(at(row) + NUMBER, number);
    setStart(row, start);
    byNumber.add(row);
    return row;
  }

  /** Removes a page. The page in the last row moves to its row. */
  public void remove(int row) {
    byNumber.remove(row);
    if (row != size) {
      for (int field = 0; field < ROW_BYTES; field += Long.BYTES) {
        rows.putLong(at(row) + field, rows.getLong(at(size) + field));
      }
      byNumber.replace(size, row);
    }
    size--;
  }

  public long number(int row) {
    return rows.getLong(at(row) + NUMBER);
  }

  /** Returns the rotor's position where the first block's gap begins. */
  public long start(int row) {
    return rows.getLong(at(row) + START);
  }

  void setStart(int row, long position) {
    rows.putLong(at(row) + START, position);
  }

  /** Returns the rotor's position after the last block. */
  public long end(int row) {
    return start(row) + rows.getInt(at(row) + LENGTH);
  }

  public void setEnd(int row, long position) {
    rows.putInt(at(row) + LENGTH, Math.toIntExact(position - start(row)));
  }

  public int count(int row) {
    return get(row, COUNT);
  }

  public void setCount(int row, int count) {
    set(row, COUNT, count);
  }

  /** Returns how many entries the device's copy of the page has. */
  public int logged(int row) {
    return get(row, LOGGED);
  }

  /** Returns the checksum of the logged entries. */
  public int checksum(int row) {
    return rows.getInt(at(row) + CHECKSUM);
  }

  public void setLogged(int row, int count, int checksum) {
    set(row, LOGGED, count);
    rows.putInt(at(row) + CHECKSUM, checksum);
  }

  /** Returns the bytes that each block takes if all take the same, with no gaps; or else 0. */
  public int stride(int row) {
    return get(row, STRIDE) * LogEntry.SECTOR;
  }

  /** Keeps {@link #stride} true, given each entry's shape in turn. */
  public void measure(int row, int index, int shape) {
    int bytes = LogEntry.storedBytes(shape);
    boolean uniform = LogEntry.gap(shape) == 0 && (index == 0 || bytes == stride(row));
    set(row, STRIDE, uniform ? bytes / LogEntry.SECTOR : 0);
  }

  /** Returns whether the page's entries are in RAM. */
  public boolean isLoaded(int row) {
    return get(row, LOADED) != 0;
  }

  public void setLoaded(int row) {
    set(row, LOADED, 1);
  }

  public boolean isLive(int row, int index) {
    return (liveWord(row, index / Long.SIZE) & 1L << index) != 0;
  }

  public void setLive(int row, int index, boolean live) {
    long others = liveWord(row, index / Long.SIZE) & ~(1L << index);
    setLiveWord(row, index / Long.SIZE, live ? others | 1L << index : others);
  }

  public boolean isDead(int row) {
    return (liveWord(row, 0) | liveWord(row, 1) | liveWord(row, 2) | liveWord(row, 3)) == 0;
  }

  long liveWord(int row, int word) {
    return rows.getLong(at(row) + LIVE + (long) word * Long.BYTES);
  }

  void setLiveWord(int row, int word, long bits) {
    rows.putLong(at(row) + LIVE + (long) word * Long.BYTES, bits);
  }

  /** Returns the RAM that this holds. */
  public long bytes() {
    return rows.residentBytes() + byNumber.residentBytes();
  }

  /** Returns how much {@link #bytes} would grow with one more page. */
  public long growthForPage() {
    return rows.growthTo(at(size + 2)) + byNumber.growthFor(1);
  }

  public void releaseSurplus() {
    rows.shrinkTo(at(size + 1));
    byNumber.releaseSurplus();
  }

  @Override
  public long key(int row) {
    return number(row);
  }

  @Override
  public int chainNext(int row) {
    return rows.getInt(at(row) + CHAIN);
  }

  @Override
  public void setChainNext(int row, int next) {
    rows.putInt(at(row) + CHAIN, next);
  }

  /** Frees the memory, and leaves the table empty. */
  @Override
  public void close() {
    size = 0;
    byNumber.close();
    rows.close();
  }

  private static long at(int row) {
    return (row - 1L) * ROW_BYTES;
  }

  private int get(int row, int field) {
    return (rows.getInt(at(row) + PACKED) & field) >>> Integer.numberOfTrailingZeros(field);
  }

  private void set(int row, int field, int value) {
    int others = rows.getInt(at(row) + PACKED) & ~field;
    rows.putInt(at(row) + PACKED, others | value << Integer.numberOfTrailingZeros(field));
  }
}
