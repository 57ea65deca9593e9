package io.arcstore.arc.internal.memory;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The memory that blocks live in: contiguous extents of any multiple of 512 bytes up to 1 MiB.
 *
 * <p>There are no size classes to outlive a change of workload. An extent goes to the hole that
 * fits best, and when none fits, unpinned extents are moved aside to open one. The same moves empty
 * the tops of the segments when memory is to be given back. A pin strands what lies below it in its
 * segment, so a new segment is only a sixteenth of what the arena holds by then.
 *
 * <p>One thread at a time uses it, but for {@link #buffer}.
 */
public final class Arena implements AutoCloseable {
  public static final int GRANULE = 512;
  public static final int MAX_EXTENT = 1 << 20;

  /** No address. */
  public static final long NONE = -1;

  private static final int SEGMENT_SHIFT = 30;
  private static final int MAX_SEGMENTS = 2048;
  private static final int MIN_SEGMENT = 4 << 20;

  /** Opening a hole may move this many times its size, from this many starting points. */
  private static final int MOVE_FACTOR = 32;

  private static final int MOVE_STARTS = 16;

  private final @Nullable Segment[] segments = new Segment[MAX_SEGMENTS];
  private final @Nullable ByteBuffer[] buffers = new ByteBuffer[MAX_SEGMENTS];
  private final Holes holes = new Holes(this);
  private final ExtentOwners owners;
  private int segmentLimit;
  private long allocatedBytes;
  private long tiledBytes;
  private long residentBytes;
  private long tagBytes;
  private long movesLeft;

  public Arena(ExtentOwners owners) {
    this.owners = owners;
  }

  /** Returns the size of the extent for a block of {@code length} bytes. */
  public static int footprint(int length) {
    return (length + GRANULE - 1) & -GRANULE;
  }

  /** Returns the big-endian buffer that holds {@code address}, at {@link #offset}. */
  public ByteBuffer buffer(long address) {
    return Objects.requireNonNull(buffers[(int) (address >>> SEGMENT_SHIFT)]);
  }

  public static int offset(long address) {
    return (int) address & ((1 << SEGMENT_SHIFT) - 1);
  }

  /**
   * Returns an extent, or {@link #NONE} if none can be had by filling a hole, by taking up to
   * {@code allowance} bytes more from the system, or by moving other extents.
   */
  public long allocate(int bytes, int owner, long allowance) throws IOException {
    if (holes.bestFit(bytes) == NONE && !grow(bytes, allowance) && !openHole(bytes)) {
      return NONE;
    }
    allocatedBytes += bytes;
    return occupy(holes.bestFit(bytes), bytes, owner);
  }

  public void free(long address, int bytes) {
    allocatedBytes -= bytes;
    vacate(address, bytes);
  }

  public void changeOwner(long address, int bytes, int owner) {
    segment(address).tag(offset(address), bytes, owner);
  }

  /**
   * Lowers the segments' tops by {@code bytes}, as far as pins allow. An extent that fits nowhere
   * else is expelled if {@code force} is set. The memory is held until {@link #releaseSurplus}.
   */
  public void retreat(long bytes, boolean force) {
    long goal = tiledBytes - bytes;
    for (int index = segmentLimit - 1; index >= 0; index--) {
      Segment segment = segments[index];
      boolean lowered = segment != null;
      while (lowered && tiledBytes > goal) {
        lowered = lowerTop(index, tiledBytes - goal, force);
      }
    }
  }

  /** Gives back what lies above the tops. No reader may still hold an address from there. */
  public void releaseSurplus() {
    for (int index = 0; index < segmentLimit; index++) {
      Segment segment = segments[index];
      if (segment != null && segment.top == 0) {
        closeSegment(index, segment);
      } else if (segment != null
          && segment.residentBytes > MappedMemory.roundUpToPage(segment.top)) {
        residentBytes -= segment.residentBytes;
        segment.releaseSurplus();
        residentBytes += segment.residentBytes;
      }
    }
  }

  /** Returns the bytes in extents. */
  public long allocatedBytes() {
    return allocatedBytes;
  }

  /** Returns the bytes in holes. */
  public long holeBytes() {
    return tiledBytes - allocatedBytes;
  }

  /** Returns the data memory held: extents, holes, and what waits to be released. */
  public long residentBytes() {
    return residentBytes;
  }

  /** Returns the memory held for the arena's own bookkeeping. */
  public long tagBytes() {
    return tagBytes;
  }

  /** Walks every extent, and throws if allocated and free memory do not add up. */
  public void checkInvariants() {
    long allocated = 0;
    long free = 0;
    for (int index = 0; index < segmentLimit; index++) {
      Segment segment = segments[index];
      int previous = 1;
      for (int offset = 0; segment != null && offset < segment.top; ) {
        int tag = segment.tagAt(offset);
        int bytes = tag < 0 ? -tag : owners.footprint(tag);
        offset += bytes;
        if (bytes == 0 || segment.tagBefore(offset) != tag || (tag < 0 && previous < 0)) {
          throw new IllegalStateException("bad extent before " + address(index, offset));
        }
        allocated += tag < 0 ? 0 : bytes;
        free += tag < 0 ? bytes : 0;
        previous = tag;
      }
    }
    long[] listed = {0};
    holes.largest(
        hole -> {
          listed[0] += holes.size(hole);
          return false;
        });
    if (allocated != allocatedBytes || free != holeBytes() || free != listed[0]) {
      throw new IllegalStateException(
          "found %d allocated and %d free bytes (%d listed), but counted %d and %d"
              .formatted(allocated, free, listed[0], allocatedBytes, holeBytes()));
    }
  }

  @Override
  public void close() {
    for (int index = 0; index < segmentLimit; index++) {
      Segment segment = segments[index];
      if (segment != null) {
        closeSegment(index, segment);
      }
    }
    allocatedBytes = 0;
    tiledBytes = 0;
  }

  Segment segment(long address) {
    return Objects.requireNonNull(segments[(int) (address >>> SEGMENT_SHIFT)]);
  }

  private static long address(int segment, int offset) {
    return (long) segment << SEGMENT_SHIFT | offset;
  }

  private long occupy(long hole, int bytes, int owner) {
    int rest = holes.remove(hole) - bytes;
    changeOwner(hole, bytes, owner);
    if (rest > 0) {
      holes.add(hole + bytes, rest);
    }
    return hole;
  }

  /** Makes a range a hole, joined with those beside it, and returns where that hole starts. */
  private long vacate(long address, int bytes) {
    Segment segment = segment(address);
    int offset = offset(address);
    int before = offset > 0 ? Math.max(0, -segment.tagBefore(offset)) : 0;
    int after = offset + bytes < segment.top ? Math.max(0, -segment.tagAt(offset + bytes)) : 0;
    if (before > 0) {
      holes.remove(address - before);
    }
    if (after > 0) {
      holes.remove(address + bytes);
    }
    holes.add(address - before, before + bytes + after);
    return address - before;
  }

  private boolean grow(int bytes, long allowance) throws IOException {
    if (bytes + MappedMemory.PAGE > allowance) {
      return false;
    }
    int vacant = segmentLimit;
    for (int index = segmentLimit - 1; index >= 0; index--) {
      Segment segment = segments[index];
      if (segment == null) {
        vacant = index;
      } else if (segment.data.capacity() - segment.top >= bytes) {
        raiseTop(index, segment, bytes);
        return true;
      }
    }
    long share = Math.max(MIN_SEGMENT, residentBytes / 16 & -MAX_EXTENT);
    int capacity = (int) Math.min((1 << SEGMENT_SHIFT) - MAX_EXTENT, share);
    if (vacant == MAX_SEGMENTS
        || bytes + MappedMemory.PAGE + Segment.tagBytes(capacity) > allowance) {
      return false;
    }
    var segment = new Segment(capacity);
    segments[vacant] = segment;
    buffers[vacant] = segment.data;
    segmentLimit = Math.max(segmentLimit, vacant + 1);
    tagBytes += Segment.tagBytes(capacity);
    raiseTop(vacant, segment, bytes);
    return true;
  }

  private void raiseTop(int index, Segment segment, int bytes) throws IOException {
    segment.raiseTop(bytes);
    tiledBytes += bytes;
    int touched =
        (int) Math.max(0, MappedMemory.roundUpToPage(segment.top) - segment.residentBytes);
    segment.residentBytes += touched;
    residentBytes += touched;
    vacate(address(index, segment.top - bytes), bytes);
  }

  /** Removes or moves the last extent of a segment, and returns whether that could be done. */
  private boolean lowerTop(int index, long wanted, boolean force) {
    Segment segment = segment(address(index, 0));
    if (segment.top == 0) {
      return false;
    }
    int tag = segment.tagBefore(segment.top);
    if (tag < 0) {
      long hole = address(index, segment.top + tag);
      int cut = footprint((int) Math.min(holes.remove(hole), wanted));
      segment.top -= cut;
      tiledBytes -= cut;
      if (cut < -tag) {
        holes.add(hole, -tag - cut);
      }
      return true;
    }
    int bytes = owners.footprint(tag);
    long address = address(index, segment.top - bytes);
    if (!owners.tryLock(tag)) {
      return false;
    }
    // While it is seized, opening a hole cannot move this extent.
    if (holes.bestFit(bytes) != NONE || openHole(bytes)) {
      move(tag, address, occupy(holes.bestFit(bytes), bytes, tag), bytes);
      vacate(address, bytes);
    } else if (force) {
      owners.evict(tag);
    } else {
      owners.unlockAt(tag, address);
      return false;
    }
    return true;
  }

  private boolean openHole(int bytes) {
    if (holeBytes() < bytes) {
      return false;
    }
    movesLeft = (long) MOVE_FACTOR * bytes;
    Set<Long> stuck = new HashSet<>();
    while (movesLeft > 0 && stuck.size() < MOVE_STARTS) {
      long hole = holes.largest(candidate -> !stuck.contains(candidate));
      if (hole == NONE) {
        return false;
      }
      hole = widen(hole, bytes);
      if (holes.size(hole) >= bytes) {
        return true;
      }
      stuck.add(hole);
    }
    return false;
  }

  /**
   * Pushes a hole upwards until it has {@code bytes}, and returns where it ends up. The extent
   * above goes to another hole if one fits, which widens this one; if not it slides down, which
   * brings this one nearer to the next.
   */
  private long widen(long start, int bytes) {
    Segment segment = segment(start);
    long hole = start;
    while (holes.size(hole) < bytes && movesLeft > 0) {
      int holeBytes = holes.size(hole);
      long above = hole + holeBytes;
      if (offset(above) == segment.top || !owners.tryLock(segment.tagAt(offset(above)))) {
        break;
      }
      int owner = segment.tagAt(offset(above));
      int size = owners.footprint(owner);
      movesLeft -= size;
      holes.remove(hole);
      long elsewhere = holes.bestFit(size);
      if (elsewhere == NONE) {
        move(owner, above, hole, size);
        changeOwner(hole, size, owner);
        hole = vacate(hole + size, holeBytes);
      } else {
        move(owner, above, occupy(elsewhere, size, owner), size);
        hole = vacate(hole, holeBytes + size);
      }
    }
    return hole;
  }

  private void move(int owner, long from, long to, int bytes) {
    buffer(to).put(offset(to), buffer(from), offset(from), bytes);
    owners.unlockAt(owner, to);
  }

  private void closeSegment(int index, Segment segment) {
    residentBytes -= segment.residentBytes;
    tagBytes -= Segment.tagBytes(segment.data.capacity());
    segments[index] = null;
    buffers[index] = null;
    segment.close();
  }
}
