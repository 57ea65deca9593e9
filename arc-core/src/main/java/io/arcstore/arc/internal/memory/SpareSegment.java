package io.arcstore.arc.internal.memory;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import org.jspecify.annotations.Nullable;

/**
 * The segment that an {@link Arena} will need next. The arena orders it under the ARC's lock, and
 * it is allocated outside, since that maps a file or zeroes megabytes. This object's own lock is
 * never held over the allocation.
 */
final class SpareSegment {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** What the arena has put on the bill for it. */
  final int reservedBytes;

  private final MemorySource source;
  private final int wholeCapacity;
  private final int pagedCapacity;

  /** Written under this object's lock, and read without so that misses do not contend for it. */
  private volatile State state = State.ORDERED;

  @GuardedBy("this")
  private @Nullable Segment segment;

  private enum State {
    ORDERED,
    ALLOCATING,
    FINISHED
  }

  SpareSegment(MemorySource source, int wholeCapacity, int pagedCapacity, int reservedBytes) {
    this.source = source;
    this.wholeCapacity = wholeCapacity;
    this.pagedCapacity = pagedCapacity;
    this.reservedBytes = reservedBytes;
  }

  /** Allocates the segment, unless another thread has begun to or the order has ended. */
  void allocate() {
    if (state != State.ORDERED || !begin()) {
      return;
    }
    Segment allocated = null;
    try {
      allocated = new Segment(source, wholeCapacity, pagedCapacity);
    } catch (IOException e) {
      LOG.log(Level.DEBUG, "no spare segment; the arena will ask again when it needs one", e);
    } finally {
      if (!deliver(allocated) && allocated != null) {
        allocated.close();
      }
    }
  }

  boolean isAllocating() {
    return state == State.ALLOCATING;
  }

  /** Ends the order, and returns the segment if it is ready. One that comes later is freed. */
  synchronized @Nullable Segment take() {
    state = State.FINISHED;
    return segment;
  }

  private synchronized boolean begin() {
    boolean first = state == State.ORDERED;
    if (first) {
      state = State.ALLOCATING;
    }
    return first;
  }

  private synchronized boolean deliver(@Nullable Segment allocated) {
    boolean wanted = state == State.ALLOCATING;
    if (wanted) {
      segment = allocated;
      state = State.FINISHED;
    }
    return wanted;
  }
}
