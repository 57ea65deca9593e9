package io.arcstore.tier.internal.state;

import java.util.BitSet;

/**
 * The device's free slots. A slot whose block has moved on is first <em>retired</em>: a power cut
 * could still bring back the block map that points to it. The journal frees it once that is over.
 */
final class Slots {
  private static final int MOST_COLLECTED = 4096;

  private final BitSet free;
  private int lowestFree;
  private int freeCount;

  /** A ring of the retired slots, by the value that {@code retired} had. */
  private final int[] waiting;

  private long retired;
  private long freed;

  /** How many of the freed slots have been moved from the ring to {@code free}. */
  private long collected;

  Slots(int count, BlockMap map) {
    free = new BitSet(count);
    free.set(0, count);
    freeCount = count - map.residents.size();
    waiting = new int[count];
    map.residents.entries().forEach(entry -> free.clear(map.copy(entry).slot()));
  }

  /** Takes up to {@code most} slots: the lowest, so that a large write gets adjacent ones. */
  int[] take(int most) {
    for (int i = 0; i < MOST_COLLECTED && collected < freed; i++) {
      giveBack(waiting[indexOf(collected++)]);
    }
    int[] taken = new int[Math.min(most, freeCount)];
    for (int i = 0; i < taken.length; i++) {
      taken[i] = free.nextSetBit(lowestFree);
      free.clear(taken[i]);
      lowestFree = taken[i] + 1;
    }
    freeCount -= taken.length;
    return taken;
  }

  /** Frees a slot that no record points to. */
  void giveBack(int slot) {
    free.set(slot);
    freeCount++;
    lowestFree = Math.min(lowestFree, slot);
  }

  /** Retires a slot, and returns its place among the retired. */
  long retire(int slot) {
    waiting[indexOf(retired)] = slot;
    return retired++;
  }

  /**
   * Puts the slot at {@code place}, which is not yet freed, back in use, and retires another there.
   */
  void exchange(long place, int slot) {
    waiting[indexOf(place)] = slot;
  }

  /** Returns how many slots were ever retired. */
  long retired() {
    return retired;
  }

  /** Returns how many retired slots were ever freed. While it stands still, none is overwritten. */
  long freed() {
    return freed;
  }

  /** Frees the slots that had been retired when {@link #retired} returned {@code mark}. */
  void freeUpTo(long mark) {
    freed = Math.max(freed, mark);
  }

  private int indexOf(long place) {
    return (int) (place % waiting.length);
  }
}
