package io.arcstore.arc.internal.memory;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * A flat off-heap array that grows and shrinks at its end, and never moves. One thread at a time
 * resizes it; others may read meanwhile. Little-endian.
 */
public final class Region implements AutoCloseable {
  private static final int CHUNK_SHIFT = 26;
  private static final int CHUNK_BYTES = 1 << CHUNK_SHIFT;

  private final List<MappedMemory> mappings = new ArrayList<>();
  private volatile ByteBuffer[] chunks = {};
  private volatile LongBuffer[] words = {};
  private long residentBytes;

  /** Returns the buffer that holds {@code offset}, at the index given by {@link #indexOf}. */
  public ByteBuffer chunkOf(long offset) {
    return chunks[(int) (offset >>> CHUNK_SHIFT)];
  }

  public static int indexOf(long offset) {
    return (int) offset & (CHUNK_BYTES - 1);
  }

  /** Returns {@link #chunkOf} as longs, which are read in half the instructions. */
  public LongBuffer wordsOf(long word) {
    return words[(int) (word >>> (CHUNK_SHIFT - 3))];
  }

  public static int wordIndexOf(long word) {
    return (int) word & (CHUNK_BYTES / Long.BYTES - 1);
  }

  public int getInt(long offset) {
    return chunkOf(offset).getInt(indexOf(offset));
  }

  public void putInt(long offset, int value) {
    chunkOf(offset).putInt(indexOf(offset), value);
  }

  public long getLong(long offset) {
    return chunkOf(offset).getLong(indexOf(offset));
  }

  public void putLong(long offset, long value) {
    chunkOf(offset).putLong(indexOf(offset), value);
  }

  /** Makes the first {@code bytes} usable. */
  public void growTo(long bytes) throws IOException {
    while (residentBytes < bytes) {
      int chunk = (int) (residentBytes >>> CHUNK_SHIFT);
      if (chunk == mappings.size()) {
        mappings.add(MappedMemory.create(CHUNK_BYTES));
        ByteBuffer[] grown = Arrays.copyOf(chunks, mappings.size());
        grown[chunk] = mappings.get(chunk).buffer().order(ByteOrder.LITTLE_ENDIAN);
        chunks = grown;
        words = Arrays.stream(grown).map(ByteBuffer::asLongBuffer).toArray(LongBuffer[]::new);
      }
      long start = (long) chunk << CHUNK_SHIFT;
      int end = (int) Math.min(CHUNK_BYTES, MappedMemory.roundUpToPage(bytes) - start);
      mappings.get(chunk).reach(end);
      residentBytes = start + end;
    }
  }

  /** Returns what lies past {@code bytes} to the system. No reader may be there meanwhile. */
  public void shrinkTo(long bytes) {
    long kept = MappedMemory.roundUpToPage(bytes);
    while (residentBytes > kept) {
      int chunk = (int) ((residentBytes - 1) >>> CHUNK_SHIFT);
      residentBytes = Math.max(kept, (long) chunk << CHUNK_SHIFT);
      mappings.get(chunk).releaseFrom(indexOf(residentBytes));
    }
  }

  /** Returns the most that {@link #growTo} would add to {@link #residentBytes}. */
  public long growthTo(long bytes) {
    return Math.max(0, MappedMemory.roundUpToPage(bytes) - residentBytes);
  }

  /** Returns what {@link #shrinkTo} would take off {@link #residentBytes}. */
  public long surplusPast(long bytes) {
    return Math.max(0, residentBytes - MappedMemory.roundUpToPage(bytes));
  }

  /** Returns the memory that this holds. */
  public long residentBytes() {
    return residentBytes;
  }

  @Override
  public void close() {
    mappings.forEach(MappedMemory::close);
    mappings.clear();
    residentBytes = 0;
  }
}
