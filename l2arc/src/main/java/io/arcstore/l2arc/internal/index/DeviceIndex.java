package io.arcstore.l2arc.internal.index;

import static io.arcstore.arc.internal.memory.HashChains.NIL;
import static io.arcstore.l2arc.internal.format.LogEntry.PER_PAGE;
import static java.util.Objects.requireNonNull;

import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.arc.internal.memory.HashChains;
import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.arc.internal.memory.Region;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.l2arc.internal.catalog.Catalog;
import io.arcstore.l2arc.internal.catalog.FileRecord;
import io.arcstore.l2arc.internal.catalog.LogWalk;
import io.arcstore.l2arc.internal.catalog.PageTable;
import io.arcstore.l2arc.internal.format.LogEntry;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Finds the copies on one device, in about 22 bytes of RAM each, off the heap: the log's own
 * 16-byte entry, a 4-byte link, half a bucket, and a 256th of a page's row. The log is in the order
 * of the device, so clearing ahead of the rotor needs no list.
 *
 * <p>An entry's id is made from its page's row, and so is valid only until the next removal. The
 * caller holds the index lock. A closed index is empty.
 */
public final class DeviceIndex implements HashChains.Entries, AutoCloseable {
  public static final int MOST_HITS = 3;

  /** What a file's record takes on the heap, near enough. */
  private static final int FILE_BYTES = 320;

  private static final int LINKS_PER_PAGE = PER_PAGE * Integer.BYTES;
  private static final int SURPLUS_ALLOWED = 32 << 10;

  // Bits of an entry's shape that the format leaves unused. They are kept in RAM only.
  private static final int VERIFIED = 1 << 27;
  private static final int HITS_SHIFT = 30;
  private static final int RAM_ONLY = VERIFIED | MOST_HITS << HITS_SHIFT;

  public final Catalog catalog;
  private final PageTable pages;
  private final Region entries = new Region();
  private final Region links = new Region();
  private final HashChains chains;

  /** The files that lost their last entry since {@link #pollEmptiedFile} was last called. */
  private final Set<FileRecord> emptiedFiles = new LinkedHashSet<>();

  private final long[] storedBytesByFlags = new long[LogEntry.FLAGS + 1];
  private long logicalBytes;
  private long unverifiedBlocks;
  private long unverifiedBytes;

  /**
   * Whether entries have left RAM that the journal may still have as live. They would escape a
   * verification, and then pass for current under the stamp that follows it.
   */
  private boolean forgotEntries;

  /** How many rows have memory for their entries. */
  private int backedRows;

  /** The number of the page that takes new entries, or -1. */
  private long openPage = -1;

  public DeviceIndex(Catalog catalog) throws IOException {
    this.catalog = catalog;
    pages = catalog.pages;
    chains = new HashChains(this, 0.5, false);
    emptiedFiles.addAll(catalog.files());
  }

  /** Returns the entry for a block, verified or not, or {@link HashChains#NIL}. */
  public int find(FileRecord file, long block) {
    return file.liveEntries == 0 ? NIL : chains.find(LogEntry.key(file.number, block));
  }

  /** Returns the entry at an index of a page if it is live, or else {@link HashChains#NIL}. */
  public int entryAt(int row, int index) {
    return pages.isLoaded(row) && pages.isLive(row, index) ? idOf(row, index) : NIL;
  }

  public FileRecord fileOf(int id) {
    return requireNonNull(catalog.byNumber(LogEntry.file(key(id))));
  }

  public Location locate(int id) {
    int row = rowOf(id);
    int index = indexOf(id);
    int stride = pages.stride(row);
    long position = pages.start(row) + (long) index * stride + LogEntry.gap(shape(id));
    if (stride == 0) {
      ByteBuffer chunk = entries.chunkOf(at(id));
      int first = entries.indexOf(at(id - index));
      for (int before = 0; before < index; before++) {
        int shape = chunk.getInt(first + before * LogEntry.BYTES + LogEntry.SHAPE);
        position += LogEntry.gap(shape) + LogEntry.storedBytes(shape);
      }
    }
    return locationOf(id, position);
  }

  /**
   * Returns an entry's copy, and those of the next blocks of its file that follow it on the page
   * and are as verified or unverified as it is.
   */
  public List<Location> locateRun(FileRecord file, int id, int most) {
    List<Location> run = new ArrayList<>(Math.min(most, PER_PAGE));
    run.add(locate(id));
    int row = rowOf(id);
    for (int i = 1; i < most && indexOf(id) + i < pages.count(row); i++) {
      if (!pages.isLive(row, indexOf(id) + i)
          || key(id + i) != key(id) + i
          || isUnverified(file, id + i) != isUnverified(file, id)) {
        break;
      }
      run.add(locationOf(id + i, run.get(i - 1).end() + LogEntry.gap(shape(id + i))));
    }
    return run;
  }

