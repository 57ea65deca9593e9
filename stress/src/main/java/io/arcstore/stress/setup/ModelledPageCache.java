package io.arcstore.stress.setup;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * A model of the operating system's page cache with a fixed amount of RAM: an LRU of 4 KiB pages,
 * with 128 KiB of read-ahead for sequential readers. It is the baseline for arcstore, since the
 * real page cache cannot be limited without root.
 *
 * <p>Its bookkeeping is not counted against its size. Writes pass through and are cached, and a
 * write of part of a page does not read the page first. These errors favour the baseline.
 */
public final class ModelledPageCache implements Closeable {
  public static final int PAGE = 4096;

  private static final int READ_AHEAD_PAGES = 32;
  private static final int REMEMBERED_STREAMS = 64;
  private static final int SEGMENT_PAGES = 1 << 18;

  private final FileChannel backing;
  private final Runnable onMiss;
  private final List<ByteBuffer> segments = new ArrayList<>();
  private final Map<Page, Integer> slots = new LinkedHashMap<>(16, 0.75f, true);
  private final Deque<Integer> freeSlots = new ArrayDeque<>();
  private final List<DiskRead> inFlight = new ArrayList<>();

  /** The pages just after the latest reads of the disk. A miss on one of them is sequential. */
  private final Deque<Page> streams = new ArrayDeque<>();

  private record Page(OriginFile file, long index) {}

  /** A read of the disk, whose result is not cached if a write overlapped it. */
  private static final class DiskRead {
    final OriginFile file;
    final long first;
    final int pages;
    boolean overwritten;

    DiskRead(OriginFile file, long first, int pages) {
      this.file = file;
      this.first = first;
      this.pages = pages;
    }
  }

  /**
   * Reserves the memory, as a private mapping of an empty file, which the heap's size does not cap.
   *
   * @param scratch that file, which must not exist
   * @param onMiss run on the reader's thread for each read that goes to the disk
   */
  public ModelledPageCache(long bytes, Path scratch, Runnable onMiss) throws IOException {
    this.onMiss = onMiss;
    int pages = Math.toIntExact(bytes / PAGE);
    backing = FileChannel.open(scratch, CREATE_NEW, READ, WRITE, DELETE_ON_CLOSE);
    try {
      for (long first = 0; first < pages; first += SEGMENT_PAGES) {
        long length = Math.min(SEGMENT_PAGES, pages - first) * PAGE;
        segments.add(backing.map(FileChannel.MapMode.PRIVATE, first * PAGE, length));
      }
    } catch (IOException e) {
      backing.close();
      throw e;
    }
    IntStream.range(0, pages).forEach(freeSlots::add);
  }

  /**
   * Returns {@code given} for a pool that caches nothing itself, and so passes a store's requests
   * on as a plain file would.
   *
   * @param recordBytes the most that must be read as one piece, at least {@link #PAGE}
   */
  public static Map<String, String> passThrough(Map<String, String> given, int recordBytes) {
    Map<String, String> settings = new LinkedHashMap<>(given);
    settings
        .keySet()
        .removeIf(key -> key.startsWith("primarycache") || key.startsWith("recordsize"));
    settings.put("primarycache", "none");
    settings.put("recordsize", Integer.toString(recordBytes));
    return settings;
  }

  /** Returns {@code storage} with this cache in front of its origin. */
  public Storage over(Storage storage) {
    return new ForwardingStorage(storage) {
      @Override
      public Origin openOrigin(Path root) throws IOException {
        return new ForwardingOrigin(super.openOrigin(root)) {
          @Override
          protected ForwardingOriginFile wrap(OriginFile file) {
            return new PagedFile(file);
          }
        };
      }
    };
  }

  /** Returns the memory. Close the files first. */
  @Override
  public synchronized void close() throws IOException {
    segments.clear();
    try (backing) {
      backing.truncate(0);
    }
  }

  private ByteBuffer memoryOf(int slot) {
    return segments.get(slot / SEGMENT_PAGES).slice(slot % SEGMENT_PAGES * PAGE, PAGE);
  }

