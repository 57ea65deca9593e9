package io.arcstore.arc.internal.memory;

import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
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
 * the tops of the segments when memory is to be given back.
 *
 * <p>A segment of {@linkplain Memory#isPaged paged} memory grows and shrinks at its top. A pin
 * strands what lies below it, so a new segment is only a sixteenth of what the arena holds by then.
 * A segment of other memory is on the bill as a whole, so it is smaller still, and it shrinks by
 * being copied to a smaller one. One pin strands all of it.
 *
 * <p>One thread at a time uses the arena, but for {@link #buffer} and {@link #prepareGrowth}.
 */
public final class Arena implements AutoCloseable {
  public static final int GRANULE = 512;
  public static final int MAX_EXTENT = 1 << 20;

  /** No address. */
  public static final long NONE = -1;

  private static final Logger LOG = System.getLogger("io.arcstore");

  /** An address is a segment's number and an offset. Together they have 43 bits. */
  private static final int SEGMENT_SHIFT = 28;

  private static final int MAX_SEGMENTS = 1 << 15;
  private static final int MAX_SEGMENT = (1 << SEGMENT_SHIFT) - MAX_EXTENT;
  private static final int MIN_PAGED_SEGMENT = 4 << 20;

  /** A segment that is not paged is zeroed and copied as a whole, so few are larger than this. */
  private static final int LARGE_WHOLE_SEGMENT = 32 << 20;

  /** From this size on, the next segment is allocated ahead of need. */
  private static final long SPARE_THRESHOLD = 64 << 20;

  /** Opening a hole may move this many times its size, from this many starting points. */
  private static final int MOVE_FACTOR = 32;

  private static final int MOVE_STARTS = 16;

  private final @Nullable Segment[] segments = new Segment[MAX_SEGMENTS];
  private final @Nullable ByteBuffer[] buffers = new ByteBuffer[MAX_SEGMENTS];
  private final Holes holes = new Holes(this);
  private final ExtentOwners owners;
  private final MemorySource source;
  private volatile @Nullable SpareSegment spare;
  private int segmentLimit;
  private long allocatedBytes;

  /** The sum of the segments' tops: what extents and holes cover. */
  private long coveredBytes;

  private long residentBytes;
  private long tagBytes;
  private long movesLeft;

  public Arena(ExtentOwners owners) {
    this(owners, MemorySources.system());
  }

  Arena(ExtentOwners owners, MemorySource source) {
    this.owners = owners;
    this.source = source;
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
   *
   * @throws IOException if the system refuses memory; the arena is unchanged and stays usable
   */
  public long allocate(int bytes, int owner, long allowance) throws IOException {
    if (holes.bestFit(bytes) == NONE && !grow(bytes, allowance) && !openHole(bytes)) {
      return NONE;
    }
    allocatedBytes += bytes;
    return occupy(holes.bestFit(bytes), bytes, owner);
  }

  /**
   * Allocates the segment that will be needed next, if one is due. Call it after {@link #allocate},
   * from any thread and with no lock held. Otherwise {@code allocate} has to do that work itself.
   */
  public void prepareGrowth() {
    SpareSegment ordered = spare;
    if (ordered != null) {
      ordered.allocate();
    }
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
   * else is evicted if {@code force} is set. The memory is held until {@link #releaseSurplus}.
   */
  public void retreat(long bytes, boolean force) {
    long goal = coveredBytes - bytes + (bytes > 0 ? cancelSpare() : 0);
    for (int index = segmentLimit - 1; index >= 0 && coveredBytes > goal; index--) {
      Segment segment = segments[index];
      if (segment == null || (!segment.isPaged() && hasPins(segment))) {
        continue;
      }
      lowerTopTo(index, goal, force);
      boolean partlyEmpty = segment.top > 0 && segment.top < segment.data.capacity();
      if (!segment.isPaged() && partlyEmpty && !moveToSmallerSegment(index, segment)) {
        lowerTopTo(index, 0, force);
      }
    }
  }

  /**
   * Lowers the tops as {@link #retreat} does, but evicts nothing and copies no whole segment. One
   * that is not paged is so given back only once it is empty.
   */
  public void drain(long bytes) {
    long goal = coveredBytes - bytes;
    for (int index = segmentLimit - 1; index >= 0 && coveredBytes > goal; index--) {
      if (segments[index] != null) {
        lowerTopTo(index, goal, false);
      }
    }
  }

  /** Gives back what lies above the tops. No reader may still hold an address from there. */
  public void releaseSurplus() {
    for (int index = 0; index < segmentLimit; index++) {
      Segment segment = segments[index];
      if (segment != null && segment.top == 0) {
        closeSegment(index, segment);
      } else if (segment != null) {
        residentBytes -= segment.releaseSurplus();
      }
    }
  }

  /** Returns the bytes in extents. */
  public long allocatedBytes() {
    return allocatedBytes;
  }

  /** Returns the bytes in holes. */
  public long holeBytes() {
    return coveredBytes - allocatedBytes;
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
        int bytes = sizeOf(tag);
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
    cancelSpare();
    for (int index = 0; index < segmentLimit; index++) {
      Segment segment = segments[index];
      if (segment != null) {
        closeSegment(index, segment);
      }
    }
    allocatedBytes = 0;
    coveredBytes = 0;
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

  /**
   * Opens a hole of at least {@code bytes} in new memory, or returns false if that is not allowed.
   */
  private boolean grow(int bytes, long allowance) throws IOException {
    SpareSegment ordered = spare;
    boolean spareIsBusy = ordered != null && ordered.isAllocating();
    long budget = allowance + (ordered == null || spareIsBusy ? 0 : ordered.reservedBytes);
    if (bytes + Memory.PAGE > budget) {
      return false;
    }
    for (int index = segmentLimit - 1; index >= 0; index--) {
      Segment segment = segments[index];
      if (segment != null && segment.data.capacity() - segment.top >= bytes) {
        raiseTop(index, segment, bytes);
        return true;
      }
    }
    if (bytes + Memory.PAGE + Segment.overheadBytes(pagedCapacity(), true) > budget) {
      return false;
    }
    int index = vacantIndex();
    Segment segment = spareIsBusy ? stopgapSegment(bytes, budget) : nextSegment(bytes, budget);
    addSegment(index, segment);
    raiseTop(index, segment, bytes);
    if (spare == null && residentBytes >= SPARE_THRESHOLD) {
      orderSpare(
          bytes, budget - segment.residentBytes() - segment.overheadBytes(), segment.isPaged());
    }
    return true;
  }

  /** Returns a small segment, which will do until the spare one is ready. */
  private Segment stopgapSegment(int bytes, long budget) throws IOException {
    return new Segment(
        source, wholeCapacity(bytes, Math.min(budget, 2L * MAX_EXTENT)), MIN_PAGED_SEGMENT);
  }

  private Segment nextSegment(int bytes, long budget) throws IOException {
    Segment ready = takeSpare();
    if (ready != null) {
      if (ready.data.capacity() >= bytes
          && ready.residentBytes() + ready.overheadBytes() <= budget) {
        return ready;
      }
      ready.close();
    }
    return new Segment(source, wholeCapacity(bytes, budget), pagedCapacity());
  }

  private int pagedCapacity() {
    return (int)
        Math.min(MAX_SEGMENT, Math.max(MIN_PAGED_SEGMENT, residentBytes / 16 & -MAX_EXTENT));
  }

  /** Returns a multiple of {@code bytes}, so that blocks of one size leave no remainder. */
  private int wholeCapacity(int bytes, long budget) {
    long most = Math.min(MAX_SEGMENT, Math.max(LARGE_WHOLE_SEGMENT, residentBytes / 4096));
    int wanted = (int) Math.min(most, Math.max(MAX_EXTENT, residentBytes / 128 & -MAX_EXTENT));
    long affordable = Math.min(wanted, budget - Segment.overheadBytes(wanted, false));
    return (int) Math.max(1, affordable / bytes) * bytes;
  }

  /** Orders a segment of the same kind as the last. One that is not paged goes on the bill now. */
  private void orderSpare(int bytes, long budget, boolean paged) {
    int capacity = paged ? bytes : wholeCapacity(bytes, budget);
    int reserved = paged ? 0 : capacity + Segment.overheadBytes(capacity, false);
    if (reserved <= budget) {
      residentBytes += reserved;
      spare = new SpareSegment(source, capacity, pagedCapacity(), reserved);
    }
  }

  private @Nullable Segment takeSpare() {
    SpareSegment ordered = spare;
    if (ordered == null) {
      return null;
    }
    spare = null;
    residentBytes -= ordered.reservedBytes;
    return ordered.take();
  }

  /** Frees the spare segment, and returns what that takes off the bill. */
  private long cancelSpare() {
    long before = residentBytes;
    Segment ready = takeSpare();
    if (ready != null) {
      ready.close();
    }
    return before - residentBytes;
  }

  private int vacantIndex() throws IOException {
    int index = 0;
    while (index < segmentLimit && segments[index] != null) {
      index++;
    }
    if (index == MAX_SEGMENTS) {
      throw new IOException("it has " + MAX_SEGMENTS + " segments, the most that it can address");
    }
    return index;
  }

  private void addSegment(int index, Segment segment) {
    segments[index] = segment;
    buffers[index] = segment.data;
    segmentLimit = Math.max(segmentLimit, index + 1);
    residentBytes += segment.residentBytes();
    tagBytes += segment.overheadBytes();
  }

  /** Adds a hole at the top: of {@code bytes}, or all the rest if that is resident anyway. */
  private void raiseTop(int index, Segment segment, int bytes) throws IOException {
    int raised = segment.isPaged() ? bytes : segment.data.capacity() - segment.top;
    residentBytes += segment.raiseTop(raised);
    coveredBytes += raised;
    vacate(address(index, segment.top - raised), raised);
  }

  /** Returns the size of the extent or hole that has this tag. */
  private int sizeOf(int tag) {
    return tag < 0 ? -tag : owners.footprint(tag);
  }

  private boolean hasPins(Segment segment) {
    for (int offset = 0; offset < segment.top; offset += sizeOf(segment.tagAt(offset))) {
      if (segment.tagAt(offset) > 0 && owners.isPinned(segment.tagAt(offset))) {
        return true;
      }
    }
    return false;
  }

  /**
   * Empties a segment that cannot give back the memory above its top, into a new one that is just
   * large enough. If a pin comes between, the rest stays, and a later retreat tries again.
   *
   * @return false if there is no memory for the new segment
   */
  private boolean moveToSmallerSegment(int index, Segment segment) {
    int target;
    try {
      target = vacantIndex();
      var smaller = new Segment(source, segment.top, segment.top);
      addSegment(target, smaller);
      raiseTop(target, smaller, segment.top);
    } catch (IOException e) {
      LOG.log(Level.DEBUG, "no memory for a smaller segment, so all of this one is given up", e);
      return false;
    }
    // The new segment is one hole. It fills from its top, each extent keeping its offset.
    while (segment.top > 0) {
      int tag = segment.tagBefore(segment.top);
      int bytes = sizeOf(tag);
      int offset = segment.top - bytes;
      if (tag < 0) {
        holes.remove(address(index, offset));
      } else if (owners.tryLock(tag)) {
        int above = holes.remove(address(target, 0)) - segment.top;
        changeOwner(address(target, offset), bytes, tag);
        if (offset > 0) {
          holes.add(address(target, 0), offset);
        }
        if (above > 0) {
          holes.add(address(target, segment.top), above);
        }
        move(tag, address(index, offset), address(target, offset), bytes);
      } else {
        break;
      }
      segment.top = offset;
      coveredBytes -= bytes;
    }
    return true;
  }

  /** Lowers one segment's top until all segments cover only {@code goal} bytes, or it cannot. */
  private void lowerTopTo(int index, long goal, boolean force) {
    boolean lowered = true;
    while (lowered && coveredBytes > goal) {
      lowered = lowerTop(index, coveredBytes - goal, force);
    }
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
      coveredBytes -= cut;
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
    // While it is locked, opening a hole cannot move this extent.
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
    residentBytes -= segment.residentBytes();
    tagBytes -= segment.overheadBytes();
    segments[index] = null;
    buffers[index] = null;
    segment.close();
  }
}
