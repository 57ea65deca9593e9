package io.arcstore.arc.internal.buffer;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * What a hit holds while it runs: a ring of accesses for the policy, its counters, and a sequence
 * number that is odd meanwhile. One thread is in a buffer at a time, so all of this takes plain
 * writes, on cache lines that normally stay with one core. The lock's holder consumes the ring.
 */
@SuppressWarnings("UnusedVariable") // the padding
public final class ReadBuffer {
  public static final int BYTES = 1344;

  /**
   * A timed hit costs as much as several others, so only one in this many is. A prime, so as not to
   * keep step with a cycle of reads.
   */
  public static final int READS_PER_SAMPLE = 1021;

  private static final int RING = 128;

  private static final VarHandle SEQUENCE = handle("sequence");
  private static final VarHandle PRODUCED = handle("produced");
  private static final VarHandle CONSUMED = handle("consumed");

  // The JVM lays out longs in the order of their declaration.
  private long p0, p1, p2, p3, p4, p5, p6;
  private long sequence;
  private long produced;
  private long consumed;
  private long repeatedDataHits;
  private long repeatedMetadataHits;
  private long unflushedHits;
  private long sinceSample;

  private long q0, q1, q2, q3, q4, q5, q6;

  /** Whose hits {@link #unflushedHits} are. */
  private @Nullable HitCounter counter;

  private final long[] events = new long[RING];

  /** Told of each recorded access. */
  public interface Consumer {
    void accessed(int id, int time, boolean counted);
  }

  /** Enters, unless another thread is here or the ring is full. */
  public boolean tryEnter() {
    if (!tryOccupy()) {
      return false;
    }
    if (backlog() < RING) {
      return true;
    }
    leave();
    return false;
  }

  public boolean tryOccupy() {
    long free = sequence & ~1L;
    return SEQUENCE.compareAndSet(this, free, free + 1);
  }

  public void leave() {
    SEQUENCE.setRelease(this, sequence + 1);
  }

  public long sequence() {
    return (long) SEQUENCE.getVolatile(this);
  }

  /** Returns true for one call in {@link #READS_PER_SAMPLE}. Only from within the buffer. */
  public boolean isSampleDue() {
    if (++sinceSample < READS_PER_SAMPLE) {
      return false;
    }
    sinceSample = 0;
    return true;
  }

  public void record(int id, int time, boolean counted) {
    events[(int) produced & (RING - 1)] = (long) id << 32 | (long) time << 1 | (counted ? 1 : 0);
    PRODUCED.setRelease(this, produced + 1);
  }

  public boolean isHalfFull() {
    return backlog() >= RING / 2;
  }

  /** Counts a hit on an MFU block that the policy has seen in this epoch. */
  public void countRepeat(boolean metadata) {
    if (metadata) {
      repeatedMetadataHits++;
    } else {
      repeatedDataHits++;
    }
  }

  public long repeats(boolean metadata) {
    VarHandle.acquireFence();
    return metadata ? repeatedMetadataHits : repeatedDataHits;
  }

  @SuppressWarnings("ReferenceEquality")
  public void countHit(HitCounter owner) {
    if (counter != owner) {
      flushHitCount();
      counter = owner;
    }
    unflushedHits++;
  }

  /** Passes the hits counted here on to their counter. Only from within the buffer. */
  public void flushHitCount() {
    if (counter != null && unflushedHits > 0) {
      counter.add(unflushedHits);
      unflushedHits = 0;
    }
  }

  public void drainTo(Consumer consumer) {
    long end = (long) PRODUCED.getAcquire(this);
    if (consumed != end) {
      for (long next = consumed; next < end; next++) {
        long event = events[(int) next & (RING - 1)];
        consumer.accessed((int) (event >>> 32), (int) event >>> 1, (event & 1) != 0);
      }
      CONSUMED.setRelease(this, end);
    }
  }

  private long backlog() {
    return produced - (long) CONSUMED.getAcquire(this);
  }

  private static VarHandle handle(String field) {
    try {
      return MethodHandles.lookup().findVarHandle(ReadBuffer.class, field, long.class);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }
}
