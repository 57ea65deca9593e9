package io.arcstore.stress.replay;

/**
 * One read or write of a trace.
 *
 * @param ticks its time in units of 100 ns from any start, or 0 in a format that has no times
 * @param file which disk or file, numbered from 0 in order of first appearance
 */
record Request(long ticks, int file, boolean write, long offset, int length) {

  long firstBlock(int blockSize) {
    return offset / blockSize;
  }

  /** Returns how many blocks of this size the request overlaps. */
  int blocks(int blockSize) {
    return length == 0 ? 0 : (int) ((offset + length - 1) / blockSize - firstBlock(blockSize) + 1);
  }
}