  /** Copies from the page that holds {@code position}, and returns false if it is not cached. */
  private synchronized boolean copyOut(OriginFile file, long position, ByteBuffer target) {
    Integer slot = slots.get(new Page(file, position / PAGE));
    if (slot != null) {
      int offset = (int) (position % PAGE);
      target.put(memoryOf(slot).slice(offset, Math.min(PAGE - offset, target.remaining())));
    }
    return slot != null;
  }

  /** Plans one read from a missing page to the last missing page of a request, or further. */
  private synchronized DiskRead beginRead(OriginFile file, long first, long last) {
    long end =
        streams.remove(new Page(file, first))
            ? Math.max(last + 1, first + READ_AHEAD_PAGES)
            : last + 1;
    while (end > first + 1 && slots.containsKey(new Page(file, end - 1))) {
      end--;
    }
    streams.add(new Page(file, end));
    if (streams.size() > REMEMBERED_STREAMS) {
      streams.remove();
    }
    var read = new DiskRead(file, first, (int) (end - first));
    inFlight.add(read);
    return read;
  }

  private synchronized void endRead(DiskRead read, ByteBuffer bytes) {
    inFlight.remove(read);
    for (int i = 0; !read.overwritten && i < bytes.position() / PAGE; i++) {
      memoryOf(slotFor(new Page(read.file, read.first + i))).put(0, bytes, i * PAGE, PAGE);
    }
  }

  private synchronized void written(OriginFile file, long position, ByteBuffer bytes) {
    long end = position + bytes.remaining();
    for (DiskRead read : inFlight) {
      read.overwritten |=
          read.file.equals(file)
              && read.first * PAGE < end
              && position < (read.first + read.pages) * PAGE;
    }
    for (long at = position; at < end; ) {
      var page = new Page(file, at / PAGE);
      int offset = (int) (at % PAGE);
      int length = (int) Math.min(PAGE - offset, end - at);
      if (length == PAGE || slots.containsKey(page)) {
        memoryOf(slotFor(page)).put(offset, bytes, (int) (at - position), length);
      }
      at += length;
    }
  }

  /** Drops a file's pages from the one that holds {@code position} on. */
  private synchronized void drop(OriginFile file, long position) {
    inFlight.forEach(read -> read.overwritten |= read.file.equals(file));
    slots
        .entrySet()
        .removeIf(
            entry ->
                entry.getKey().file().equals(file)
                    && entry.getKey().index() >= position / PAGE
                    && freeSlots.add(entry.getValue()));
  }

  /** Returns the page's slot, evicting the least recently used page if it needs one. */
  private int slotFor(Page page) {
    Integer slot = slots.get(page);
    if (slot == null) {
      if (freeSlots.isEmpty()) {
        Iterator<Integer> oldest = slots.values().iterator();
        freeSlots.add(oldest.next());
        oldest.remove();
      }
      slot = freeSlots.remove();
      slots.put(page, slot);
    }
    return slot;
  }

  private final class PagedFile extends ForwardingOriginFile {
    PagedFile(OriginFile file) {
      super(file);
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      int start = target.position();
      for (boolean more = true; more && target.hasRemaining(); ) {
        long at = position + target.position() - start;
        more = copyOut(this, at, target) || readDisk(target, at);
      }
      return target.position() - start;
    }

    /** Returns false at the end of the file. */
    private boolean readDisk(ByteBuffer target, long position) throws IOException {
      onMiss.run();
      DiskRead read = beginRead(this, position / PAGE, (position + target.remaining() - 1) / PAGE);
      ByteBuffer bytes = ByteBuffer.allocate(read.pages * PAGE);
      try {
        super.read(bytes, read.first * PAGE);
      } finally {
        endRead(read, bytes);
      }
      int offset = Math.min((int) (position % PAGE), bytes.position());
      target.put(bytes.slice(offset, Math.min(bytes.position() - offset, target.remaining())));
      return !bytes.hasRemaining();
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      ByteBuffer bytes = source.slice();
      try {
        super.write(source, position);
      } catch (IOException e) {
        drop(this, position);
        throw e;
      }
      written(this, position, bytes);
    }

    @Override
    public void truncate(long size) throws IOException {
      try {
        super.truncate(size);
      } finally {
        drop(this, size);
      }
    }

    @Override
    protected void lastClose() {
      drop(this, 0);
    }
  }
}
