package io.arcstore.arc.internal;

/**
 * The key of a file's block in the ARC: the pool's number for the file, then the block's number.
 */
public final class BlockKeys {
  private static final int BLOCK_BITS = 40;

  public static final long MAX_BLOCK = (1L << BLOCK_BITS) - 1;
  public static final int MAX_FILE = (1 << (Long.SIZE - 1 - BLOCK_BITS)) - 1;

  private BlockKeys() {}

  public static long of(int file, long block) {
    return (long) file << BLOCK_BITS | block;
  }

  public static int file(long key) {
    return (int) (key >>> BLOCK_BITS);
  }

  public static long block(long key) {
    return key & MAX_BLOCK;
  }
}
