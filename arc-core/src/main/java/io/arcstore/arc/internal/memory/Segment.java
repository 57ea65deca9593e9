package io.arcstore.arc.internal.memory;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * One mapping of an {@link Arena}: a tag for each granule, then the data. Extents tile the data
 * from 0 to {@link #top}. The first and the last tag of each hold its owner, or minus its size in
 * bytes if it is a hole, so that a neighbour can be found from either side.
 */
final class Segment implements AutoCloseable {
  private final MappedMemory mapping;
  private final ByteBuffer tags;
  final ByteBuffer data;

  /** The end of the last extent. */
  int top;

  /** The data pages that may have been touched. */
  int residentBytes;

  Segment(int capacity) throws IOException {
    int tagBytes = tagBytes(capacity);
    mapping = MappedMemory.create(tagBytes + capacity);
    tags = mapping.buffer().slice(0, tagBytes).order(ByteOrder.nativeOrder());
    data = mapping.buffer().slice(tagBytes, capacity);
  }

  static int tagBytes(int capacity) {
    return (int) MappedMemory.roundUpToPage(capacity / Arena.GRANULE * (long) Integer.BYTES);
  }

  void raiseTop(int bytes) throws IOException {
    mapping.reach(tags.capacity() + top + bytes);
    top += bytes;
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

  /** Returns the pages above the top to the system. */
  void releaseSurplus() {
    residentBytes = (int) MappedMemory.roundUpToPage(top);
    mapping.releaseFrom(tags.capacity() + residentBytes);
  }

  @Override
  public void close() {
    mapping.close();
  }
}