  /**
   * Returns how often a copy's block has been read, before it was written here too, up to {@link
   * #MOST_HITS}.
   */
  public int hits(int id) {
    return rawShape(id) >>> HITS_SHIFT;
  }

  public void setHits(int id, int hits) {
    int others = rawShape(id) & ~(MOST_HITS << HITS_SHIFT);
    setRawShape(id, others | Math.min(hits, MOST_HITS) << HITS_SHIFT);
  }

  /** Returns whether a copy has to be compared with the file before it may be served. */
  public boolean isUnverified(FileRecord file, int id) {
    if (file.unverified == null) {
      return false;
    }
    long block = LogEntry.block(key(id));
    return pages.number(rowOf(id)) * PER_PAGE + indexOf(id) < file.unverifiedBefore
        && file.unverified.overlaps(block, block)
        && (file.verifiedBitsOutdated || (rawShape(id) & VERIFIED) == 0);
  }

  /** Notes that an unverified copy equals the file, and returns whether that could be recorded. */
  public boolean tryMarkVerified(FileRecord file, int id) {
    if (file.verifiedBitsOutdated) {
      return false;
    }
    countUnverified(file, -1);
    setRawShape(id, rawShape(id) | VERIFIED);
    file.hasVerifiedBits = true;
    return true;
  }

  public void clearVerifiedBit(int id) {
    setRawShape(id, rawShape(id) & ~VERIFIED);
  }

  /** Marks all of a file's present copies as unverified. */
  public void doubt(FileRecord file) {
    countUnverified(file, file.liveEntries - file.unverifiedEntries);
    file.doubt(nextEntry());
  }

  /** Returns the number that no entry has reached yet. */
  public long nextEntry() {
    int row = pages.find(openPage);
    return row == NIL ? catalog.nextPage * PER_PAGE : openPage * PER_PAGE + pages.count(row);
  }

  /** Returns whether a block at {@code position} can go on the open page. */
  public boolean continuesPage(long position) {
    int row = pages.find(openPage);
    return row != NIL
        && pages.count(row) < PER_PAGE
        && position - pages.end(row) <= LogEntry.MAX_GAP
        && position - pages.start(row) < catalog.layout.leftInLap(pages.start(row));
  }

  /** Opens a page, dropping the one whose place in the log it takes. */
  public void openPage(long position, LongList dropped) throws IOException {
    int previous = pages.find(openPage);
    openPage = -1;
    if (previous != NIL) {
      freeIfDead(previous);
    }
    while (pages.size() > 0
        && (pages.number(pages.oldest()) <= catalog.nextPage - catalog.layout.logPages()
            || pages.size() == PageTable.MOST_PAGES)) {
      dropPage(pages.oldest(), dropped);
    }
    backRows(pages.size() + 1);
    pages.setLoaded(pages.add(catalog.nextPage, position));
    openPage = catalog.nextPage++;
  }

  /** Adds a block to the open page, and returns its id. With no file, it only holds its place. */
  public int append(@Nullable FileRecord file, long block, Location copy) {
    int row = pages.find(openPage);
    int index = pages.count(row);
    int id = idOf(row, index);
    entries.putLong(at(id) + LogEntry.KEY, file == null ? 0 : LogEntry.key(file.number, block));
    entries.putInt(at(id) + LogEntry.CHECKSUM, copy.checksum());
    setRawShape(id, LogEntry.withGap(copy.shape(), copy.position() - pages.end(row)));
    pages.measure(row, index, shape(id));
    pages.setLive(row, index, file != null);
    pages.setCount(row, index + 1);
    pages.setEnd(row, copy.end());
    if (file != null) {
      chains.add(id);
      count(file, id, 1);
    }
    return id;
  }

  /** Returns whether every page has memory for its entries, as it must before any is loaded. */
  public boolean isBacked() {
    return backedRows >= pages.size();
  }

  public void backNextRow() throws IOException {
    backRows(backedRows + 1);
  }

  /** Takes in an intact page of the log, and returns how many blocks it restored. */
  public int load(int row, ByteBuffer log, int at) {
    int before = chains.size();
    long offset = at(idOf(row, 0));
    entries.chunkOf(offset).put(entries.indexOf(offset), log, at, LogEntry.PAGE_BYTES);
    pages.setLoaded(row);
    LogWalk.walk(
        catalog,
        row,
        log,
        at,
        (index, file, key, position, shape, checksum) -> {
          if (chains.find(key) != NIL) {
            forgotEntries = true;
            return false; // fed twice; the newer copy stands
          }
          int id = idOf(row, index);
          setRawShape(id, shape & ~RAM_ONLY);
          chains.add(id);
          count(file, id, 1);
          return true;
        });
    int restored = chains.size() - before;
    freeIfDead(row);
    return restored;
  }

