package io.arcstore.testkit.simulation;

import static io.arcstore.testkit.simulation.SparseBytes.PAGE;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.SplittableRandom;

/** The bytes of a file or device: as programs see them, as the disk has them, and in between. */
final class Contents {
  private static final int SECTOR = 512;

  /** Past this, the oldest change reaches the disk by itself, as writeback would have it. */
  private static final int MOST_UNSYNCED = 4096;

  private final Deque<Change> unsynced = new ArrayDeque<>();
  private final SparseBytes durable = new SparseBytes();
  private SparseBytes visible = new SparseBytes();
  private long durableSize;
  private long size;

  /** The pages below this one take space even where nothing was written. */
  private long allocatedPages;

  /** Whether the page cache shows bytes that will never reach the disk. */
  private boolean showsLostBytes;

  /** Whether a write-back has failed, and no force has said so yet. */
  boolean errorPending;

  long size() {
    return size;
  }

  long usedPages() {
    return allocatedPages + visible.pagesFrom(allocatedPages);
  }

  void allocateAll() {
    allocatedPages = size / PAGE;
  }

  /** Returns how many of a write's first bytes fit, given so many free pages. */
  int room(long position, int length, long freePages) {
    long left = freePages;
    for (long page = position / PAGE; left <= length && page * PAGE < position + length; page++) {
      if (page >= allocatedPages && !visible.hasPage(page) && left-- == 0) {
        return (int) Math.max(0, page * PAGE - position);
      }
    }
    return length;
  }

  int read(ByteBuffer target, long position) {
    int length = (int) Math.max(0, Math.min(target.remaining(), size - position));
    visible.get(position, target, length);
    return length;
  }

  byte[] toArray() {
    ByteBuffer all = ByteBuffer.allocate(Math.toIntExact(size));
    read(all, 0);
    return all.array();
  }

  void write(ByteBuffer source, long position) {
    if (!source.hasRemaining()) {
      return;
    }
    long end = position + source.remaining();
    visible.put(position, source);
    size = Math.max(size, end);
    // A disk writes whole sectors, so a later write carries earlier ones to its sectors with it.
    long start = position & -SECTOR;
    ByteBuffer sectors = ByteBuffer.allocate((int) (((end + SECTOR - 1) & -SECTOR) - start));
    visible.get(start, sectors, sectors.capacity());
    log(new Change(start, sectors.flip(), size, false));
  }

  void resize(long newSize) {
    long zeroFrom = Math.min(size, newSize);
    visible.zeroFrom(zeroFrom);
    size = newSize;
    allocatedPages = Math.min(allocatedPages, size / PAGE);
    log(new Change(zeroFrom, ByteBuffer.allocate(0), size, true));
  }

  /** Changes bytes on the medium itself, where no later sync or power cut brings them back. */
  void damage(long position, byte[] bytes) {
    int length = (int) Math.max(0, Math.min(bytes.length, size - position));
    visible.put(position, ByteBuffer.wrap(bytes, 0, length));
    unsynced.forEach(change -> change.overlay(position, bytes, length));
    durable.put(position, ByteBuffer.wrap(bytes, 0, length));
  }

  boolean showsLostBytes() {
    return showsLostBytes;
  }

  byte[] durableBytes() {
    ByteBuffer all = ByteBuffer.allocate(Math.toIntExact(durableSize));
    durable.get(0, all, all.capacity());
    return all.array();
  }

  boolean isSynced() {
    return unsynced.isEmpty();
  }

  void sync() {
    while (!unsynced.isEmpty()) {
      persist(unsynced.remove());
    }
  }

  /**
   * Gives up on a share of the unsynced writes, as Linux does when their write-back fails: no later
   * sync brings them to the disk. The size stays. They stay readable until {@link #dropCleanPages}.
   */
  void dropWrites(double share, SplittableRandom random) {
    for (int left = unsynced.size(); left > 0; left--) {
      Change change = unsynced.remove();
      if (!change.isResize() && random.nextDouble() < share) {
        int kept = share < 1 ? random.nextInt(change.sectors.limit() + 1) & -SECTOR : 0;
        change =
            new Change(change.position, change.sectors.slice(0, kept), change.sizeAfter, false);
        showsLostBytes = true;
      }
      unsynced.add(change);
    }
  }

  /** Evicts what the page cache takes for clean, so that lost writes revert. */
  void dropCleanPages() {
    if (showsLostBytes) {
      visible = durable.copy();
      unsynced.forEach(change -> change.applyTo(visible));
      showsLostBytes = false;
    }
  }

  /**
   * Keeps some of the unsynced changes: none, all, the first few, any few, or any few of their
   * sectors. The size is any that the file has had since its last sync.
   */
  void losePower(SplittableRandom random) {
    errorPending = false;
    dropCleanPages();
    if (unsynced.isEmpty()) {
      return;
    }
    List<Change> changes = new ArrayList<>(unsynced);
    unsynced.clear();
    int style = random.nextInt(6);
    int inOrder = style == 1 ? changes.size() : style == 2 ? random.nextInt(changes.size()) : 0;
    double share = random.nextDouble();
    for (int i = 0; i < changes.size(); i++) {
      Change change = changes.get(i);
      if (i < inOrder || (style == 3 && random.nextDouble() < share)) {
        persist(change);
      } else if (style >= 4 || (style == 2 && i == inOrder)) {
        tear(change, share, random);
      }
    }
    if (random.nextInt(3) == 0) {
      durableSize = changes.get(random.nextInt(changes.size())).sizeAfter;
    }
    size = durableSize;
    durable.zeroFrom(size);
    visible = durable.copy();
  }

  private void tear(Change change, double share, SplittableRandom random) {
    if (change.isResize() && random.nextDouble() < share) {
      persist(change);
    }
    for (int offset = 0; offset < change.sectors.limit(); offset += SECTOR) {
      if (random.nextDouble() < share) {
        durable.put(change.position + offset, change.sectors.slice(offset, SECTOR));
      }
    }
  }

  private void log(Change change) {
    unsynced.add(change);
    if (unsynced.size() > MOST_UNSYNCED) {
      persist(unsynced.remove());
    }
  }

  private void persist(Change change) {
    change.applyTo(durable);
    durableSize = change.sizeAfter;
  }

  /** Whole sectors as a write left them; or, for a resize, zeros from the position on. */
  private record Change(long position, ByteBuffer sectors, long sizeAfter, boolean isResize) {
    void applyTo(SparseBytes bytes) {
      if (isResize) {
        bytes.zeroFrom(position);
      } else {
        bytes.put(position, sectors.duplicate());
      }
    }

    void overlay(long at, byte[] bytes, int length) {
      long from = Math.max(at, position);
      long to = Math.min(at + length, position + sectors.limit());
      if (from < to) {
        sectors.put((int) (from - position), bytes, (int) (from - at), (int) (to - from));
      }
    }
  }
}
