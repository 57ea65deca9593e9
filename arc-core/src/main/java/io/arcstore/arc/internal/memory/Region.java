package io.arcstore.arc.internal.memory;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;

/**
 * A flat off-heap array of any size that grows and shrinks at its end, and never moves. New bytes
 * are zero. One thread at a time resizes it; others may read meanwhile. Little-endian.
 *
 * <p>It is made of chunks, each a buffer whose size is a power of two and at least a page. In paged
 * memory all have 64 MiB. Other memory is resident as soon as it is allocated, so there the chunks
 * grow with the region: sixteen for each doubling, up to 16 MiB each.
 */
public final class Region implements AutoCloseable {
  private static final int UNIFORM_SHIFT = 26;
  private static final int MIN_SHIFT = 12;
  private static final int MAX_SHIFT = 24;
  private static final int STEPS_SHIFT = 4;

  /** A mapping holds a file descriptor, so a large region maps many chunks at once. */
  private static final int MAX_PAGED_PIECE = 1 << 30;

  private static final byte[] ZEROS = new byte[Memory.PAGE];

  private final MemorySource source;
  private final Deque<Piece> pieces = new ArrayDeque<>();
  private volatile ByteBuffer[] chunks = {};
  private volatile LongBuffer[] words = {};

  /** Whether the chunks are of one size. The first allocation decides it. */
  private boolean uniform;

  private long usableBytes;

  /** One allocation, which holds one or more chunks from {@code start} on. */
  private record Piece(long start, Memory memory) {
    long end() {
      return start + memory.buffer().capacity();
    }

    /** Returns how far the region is resident, if it is used up to an offset in this piece. */
    long residentUpTo(long offset) {
      return memory.isPaged() ? offset : end();
    }
  }

  public Region() {
    this(MemorySources.system());
  }

  Region(MemorySource source) {
    this.source = source;
  }

  /** Returns the buffer that holds {@code offset}, at the index given by {@link #indexOf}. */
  public ByteBuffer chunkOf(long offset) {
    return chunks[chunkNumber(offset)];
  }

  public int indexOf(long offset) {
    return (int) offset & (chunkBytes(offset) - 1);
  }

  /** Returns {@link #chunkOf} as longs, which are read in half the instructions. */
  public LongBuffer wordsOf(long word) {
    return words[chunkNumber(word * Long.BYTES)];
  }

  public int wordIndexOf(long word) {
    return indexOf(word * Long.BYTES) >>> 3;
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

  /**
   * Makes the first {@code bytes} usable.
   *
   * @throws IOException if the system has no more memory to give; what was usable stays so
   */
  public void growTo(long bytes) throws IOException {
    while (usableBytes < bytes) {
      if (pieces.isEmpty() || pieces.getLast().end() == usableBytes) {
        addPiece();
      }
      Piece last = pieces.getLast();
      long end = Math.min(last.end(), Memory.roundUpToPage(bytes));
      last.memory.commit((int) (end - last.start));
      usableBytes = end;
    }
  }

  /** Returns what lies past {@code bytes} to the system. No reader may be there meanwhile. */
  public void shrinkTo(long bytes) {
    long kept = Memory.roundUpToPage(bytes);
    while (!pieces.isEmpty() && pieces.getLast().start >= kept) {
      Piece last = pieces.removeLast();
      usableBytes = last.start;
      chunks = Arrays.copyOf(chunks, chunkNumber(last.start));
      words = Arrays.copyOf(words, chunkNumber(last.start));
      DeferredRelease.run(last.memory::close);
      uniform &= !pieces.isEmpty(); // the next first piece decides anew
    }
    if (usableBytes > kept) {
      Piece last = pieces.getLast();
      last.memory.releaseFrom((int) (kept - last.start));
      for (long page = kept; !last.memory.isPaged() && page < usableBytes; page += Memory.PAGE) {
        chunkOf(page).put(indexOf(page), ZEROS);
      }
      usableBytes = kept;
    }
  }

  /** Returns what {@link #growTo} would add to {@link #residentBytes}; if empty, at most. */
  public long growthTo(long bytes) {
    return bytes <= usableBytes ? 0 : Math.max(0, residentFor(bytes) - residentBytes());
  }

  /** Returns what {@link #shrinkTo} would take off {@link #residentBytes}. */
  public long surplusPast(long bytes) {
    return Math.max(0, residentBytes() - residentFor(bytes));
  }

  /** Returns the memory that this holds. */
  public long residentBytes() {
    return pieces.isEmpty() ? 0 : pieces.getLast().residentUpTo(usableBytes);
  }

  /** Returns how far the region may be used: what it was grown to, in whole pages. */
  public long usableBytes() {
    return usableBytes;
  }

  @Override
  public void close() {
    pieces.forEach(piece -> piece.memory.close());
    pieces.clear();
    usableBytes = 0;
  }

  /** Returns what a region of {@code bytes} holds, if its memory is of the kind last allocated. */
  private long residentFor(long bytes) {
    if (bytes == 0 || (!pieces.isEmpty() && pieces.getLast().memory.isPaged())) {
      return Memory.roundUpToPage(bytes);
    }
    return ((bytes - 1) | (chunkBytes(bytes - 1) - 1)) + 1;
  }

  private int chunkBytes(long offset) {
    return uniform ? 1 << UNIFORM_SHIFT : 1 << growingShift(offset);
  }

  private int chunkNumber(long offset) {
    if (uniform) {
      return (int) (offset >>> UNIFORM_SHIFT);
    }
    int shift = growingShift(offset);
    return ((shift - MIN_SHIFT) << STEPS_SHIFT) + (int) (offset >>> shift);
  }

  private static int growingShift(long offset) {
    long atLeast = offset | 1L << (MIN_SHIFT + STEPS_SHIFT);
    return Math.min(MAX_SHIFT, Long.SIZE - 1 - Long.numberOfLeadingZeros(atLeast) - STEPS_SHIFT);
  }

  private void addPiece() throws IOException {
    long start = usableBytes;
    Memory memory;
    if (start == 0) {
      memory = source.allocate(1 << MIN_SHIFT, 1 << UNIFORM_SHIFT);
      uniform = memory.isPaged();
    } else {
      int paged = uniform ? (int) Math.min(start, MAX_PAGED_PIECE) : chunkBytes(start);
      memory = source.allocate(chunkBytes(start), paged);
    }
    var piece = new Piece(start, memory);
    ByteBuffer[] moreChunks = Arrays.copyOf(chunks, chunkNumber(piece.end()));
    LongBuffer[] moreWords = Arrays.copyOf(words, moreChunks.length);
    for (long offset = start; offset < piece.end(); offset += chunkBytes(offset)) {
      ByteBuffer chunk = memory.buffer().slice((int) (offset - start), chunkBytes(offset));
      moreChunks[chunkNumber(offset)] = chunk.order(ByteOrder.LITTLE_ENDIAN);
      moreWords[chunkNumber(offset)] = chunk.asLongBuffer();
    }
    pieces.addLast(piece);
    chunks = moreChunks;
    words = moreWords;
  }
}