  /** Copies a page, as the log has it, to {@code target} at {@code at}. */
  public void copyOut(int row, ByteBuffer target, int at) {
    ByteBuffer page = target.slice(at, LogEntry.PAGE_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    copyRow(row, page, 0);
    for (int index = 0; index < pages.count(row); index++) {
      page.putInt(index * LogEntry.BYTES + LogEntry.SHAPE, shape(idOf(row, index)));
    }
  }

  public void remove(int id) {
    kill(id, null);
    freeIfDead(rowOf(id));
  }

  /** Removes every block that starts below {@code position}, noting the ARC's keys for them. */
  public void clearTo(long position, LongList dropped) {
    catalog.cleared = Math.max(catalog.cleared, position);
    while (pages.size() > 0 && pages.end(pages.oldest()) <= position) {
      removePage(pages.oldest(), dropped);
    }
    int row = pages.oldest();
    long next = row == NIL ? position : pages.start(row);
    for (int index = 0;
        next < position && pages.isLoaded(row) && index < pages.count(row);
        index++) {
      int shape = shape(idOf(row, index));
      if (next + LogEntry.gap(shape) < position) {
        kill(entryAt(row, index), dropped);
      }
      next += LogEntry.gap(shape) + LogEntry.storedBytes(shape);
    }
  }

  /** Removes a page that the rotor has not reached. */
  public void dropPage(int row, @Nullable LongList dropped) {
    forgotEntries = true;
    removePage(row, dropped);
  }

  boolean hasForgottenEntries() {
    return forgotEntries;
  }

  void checkpointStarted() {
    forgotEntries = false;
  }

  private void removePage(int row, @Nullable LongList dropped) {
    for (int index = 0; index < pages.count(row); index++) {
      kill(entryAt(row, index), dropped);
    }
    free(row);
  }

  /** Returns a file that may have no entries left, or null. */
  @Nullable FileRecord pollEmptiedFile() {
    FileRecord file = emptiedFiles.isEmpty() ? null : emptiedFiles.iterator().next();
    emptiedFiles.remove(file);
    return file;
  }

  public int blocks() {
    return chains.size();
  }

  /** Returns about how many entries there are, dead ones included. */
  public long entries() {
    return (long) pages.size() * PER_PAGE;
  }

  /** Returns whether a copy was made from a block on MFU. */
  public boolean isFrequent(int id) {
    return BlockFlags.has(LogEntry.flags(shape(id)), BlockFlags.FREQUENT);
  }

  public long logicalBytes() {
    return logicalBytes;
  }

  public long unverifiedBlocks() {
    return unverifiedBlocks;
  }

  public long unverifiedBytes() {
    return unverifiedBytes;
  }

  /** Returns the bytes stored for blocks whose {@link BlockFlags} have a value under a mask. */
  public long storedBytes(int mask, int value) {
    long sum = 0;
    for (int flags = 0; flags < storedBytesByFlags.length; flags++) {
      sum += (flags & mask) == value ? storedBytesByFlags[flags] : 0;
    }
    return sum;
  }

  /** Returns the RAM that this holds. */
  long bytes() {
    return entries.residentBytes()
        + links.residentBytes()
        + chains.residentBytes()
        + pages.bytes()
        + (long) catalog.files().size() * FILE_BYTES;
  }

  /** Returns how much {@link #bytes} would grow with memory for one more page. */
  long growthForPage() {
    int rows = Math.min(backedRows, pages.size()) + 1;
    return entries.growthTo((long) rows * LogEntry.PAGE_BYTES)
        + links.growthTo((long) rows * LINKS_PER_PAGE)
        + chains.growthFor(bucketsWanted(rows))
        + pages.growthForPage();
  }

  /** Returns memory that removed pages have left unused: any of it, or only if there is much. */
  void releaseSurplus(boolean any) {
    long used = (long) pages.size() * LogEntry.PAGE_BYTES;
    if (any || entries.surplusPast(used) > SURPLUS_ALLOWED) {
      backedRows = Math.min(backedRows, pages.size());
      entries.shrinkTo(used);
      links.shrinkTo((long) pages.size() * LINKS_PER_PAGE);
      chains.releaseSurplus();
      pages.releaseSurplus();
    }
  }

  /** Recounts the gauges from the entries, and throws if they differ or two blocks overlap. */
  public void checkInvariants() {
    long end = catalog.cleared;
    long stored = 0;
    long unverified = 0;
    int live = 0;
    for (long page = pages.lowestNumber(); pages.size() > 0 && page < catalog.nextPage; page++) {
      int row = pages.find(page);
      for (int index = 0; row != NIL && index < pages.count(row); index++) {
        int id = entryAt(row, index);
        if (id != NIL) {
          Location copy = locate(id);
          if (copy.position() < end || chains.find(key(id)) != id) {
            throw new IllegalStateException("entry " + index + " of page " + page);
          }
          end = copy.end();
          stored += LogEntry.storedBytes(copy.shape());
          unverified += isUnverified(fileOf(id), id) ? 1 : 0;
          live++;
        }
      }
    }
    int owned = catalog.files().stream().mapToInt(file -> file.liveEntries).sum();
    if (live != blocks()
        || live != owned
        || stored != storedBytes(0, 0)
        || unverified != unverifiedBlocks) {
      throw new IllegalStateException(
          "found %d blocks (%d unverified) in %d bytes, but counted %d (%d by file, %d) in %d"
              .formatted(
                  live, unverified, stored, blocks(), owned, unverifiedBlocks, storedBytes(0, 0)));
    }
  }

  @Override
  public long key(int id) {
    return entries.getLong(at(id) + LogEntry.KEY);
  }

  @Override
  public int chainNext(int id) {
    return links.getInt((id - 1L) * Integer.BYTES);
  }

  @Override
  public void setChainNext(int id, int next) {
    links.putInt((id - 1L) * Integer.BYTES, next);
  }

  @Override
  public void close() {
    catalog.files().forEach(file -> file.liveEntries = 0);
    emptiedFiles.clear();
    catalog.close();
    chains.close();
    entries.close();
    links.close();
  }

  private static long at(int id) {
    return (id - 1L) * LogEntry.BYTES;
  }

  private static int idOf(int row, int index) {
    return (row - 1) * PER_PAGE + index + 1;
  }

  private static int rowOf(int id) {
    return (id - 1) / PER_PAGE + 1;
  }

  private static int indexOf(int id) {
    return (id - 1) % PER_PAGE;
  }

  private int shape(int id) {
    return rawShape(id) & ~RAM_ONLY;
  }

  private int rawShape(int id) {
    return entries.getInt(at(id) + LogEntry.SHAPE);
  }

  private void setRawShape(int id, int shape) {
    entries.putInt(at(id) + LogEntry.SHAPE, shape);
  }

  private Location locationOf(int id, long position) {
    return new Location(position, shape(id), entries.getInt(at(id) + LogEntry.CHECKSUM));
  }

  private void backRows(int rows) throws IOException {
    entries.growTo((long) rows * LogEntry.PAGE_BYTES);
    links.growTo((long) rows * LINKS_PER_PAGE);
    chains.reserve(bucketsWanted(rows));
    backedRows = Math.max(backedRows, rows);
  }

  /** Returns for how many more entries the chains need buckets, if so many pages are full. */
  private int bucketsWanted(int rows) {
    return Math.min(rows, PageTable.MOST_PAGES) * PER_PAGE - chains.size();
  }

  private void copyRow(int row, ByteBuffer target, int at) {
    long offset = at(idOf(row, 0));
    target.put(at, entries.chunkOf(offset), entries.indexOf(offset), LogEntry.PAGE_BYTES);
  }

  private void kill(int id, @Nullable LongList dropped) {
    if (id != NIL) {
      FileRecord file = fileOf(id);
      if (dropped != null && file.owner != 0) {
        dropped.addLong(BlockKeys.of(file.owner, LogEntry.block(key(id))));
      }
      count(file, id, -1);
      pages.setLive(rowOf(id), indexOf(id), false);
      chains.remove(id);
    }
  }

  private void count(FileRecord file, int id, int sign) {
    int shape = shape(id);
    storedBytesByFlags[LogEntry.flags(shape)] += (long) sign * LogEntry.storedBytes(shape);
    logicalBytes += (long) sign * LogEntry.logicalBytes(shape);
    countUnverified(file, isUnverified(file, id) ? sign : 0);
    file.highestBlock = Math.max(file.highestBlock, LogEntry.block(key(id)));
    file.liveEntries += sign;
    if (file.liveEntries == 0) {
      emptiedFiles.add(file);
    }
  }

  private void countUnverified(FileRecord file, int change) {
    file.unverifiedEntries += change;
    unverifiedBlocks += change;
    unverifiedBytes += (long) change * file.recordSize;
  }

  private void freeIfDead(int row) {
    if (pages.isDead(row) && pages.number(row) != openPage) {
      free(row);
    }
  }

  /** Forgets a page with no live entry in RAM. The last row's entries move with that row. */
  private void free(int row) {
    int last = pages.size();
    if (row != last && pages.isLoaded(last)) {
      long to = at(idOf(row, 0));
      copyRow(last, entries.chunkOf(to), entries.indexOf(to));
      for (int index = 0; index < pages.count(last); index++) {
        if (pages.isLive(last, index)) {
          chains.replace(idOf(last, index), idOf(row, index));
        }
      }
    }
    pages.remove(row);
  }
}
