package io.arcstore.l2arc.internal;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.memory.HashChains;
import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.arc.internal.memory.Region;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.l2arc.internal.format.Catalog;
import io.arcstore.l2arc.internal.format.Entry;
import io.arcstore.l2arc.internal.format.FileRecord;
import io.arcstore.l2arc.internal.format.Geometry;
import io.arcstore.l2arc.internal.format.LogWalk;
import io.arcstore.l2arc.internal.format.Page;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Finds the blocks of one device, in under 23 bytes of RAM each: the log's own 16-byte entry, a
 * 4-byte link, half a bucket, and a 256th of a {@link Page}. The log is in the order of the device,
 * so clearing ahead of the rotor needs no list. Under the index lock.
 */
final class DeviceIndex implements HashChains.Entries, AutoCloseable {
  /** What a page and a file take on the heap, near enough. */
  private static final int PAGE_OVERHEAD = 184;

  private static final int FILE_OVERHEAD = 192;
  private static final int LINKS_PER_PAGE = Page.ENTRIES * Integer.BYTES;
  private static final int SURPLUS_ALLOWED = 32 << 10;

  final Catalog catalog;
  private final Geometry geometry;
  private final Region entries = new Region();
  private final Region links = new Region();
  private final HashChains chains;

  /** The pages in RAM, kept dense so that the regions can shrink. */
  private final List<Page> slots = new ArrayList<>();

  /** The page that takes new entries. */
  private @Nullable Page open;

  private final long[] storedBytesByTraits = new long[128];
  private long logicalBytes;

  /** Whether a file may have lost its last entry since this was last cleared. */
  boolean hasEmptyFiles;

  /** A copy on the device. */
  record Location(long position, int shape, int checksum) {
    long end() {
      return position + Entry.storedBytes(shape);
    }
  }

  DeviceIndex(Catalog catalog, Geometry geometry) throws IOException {
    this.catalog = catalog;
    this.geometry = geometry;
    chains = new HashChains(this, 0.5, false);
  }

  /** Returns the entry for a block, or {@link HashChains#NIL}. It is good until the next change. */
  int find(FileRecord file, long block) {
    return chains.find(Entry.key(file.number, block));
  }

  Location locate(int id) {
    Page page = pageOf(id);
    int index = (id - 1) % Page.ENTRIES;
    long position = page.start + (long) index * page.stride + Entry.gap(shape(id));
    if (page.stride == 0) {
      ByteBuffer chunk = entries.chunkOf(at(id));
      int first = entries.indexOf(at(id - index));
      for (int before = 0; before < index; before++) {
        int shape = chunk.getInt(first + before * Entry.BYTES + Entry.SHAPE);
        position += Entry.gap(shape) + Entry.storedBytes(shape);
      }
    }
    return new Location(position, shape(id), entries.getInt(at(id) + Entry.CHECKSUM));
  }

  /**
   * Returns an entry's copy, and those of the next blocks of its file that follow it on the page.
   */
  List<Location> locateRun(int id, int most) {
    List<Location> run = new ArrayList<>(most);
    run.add(locate(id));
    Page page = pageOf(id);
    int index = (id - 1) % Page.ENTRIES;
    for (int i = 1; i < most && index + i < page.count; i++) {
      if (!page.isLive(index + i) || key(id + i) != key(id) + i) {
        break;
      }
      int shape = shape(id + i);
      long position = run.get(i - 1).end() + Entry.gap(shape);
      run.add(new Location(position, shape, entries.getInt(at(id + i) + Entry.CHECKSUM)));
    }
    return run;
  }

  /** Returns the number that no entry has reached yet. */
  long nextEntry() {
    return open == null ? catalog.nextPage * Page.ENTRIES : open.number * Page.ENTRIES + open.count;
  }

  /** Returns whether a block at {@code position} can go on the open page. */
  boolean continuesPage(long position) {
    return open != null
        && open.count < Page.ENTRIES
        && position - open.end <= Entry.MAX_GAP
        && position - open.start < geometry.leftInLap(open.start);
  }

  /** Opens a page, dropping the one whose place in the log it takes. */
  void openPage(long position, LongList dropped) throws IOException {
    Page previous = open;
    open = null;
    if (previous != null && previous.isDead()) {
      free(previous);
    }
    while (!catalog.pages.isEmpty()
        && catalog.pages.firstKey() <= catalog.nextPage - geometry.logPages()) {
      dropOldestPage(dropped);
    }
    var page = new Page(catalog.nextPage, position);
    giveSlot(page);
    catalog.nextPage++;
    catalog.pages.put(page.number, page);
    open = page;
  }

