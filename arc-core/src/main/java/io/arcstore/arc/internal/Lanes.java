package io.arcstore.arc.internal;

import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * The {@link Lane}s of one cache. A thread tries the lane that it last had and, if that is taken or
 * full, the next: it never waits for one. Threads so spread out by colliding. Nothing is kept for
 * each thread, which suits a million virtual ones.
 */
final class Lanes {
  private static final int HOMES = 1024;
  private static final long PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(10);

  private final Lane[] lanes;

  /** The lane to try first, by thread id. Only a hint, so races on it are harmless. */
  private final Lane[] homes = new Lane[HOMES];

  /** No lane from this one on has been entered. */
  private final AtomicInteger used = new AtomicInteger(1);

  Lanes(long arcMax) {
    long wanted = Math.min(4L * Runtime.getRuntime().availableProcessors(), HOMES);
    lanes = new Lane[(int) Math.min(Math.max(128, wanted), arcMax / 128 / Lane.BYTES)];
    for (int i = 0; i < lanes.length; i++) {
      lanes[i] = new Lane();
    }
    Arrays.fill(homes, lanes[0]);
  }

  /** Enters a lane, or returns null if all are taken or full. */
  @Nullable Lane tryEnter() {
    int thread = (int) Thread.currentThread().getId() & (HOMES - 1);
    Lane lane = homes[thread];
    return lane.tryEnter() ? lane : tryOthers(thread);
  }

  private @Nullable Lane tryOthers(int thread) {
    for (int i = 0; i < lanes.length; i++) {
      if (i >= used.get()) {
        used.accumulateAndGet(i + 1, Math::max);
      }
      if (lanes[i].tryEnter()) {
        homes[thread] = lanes[i];
        return lanes[i];
      }
    }
    return null;
  }

  /** Applies every recorded access. Under the lock. */
  void drainTo(Lane.Consumer consumer) {
    for (int i = 0, count = used.get(); i < count; i++) {
      lanes[i].drainTo(consumer);
    }
  }

  long repeats(boolean metadata) {
    long sum = 0;
    for (Lane lane : lanes) {
      sum += lane.repeats(metadata);
    }
    return sum;
  }

  /** Brings every {@link HitCounter} up to date, but for lanes that are busy right now. */
  void book() {
    for (int i = 0, count = used.get(); i < count; i++) {
      if (lanes[i].tryOccupy()) {
        lanes[i].book();
        lanes[i].leave();
      }
    }
  }

  /**
   * Waits for the hits that are under way, so that none still holds an address read before this
   * call. Returns false if one stays frozen, as under a debugger.
   */
  boolean awaitHitsUnderWay() {
    long deadline = System.nanoTime() + PATIENCE_NANOS;
    for (int i = 0, count = used.get(); i < count; i++) {
      long seen = lanes[i].sequence();
      while ((seen & 1) == 1 && lanes[i].sequence() == seen) {
        if (!pause(deadline)) {
          return false;
        }
      }
    }
    return true;
  }

  /** Occupies every lane for good, so that no hit can start. Returns false as above. */
  boolean close() {
    long deadline = System.nanoTime() + PATIENCE_NANOS;
    boolean all = true;
    for (Lane lane : lanes) {
      boolean occupied = lane.tryOccupy();
      while (!occupied && pause(deadline)) {
        occupied = lane.tryOccupy();
      }
      all &= occupied;
    }
    used.set(0);
    return all;
  }

  long bytes() {
    return (long) lanes.length * Lane.BYTES;
  }

  private static boolean pause(long deadline) {
    LockSupport.parkNanos(1_000);
    return deadline - System.nanoTime() > 0;
  }
}
