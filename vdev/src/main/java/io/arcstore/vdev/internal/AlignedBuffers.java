package io.arcstore.vdev.internal;

import static io.arcstore.vdev.internal.Vdev.ALIGNMENT;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.concurrent.atomic.AtomicReferenceArray;

/**
 * Lends buffers fit for direct I/O, to any thread and without a lock. It keeps a few returned
 * buffers of each power of two up to 2 MiB: only as many as were once out together, and under 20
 * MiB in all.
 */
public final class AlignedBuffers {
  private static final int LARGEST_KEPT = 2 << 20;
  private static final int SHELF_BYTES = 512 << 10;
  private static final int MOST_SLOTS = 64;

  private final Shelf[] shelves = new Shelf[shelfOf(LARGEST_KEPT) + 1];

  public AlignedBuffers() {
    for (int i = 0; i < shelves.length; i++) {
      int capacity = ALIGNMENT << i;
      int least = capacity == LARGEST_KEPT ? 1 : 8; // prefetchers, the feed and a reader or two
      shelves[i] = new Shelf(Math.max(least, Math.min(MOST_SLOTS, SHELF_BYTES / capacity)));
    }
  }

  /** Returns a new zeroed buffer, otherwise as {@link #take} does. */
  public static ByteBuffer allocate(int bytes) {
    if (bytes < 0 || bytes > Integer.MAX_VALUE - 2 * ALIGNMENT) {
      throw new IllegalArgumentException("cannot allocate a buffer of " + bytes + " bytes");
    }
    int capacity = Math.max(ALIGNMENT, (bytes + ALIGNMENT - 1) & -ALIGNMENT);
    return ByteBuffer.allocateDirect(capacity + ALIGNMENT - 1).alignedSlice(ALIGNMENT).limit(bytes);
  }

  /**
   * Lends a direct, aligned, big-endian buffer with position 0 and limit {@code bytes}. Its
   * capacity is a multiple of the alignment, and it holds whatever its last user left.
   */
  public ByteBuffer take(int bytes) {
    if (bytes < 0 || bytes > LARGEST_KEPT) {
      return allocate(bytes);
    }
    int shelf = shelfOf(bytes);
    AtomicReferenceArray<ByteBuffer> slots = shelves[shelf].slots;
    for (int i = 0; i < slots.length(); i++) {
      ByteBuffer buffer = slots.get(i);
      if (buffer != null && slots.compareAndSet(i, buffer, null)) {
        return buffer.clear().limit(bytes).order(ByteOrder.BIG_ENDIAN);
      }
    }
    return allocate(ALIGNMENT << shelf).limit(bytes);
  }

  /** Takes back a buffer from {@link #take}, which the caller must not touch again. */
  public void give(ByteBuffer buffer) {
    int capacity = buffer.capacity();
    if (!buffer.isDirect() || buffer.isReadOnly() || buffer.alignmentOffset(0, ALIGNMENT) != 0) {
      throw new IllegalArgumentException("not a buffer that was lent: " + buffer);
    }
    if (capacity > LARGEST_KEPT || capacity != ALIGNMENT << shelfOf(capacity)) {
      return;
    }
    AtomicReferenceArray<ByteBuffer> slots = shelves[shelfOf(capacity)].slots;
    for (int i = 0; i < slots.length(); i++) {
      if (slots.get(i) == null && slots.compareAndSet(i, null, buffer)) {
        return;
      }
    }
  }

  private static int shelfOf(int bytes) {
    return Integer.SIZE - Integer.numberOfLeadingZeros((Math.max(1, bytes) - 1) / ALIGNMENT);
  }

  private static final class Shelf {
    final AtomicReferenceArray<ByteBuffer> slots;

    Shelf(int length) {
      slots = new AtomicReferenceArray<>(length);
    }
  }
}