  /** Adds a block to the open page. With no file, the entry only holds its place. */
  void append(@Nullable FileRecord file, long block, Location copy) {
    Page page = Objects.requireNonNull(open);
    int id = idOf(page, page.count);
    entries.putLong(at(id) + Entry.KEY, file == null ? 0 : Entry.key(file.number, block));
    entries.putInt(at(id) + Entry.CHECKSUM, copy.checksum);
    entries.putInt(at(id) + Entry.SHAPE, Entry.withGap(copy.shape, copy.position - page.end));
    page.measure(page.count, shape(id));
    page.setLive(page.count++, file != null);
    page.end = copy.end();
    if (file != null) {
      chains.add(id);
      count(file, id, 1);
    }
  }

  /** Takes in an intact page of the log, and returns how many blocks it restored. */
  int load(Page page, ByteBuffer log, int at) throws IOException {
    int before = chains.size();
    giveSlot(page);
    long offset = at(idOf(page, 0));
    entries.chunkOf(offset).put(entries.indexOf(offset), log, at, Page.BYTES);
    LogWalk.walk(
        page,
        log,
        at,
        catalog,
        geometry,
        (index, file, key, position, shape, checksum) -> {
          if (chains.find(key) != NIL) {
            return false; // fed twice; the newer copy stands
          }
          chains.add(idOf(page, index));
          count(file, idOf(page, index), 1);
          return true;
        });
    if (page.isDead()) {
      free(page);
    }
    return chains.size() - before;
  }

  /** Copies a page's entries to {@code target} at {@code at}. */
  void copyOut(Page page, ByteBuffer target, int at) {
    long offset = at(idOf(page, 0));
    target.put(at, entries.chunkOf(offset), entries.indexOf(offset), Page.BYTES);
  }

  void remove(int id) {
    Page page = pageOf(id);
    kill(page, (id - 1) % Page.ENTRIES, null);
    freeIfDead(page);
  }

  /** Removes the blocks of one page that are of {@code file} and within the range. */
  void removeWithin(Page page, FileRecord file, long first, long last) {
    for (int index = 0; page.slot != Page.NOT_LOADED && index < page.count; index++) {
      long key = key(idOf(page, index));
      if (key >= Entry.key(file.number, first) && key <= Entry.key(file.number, last)) {
        kill(page, index, null);
      }
    }
    freeIfDead(page);
  }

  /** Removes every block that starts below {@code position}, noting the ARC's keys for them. */
  void clearTo(long position, LongList dropped) {
    catalog.cleared = Math.max(catalog.cleared, position);
    Map.Entry<Long, Page> oldest = catalog.pages.firstEntry();
    while (oldest != null && oldest.getValue().end <= position) {
      dropOldestPage(dropped);
      oldest = catalog.pages.firstEntry();
    }
    if (oldest != null) {
      Page page = oldest.getValue();
      long next = page.start;
      for (int index = 0; index < page.count; index++) {
        int shape = shape(idOf(page, index));
        if (next + Entry.gap(shape) >= position) {
          break;
        }
        kill(page, index, dropped);
        next += Entry.gap(shape) + Entry.storedBytes(shape);
      }
    }
  }

  void dropOldestPage(LongList dropped) {
    Page page = catalog.pages.firstEntry().getValue();
    for (int index = 0; page.slot != Page.NOT_LOADED && index < page.count; index++) {
      kill(page, index, dropped);
    }
    free(page);
  }

  int blocks() {
    return chains.size();
  }

  long logicalBytes() {
    return logicalBytes;
  }

  /**
   * Returns the bytes stored for blocks whose {@link BlockFlags} have {@code value} under the mask.
   */
  long storedBytes(int mask, int value) {
    long sum = 0;
    for (int flags = 0; flags < storedBytesByTraits.length; flags++) {
      sum += (flags & mask) == value ? storedBytesByTraits[flags] : 0;
    }
    return sum;
  }

  /** Returns the RAM that this holds. */
  long bytes() {
    return entries.residentBytes()
        + links.residentBytes()
        + chains.residentBytes()
        + (long) catalog.pages.size() * PAGE_OVERHEAD
        + (long) catalog.filesByNumber.size() * FILE_OVERHEAD;
  }

