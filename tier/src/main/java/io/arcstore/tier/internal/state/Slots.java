package io.arcstore.tier.internal.state;

import java.util.Arrays;
import java.util.BitSet;

/**
 * The device's free slots. A slot whose block has moved on is first <em>retired</em>: a power cut
 * could still bring back the block map that points to it. The journal frees it once that is over.
 */
final class Slots {
  private final BitSet free;
  private int lowestFree;

  /** The retired slots, oldest first. */
  private int[] waiting = new int[64];

  private long retired;
  private long freed;

  Slots(int count, BlockMap map) {
    free = new BitSet(count);
    free.set(0, count);
    map.residents.entries().forEach(entry -> free.clear(map.copy(entry).slot()));
  }

  /** Takes up to {@code most} slots: the lowest, which a file system has most likely allocated. */
  int[] take(int most) {
    int[] taken = new int[most];
    for (int i = 0; i < most; i++) {
      int slot = free.nextSetBit(lowestFree);
      if (slot < 0) {
        return Arrays.copyOf(taken, i);
      }
      free.clear(slot);
      lowestFree = slot + 1;
      taken[i] = slot;
    }
    return taken;
  }

  /** Frees a slot that no record points to. */
  void giveBack(int slot) {
    free.set(slot);
    lowestFree = Math.min(lowestFree, slot);
  }

  void retire(int slot) {
    int count = (int) (retired++ - freed);
    if (count == waiting.length) {
      waiting = Arrays.copyOf(waiting, 2 * count);
    }
    waiting[count] = slot;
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
    int count = (int) Math.max(0, mark - freed);
    for (int i = 0; i < count; i++) {
      giveBack(waiting[i]);
    }
    freed += count;
    System.arraycopy(waiting, count, waiting, 0, (int) (retired - freed));
  }
}
