package io.arcstore.testkit.simulation;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.NavigableMap;
import java.util.TreeMap;

/** An endless run of zeros, some of which have been overwritten. */
final class SparseBytes {
  static final int PAGE = 4096;
  private static final byte[] ZEROS = new byte[PAGE];

  private final NavigableMap<Long, byte[]> pages = new TreeMap<>();

  void get(long position, ByteBuffer target, int length) {
    for (long at = position, end = position + length; at < end; ) {
      int offset = (int) (at % PAGE);
      int count = (int) Math.min(PAGE - offset, end - at);
      target.put(pages.getOrDefault(at / PAGE, ZEROS), offset, count);
      at += count;
    }
  }

  void put(long position, ByteBuffer source) {
    for (long at = position; source.hasRemaining(); ) {
      int offset = (int) (at % PAGE);
      int count = Math.min(PAGE - offset, source.remaining());
      source.get(pages.computeIfAbsent(at / PAGE, unused -> new byte[PAGE]), offset, count);
      at += count;
    }
  }

  void zeroFrom(long position) {
    pages.tailMap(position / PAGE, position % PAGE == 0).clear();
    byte[] last = pages.get(position / PAGE);
    if (last != null) {
      Arrays.fill(last, (int) (position % PAGE), PAGE, (byte) 0);
    }
  }

  boolean hasPage(long index) {
    return pages.containsKey(index);
  }

  long pagesFrom(long index) {
    return pages.tailMap(index, true).size();
  }

  SparseBytes copy() {
    var copy = new SparseBytes();
    pages.forEach((index, page) -> copy.pages.put(index, page.clone()));
    return copy;
  }
}
