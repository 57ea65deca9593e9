package io.arcstore.arc.internal;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * What a hit holds while it runs: a ring of accesses for the policy, its counters, and a sequence
 * number that is odd meanwhile. One thread is in a lane at a time, so all of this takes plain
 * writes, on cache lines that normally stay with one core. The lock's holder consumes the ring.
 */
final class Lane {
  static final int BYTES = 1344;

  private static final int RING = 128;
  private static final int PADDING = 8;
  private static final int SEQUENCE = PADDING;
  private static final int PRODUCED = PADDING + 1;
  private static final int CONSUMED = PADDING + 2;
  private static final int REPEATED_DATA_HITS = PADDING + 3;
  private static final int REPEATED_METADATA_HITS = PADDING + 4;
  private static final int UNBOOKED_HITS = PADDING + 5;
  private static final int EVENTS = PADDING + 8;

  private static final VarHandle WORD = MethodHandles.arrayElementVarHandle(long[].class);

  private final long[] words = new long[EVENTS + RING + PADDING];

  /** Whose hits {@link #UNBOOKED_HITS} are. Padded, as it changes whenever the file does. */
  private final @Nullable HitCounter[] account = new HitCounter[4 * PADDING];

  /** Told of each recorded access. */
  interface Consumer {
    void accessed(int id, int time, boolean counted);
  }

  /** Enters, unless another thread is here or the ring is full. */
  boolean tryEnter() {
    if (!tryOccupy()) {
      return false;
    }
    if (backlog() < RING) {
      return true;
    }
    leave();
    return false;
  }

  boolean tryOccupy() {
    long free = (long) WORD.getOpaque(words, SEQUENCE) & ~1L;
    return WORD.compareAndSet(words, SEQUENCE, free, free + 1);
  }

  void leave() {
    WORD.setRelease(words, SEQUENCE, words[SEQUENCE] + 1);
  }

  long sequence() {
    return (long) WORD.getVolatile(words, SEQUENCE);
  }

  /** Records an access, and returns whether it is time to drain. */
  boolean record(int id, int time, boolean counted) {
    long produced = words[PRODUCED];
    long event = (long) id << 32 | (long) time << 1 | (counted ? 1 : 0);
    words[EVENTS + ((int) produced & (RING - 1))] = event;
    WORD.setRelease(words, PRODUCED, produced + 1);
    return backlog() >= RING / 2;
  }

  /** Counts a hit on an MFU block that the policy has seen in this epoch. */
  void countRepeat(boolean metadata) {
    int word = metadata ? REPEATED_METADATA_HITS : REPEATED_DATA_HITS;
    WORD.setOpaque(words, word, words[word] + 1);
  }

  long repeats(boolean metadata) {
    return (long) WORD.getOpaque(words, metadata ? REPEATED_METADATA_HITS : REPEATED_DATA_HITS);
  }

  @SuppressWarnings("ReferenceEquality")
  void credit(HitCounter counter) {
    if (account[2 * PADDING] != counter) {
      book();
      account[2 * PADDING] = counter;
    }
    words[UNBOOKED_HITS]++;
  }

  /** Passes the hits counted here on to their counter. Only from within the lane. */
  void book() {
    HitCounter counter = account[2 * PADDING];
    if (counter != null && words[UNBOOKED_HITS] > 0) {
      counter.add(words[UNBOOKED_HITS]);
      words[UNBOOKED_HITS] = 0;
    }
  }

  void drainTo(Consumer consumer) {
    long consumed = words[CONSUMED];
    long produced = (long) WORD.getAcquire(words, PRODUCED);
    if (consumed != produced) {
      for (; consumed < produced; consumed++) {
        long event = words[EVENTS + ((int) consumed & (RING - 1))];
        consumer.accessed((int) (event >>> 32), (int) event >>> 1, (event & 1) != 0);
      }
      WORD.setRelease(words, CONSUMED, consumed);
    }
  }

  private long backlog() {
    return words[PRODUCED] - (long) WORD.getAcquire(words, CONSUMED);
  }
}
