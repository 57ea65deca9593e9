package io.arcstore.l2arc.internal.format;

import io.arcstore.arc.internal.table.BlockFlags;

/**
 * One block's 16 bytes in a page of the log, little-endian: key, checksum, shape. The key is the
 * device's number for the file, then 40 bits of block number. The shape has, from its lowest bit:
 *
 * <pre>
 * sectors skipped before it 3 | stored sectors - 1  11 | logical sectors - 1  11 | flags 5
 * </pre>
 *
 * There is no address. A page's blocks follow each other on the device, so it is a running sum.
 */
public final class LogEntry {
  public static final int BYTES = 16;
  public static final int PER_PAGE = 256;
  public static final int PAGE_BYTES = PER_PAGE * BYTES;
  public static final int KEY = 0;
  public static final int CHECKSUM = 8;
  public static final int SHAPE = 12;

  public static final int SECTOR = 512;
  public static final int MAX_GAP = 7 * SECTOR;
  public static final int BLOCK_BITS = 40;
  public static final long MAX_BLOCK = (1L << BLOCK_BITS) - 1;
  public static final int MAX_FILE = (1 << 23) - 1;

  /** The {@link BlockFlags} that an entry keeps. */
  public static final int FLAGS = BlockFlags.METADATA | BlockFlags.PREFETCHED | BlockFlags.FREQUENT;

  private static final int SECTORS = (1 << 11) - 1;

  private LogEntry() {}

  public static long key(int file, long block) {
    return (long) file << BLOCK_BITS | block;
  }

  public static int file(long key) {
    return (int) (key >>> BLOCK_BITS);
  }

  public static long block(long key) {
    return key & MAX_BLOCK;
  }

  /** Returns a shape with no gap. Both lengths are rounded up to sectors. */
  public static int shape(int stored, int logical, int flags) {
    return ((stored - 1) / SECTOR) << 3 | ((logical - 1) / SECTOR) << 14 | (flags & FLAGS) << 25;
  }

  public static int withGap(int shape, long gap) {
    return shape | (int) (gap / SECTOR);
  }

  public static int gap(int shape) {
    return (shape & 7) * SECTOR;
  }

  public static int storedBytes(int shape) {
    return ((shape >>> 3 & SECTORS) + 1) * SECTOR;
  }

  public static int logicalBytes(int shape) {
    return ((shape >>> 14 & SECTORS) + 1) * SECTOR;
  }

  public static boolean isCompressed(int shape) {
    return storedBytes(shape) < logicalBytes(shape);
  }

  /** Returns the block's {@link BlockFlags} when it was fed. They serve the statistics only. */
  public static int flags(int shape) {
    return shape >>> 25 & FLAGS;
  }
}
