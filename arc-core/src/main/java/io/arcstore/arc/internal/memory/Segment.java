package io.arcstore.arc.internal.memory;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * One allocation of an {@link Arena}: a tag for each granule, then the data. Extents cover the data
 * from 0 to {@link #top}. The first and the last tag of each hold its owner, or minus its size in
 * bytes if it is a hole, so that a neighbour can be found from either side.
 */
final class Segment implements AutoCloseable {
  private final Memory memory;
  private final ByteBuffer tags;
  final ByteBuffer data;

  /** The end of the last extent. */
  int top;

  /** The data that is resident: all of it, or in paged memory the pages that may be touched. */
  private int residentBytes;

  /** Allocates a segment with one of two capacities: see {@link MemorySource#allocate}. */
  Segment(MemorySource source, int wholeCapacity, int pagedCapacity) throws IOException {
    memory =
        source.allocate(
            tagBytes(wholeCapacity, false) + wholeCapacity,
            tagBytes(pagedCapacity, true) + pagedCapacity);
    int capacity = isPaged() ? pagedCapacity : wholeCapacity;
    int tagBytes = tagBytes(capacity, isPaged());
    tags = memory.buffer().slice(0, tagBytes).order(ByteOrder.nativeOrder());
    data = memory.buffer().slice(tagBytes, capacity);
    residentBytes = isPaged() ? 0 : capacity;
  }

  /** Returns what a segment holds besides its data. */
  static int overheadBytes(int capacity, boolean paged) {
    return tagBytes(capacity, paged) + (paged ? 0 : Memory.ALIGNMENT);
  }

  private static int tagBytes(int capacity, boolean paged) {
    int bytes = capacity / Arena.GRANULE * Integer.BYTES;
    return paged ? (int) Memory.roundUpToPage(bytes) : Arena.footprint(bytes);
  }

  boolean isPaged() {
    return memory.isPaged();
  }

  int overheadBytes() {
    return overheadBytes(data.capacity(), isPaged());
  }

  int residentBytes() {
    return residentBytes;
  }

  /** Raises the top, and returns by how much that adds to {@link #residentBytes}. */
  int raiseTop(int bytes) throws IOException {
    memory.commit(tags.capacity() + top + bytes);
    top += bytes;
    int added = isPaged() ? (int) Math.max(0, Memory.roundUpToPage(top) - residentBytes) : 0;
    residentBytes += added;
    return added;
  }

  int tagAt(int offset) {
    return tags.getInt(offset / Arena.GRANULE * Integer.BYTES);
  }

  int tagBefore(int offset) {
    return tagAt(offset - Arena.GRANULE);
  }

  void tag(int offset, int bytes, int tag) {
    tags.putInt(offset / Arena.GRANULE * Integer.BYTES, tag);
    tags.putInt(((offset + bytes) / Arena.GRANULE - 1) * Integer.BYTES, tag);
  }

  /** Gives back the pages above the top, if the memory is paged, and returns how many bytes. */
  int releaseSurplus() {
    int surplus = isPaged() ? residentBytes - (int) Memory.roundUpToPage(top) : 0;
    if (surplus > 0) {
      residentBytes -= surplus;
      memory.releaseFrom(tags.capacity() + residentBytes);
    }
    return surplus;
  }

  @Override
  public void close() {
    DeferredRelease.run(memory::close);
  }
}