  /** Returns how much of {@link #bytes} is free for new pages. */
  long surplusBytes() {
    return entries.residentBytes() - (long) slots.size() * Page.BYTES;
  }

  void releaseSurplus() {
    entries.shrinkTo((long) slots.size() * Page.BYTES);
    links.shrinkTo((long) slots.size() * LINKS_PER_PAGE);
    chains.releaseSurplus();
  }

  void releaseLargeSurplus() {
    if (surplusBytes() + chains.surplusBytes() > SURPLUS_ALLOWED) {
      releaseSurplus();
    }
  }

  /** Recounts the gauges from the entries, and throws if they differ or two blocks overlap. */
  void checkInvariants() {
    long end = catalog.cleared;
    long stored = 0;
    int live = 0;
    for (Page page : catalog.pages.values()) {
      for (int index = 0; page.slot != Page.NOT_LOADED && index < page.count; index++) {
        if (page.isLive(index)) {
          int id = idOf(page, index);
          Location copy = locate(id);
          if (copy.position < end || chains.find(key(id)) != id) {
            throw new IllegalStateException("entry " + index + " of page " + page.number);
          }
          end = copy.end();
          stored += Entry.storedBytes(copy.shape);
          live++;
        }
      }
    }
    int owned = catalog.filesByNumber.values().stream().mapToInt(file -> file.liveEntries).sum();
    if (live != blocks() || live != owned || stored != storedBytes(0, 0)) {
      throw new IllegalStateException(
          "found %d blocks in %d bytes, but counted %d (%d by file) in %d"
              .formatted(live, stored, blocks(), owned, storedBytes(0, 0)));
    }
  }

  @Override
  public long key(int id) {
    return entries.getLong(at(id) + Entry.KEY);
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
    chains.close();
    entries.close();
    links.close();
  }

  private static long at(int id) {
    return (id - 1L) * Entry.BYTES;
  }

  private static int idOf(Page page, int index) {
    return page.slot * Page.ENTRIES + index + 1;
  }

  private Page pageOf(int id) {
    return slots.get((id - 1) / Page.ENTRIES);
  }

  private int shape(int id) {
    return entries.getInt(at(id) + Entry.SHAPE);
  }

  private void giveSlot(Page page) throws IOException {
    if (slots.size() == Integer.MAX_VALUE / Page.ENTRIES) {
      throw new IOException("one device cannot index more than two billion blocks");
    }
    entries.growTo((slots.size() + 1L) * Page.BYTES);
    links.growTo((slots.size() + 1L) * LINKS_PER_PAGE);
    chains.reserve(Page.ENTRIES);
    page.slot = slots.size();
    slots.add(page);
  }

  private void kill(Page page, int index, @Nullable LongList dropped) {
    if (page.isLive(index)) {
      int id = idOf(page, index);
      FileRecord file = Objects.requireNonNull(catalog.filesByNumber.get(Entry.file(key(id))));
      if (dropped != null && file.owner != 0) {
        dropped.addLong(Entry.key(file.owner, Entry.block(key(id))));
      }
      page.setLive(index, false);
      chains.remove(id);
      count(file, id, -1);
    }
  }

  private void count(FileRecord file, int id, int sign) {
    int shape = shape(id);
    storedBytesByTraits[Entry.flags(shape)] += (long) sign * Entry.storedBytes(shape);
    logicalBytes += (long) sign * Entry.logicalBytes(shape);
    file.liveEntries += sign;
    file.highestBlock = Math.max(file.highestBlock, Entry.block(key(id)));
    hasEmptyFiles |= file.liveEntries == 0;
  }

  private void freeIfDead(Page page) {
    if (page.isDead() && !page.equals(open)) {
      free(page);
    }
  }

  /** Forgets a page with no live entry in RAM, and moves the last page into its slot. */
  private void free(Page page) {
    catalog.pages.remove(page.number);
    open = page.equals(open) ? null : open;
    if (page.slot == Page.NOT_LOADED) {
      return;
    }
    Page last = slots.remove(slots.size() - 1);
    if (!last.equals(page)) {
      long to = at(idOf(page, 0));
      copyOut(last, entries.chunkOf(to), entries.indexOf(to));
      for (int index = 0; index < last.count; index++) {
        if (last.isLive(index)) {
          chains.replace(idOf(last, index), idOf(page, index));
        }
      }
      last.slot = page.slot;
      slots.set(last.slot, last);
    }
    page.slot = Page.NOT_LOADED;
  }
}
