package io.arcstore.arc.internal.memory;

import java.util.Arrays;
import java.util.BitSet;
import java.util.function.LongPredicate;

/**
 * The free extents of an {@link Arena}, on one list for each size, so that the best fit is found in
 * constant time. The links lie in the holes themselves.
 */
final class Holes {
  private static final int LARGEST = Arena.MAX_EXTENT / Arena.GRANULE;
  private static final int NEXT = 0;
  private static final int PREVIOUS = Long.BYTES;

  private final Arena arena;
  private final long[] heads = new long[LARGEST + 1];
  private final BitSet occupied = new BitSet(LARGEST + 1);

  Holes(Arena arena) {
    this.arena = arena;
    Arrays.fill(heads, Arena.NONE);
  }

  void add(long hole, int bytes) {
    arena.segment(hole).tag(Arena.offset(hole), bytes, -bytes);
    int list = listFor(bytes);
    link(hole, NEXT, heads[list]);
    link(hole, PREVIOUS, Arena.NONE);
    if (heads[list] != Arena.NONE) {
      link(heads[list], PREVIOUS, hole);
    }
    heads[list] = hole;
    occupied.set(list);
  }

  /** Takes a hole off its list and returns its size. */
  int remove(long hole) {
    int bytes = size(hole);
    long next = follow(hole, NEXT);
    long previous = follow(hole, PREVIOUS);
    if (next != Arena.NONE) {
      link(next, PREVIOUS, previous);
    }
    if (previous != Arena.NONE) {
      link(previous, NEXT, next);
    } else {
      heads[listFor(bytes)] = next;
      occupied.set(listFor(bytes), next != Arena.NONE);
    }
    return bytes;
  }

  int size(long hole) {
    return -arena.segment(hole).tagAt(Arena.offset(hole));
  }

  /** Returns the smallest hole of at least {@code bytes}, or {@link Arena#NONE}. */
  long bestFit(int bytes) {
    int list = occupied.nextSetBit(listFor(bytes));
    return list < 0 ? Arena.NONE : heads[list];
  }

  /** Returns the largest hole that is {@code wanted}, or {@link Arena#NONE}. */
  long largest(LongPredicate wanted) {
    for (int list = occupied.length() - 1; list >= 0; list = occupied.previousSetBit(list - 1)) {
      for (long hole = heads[list]; hole != Arena.NONE; hole = follow(hole, NEXT)) {
        if (wanted.test(hole)) {
          return hole;
        }
      }
    }
    return Arena.NONE;
  }

  private static int listFor(int bytes) {
    return Math.min(LARGEST, bytes / Arena.GRANULE);
  }

  private long follow(long hole, int link) {
    return arena.segment(hole).data.getLong(Arena.offset(hole) + link);
  }

  private void link(long hole, int link, long target) {
    arena.segment(hole).data.putLong(Arena.offset(hole) + link, target);
  }
}
