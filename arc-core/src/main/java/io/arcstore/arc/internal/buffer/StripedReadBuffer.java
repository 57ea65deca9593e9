package io.arcstore.arc.internal.buffer;

import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * The {@link ReadBuffer}s of one cache. A thread tries the buffer that it last had and, if that is
 * taken or full, the next: it never waits for one. Threads so spread out by colliding. Nothing is
 * kept for each thread, which suits a million virtual ones.
 */
public final class StripedReadBuffer {
  private static final int HOMES = 1024;
  private static final long PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(10);

  private final ReadBuffer[] buffers;

  /** The buffer to try first, by thread id. Only a hint, so races on it are harmless. */
  private final ReadBuffer[] homes = new ReadBuffer[HOMES];

  /** No buffer from this one on has been entered. */
  private final AtomicInteger used = new AtomicInteger(1);

  public StripedReadBuffer(long arcMax) {
    long wanted = Math.min(4L * Runtime.getRuntime().availableProcessors(), HOMES);
    buffers =
        new ReadBuffer[(int) Math.min(Math.max(128, wanted), arcMax / 256 / ReadBuffer.BYTES)];
    for (int i = 0; i < buffers.length; i++) {
      buffers[i] = new ReadBuffer();
    }
    Arrays.fill(homes, buffers[0]);
  }

  /** Enters a buffer, or returns null if all are taken or full. */
  public @Nullable ReadBuffer tryEnter() {
    int thread = (int) Thread.currentThread().getId() & (HOMES - 1);
    ReadBuffer buffer = homes[thread];
    return buffer.tryEnter() ? buffer : tryOthers(thread);
  }

  private @Nullable ReadBuffer tryOthers(int thread) {
    for (int i = 0; i < buffers.length; i++) {
      if (i >= used.get()) {
        used.accumulateAndGet(i + 1, Math::max);
      }
      if (buffers[i].tryEnter()) {
        homes[thread] = buffers[i];
        return buffers[i];
      }
    }
    return null;
  }

  /** Applies every recorded access. Under the lock. */
  public void drainTo(ReadBuffer.Consumer consumer) {
    for (int i = 0, count = used.get(); i < count; i++) {
      buffers[i].drainTo(consumer);
    }
  }

  public long repeats(boolean metadata) {
    long sum = 0;
    for (ReadBuffer buffer : buffers) {
      sum += buffer.repeats(metadata);
    }
    return sum;
  }

  /** Brings every {@link HitCounter} up to date, but for buffers that are busy right now. */
  public void flushHitCounts() {
    for (int i = 0, count = used.get(); i < count; i++) {
      if (buffers[i].tryOccupy()) {
        buffers[i].flushHitCount();
        buffers[i].leave();
      }
    }
  }

  /**
   * Waits for the hits that are under way, so that none still holds an address read before this
   * call. Returns false if one stays frozen, as under a debugger.
   */
  public boolean awaitHitsUnderWay() {
    long deadline = System.nanoTime() + PATIENCE_NANOS;
    for (int i = 0, count = used.get(); i < count; i++) {
      long seen = buffers[i].sequence();
      while ((seen & 1) == 1 && buffers[i].sequence() == seen) {
        if (!pause(deadline)) {
          return false;
        }
      }
    }
    return true;
  }

  /** Occupies every buffer for good, so that no hit can start. Returns false as above. */
  public boolean close() {
    long deadline = System.nanoTime() + PATIENCE_NANOS;
    boolean all = true;
    for (ReadBuffer buffer : buffers) {
      boolean occupied = buffer.tryOccupy();
      while (!occupied && pause(deadline)) {
        occupied = buffer.tryOccupy();
      }
      all &= occupied;
    }
    used.set(0);
    return all;
  }

  public long bytes() {
    return (long) buffers.length * ReadBuffer.BYTES;
  }

  private static boolean pause(long deadline) {
    LockSupport.parkNanos(1_000);
    return deadline - System.nanoTime() > 0;
  }
}
