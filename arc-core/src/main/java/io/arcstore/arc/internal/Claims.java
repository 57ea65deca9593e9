package io.arcstore.arc.internal;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import org.jspecify.annotations.Nullable;

/** The loads and fences under way: about one for each thread that is doing I/O. Under the lock. */
final class Claims {
  private final List<Claim> active = new ArrayList<>();

  /** Returns a claim that covers a key of the range, or null. */
  @Nullable Claim overlapping(long first, long last) {
    for (int i = 0; i < active.size(); i++) {
      if (active.get(i).overlaps(first, last)) {
        return active.get(i);
      }
    }
    return null;
  }

  /** Returns the last key up to {@code last} before any claim, given that {@code first} is free. */
  long freeUpTo(long first, long last) {
    long end = last;
    for (int i = 0; i < active.size(); i++) {
      if (active.get(i).overlaps(first, end)) {
        end = active.get(i).first - 1;
      }
    }
    return end;
  }

  void add(Claim claim) {
    active.add(claim);
  }

  /** Ends the loads in a range, so that they bring nothing in. */
  void spoilLoads(long first, long last) {
    for (int i = active.size() - 1; i >= 0; i--) {
      if (active.get(i) instanceof Load load && load.overlaps(first, last)) {
        end(load);
      }
    }
  }

  void end(Claim claim) {
    if (!claim.ended) {
      claim.ended = true;
      active.remove(claim);
      if (claim.waiters != null) {
        claim.waiters.signalAll();
      }
    }
  }

  void endAll() {
    while (!active.isEmpty()) {
      end(active.get(active.size() - 1));
    }
  }

  boolean isEmpty() {
    return active.isEmpty();
  }

  /** Waits for a signal, and returns false at the deadline. An interrupt is kept for the caller. */
  @SuppressWarnings("WaitNotInLoop") // the callers loop
  static boolean await(Condition condition, long deadline) {
    boolean interrupted = Thread.interrupted();
    try {
      long left = deadline - System.nanoTime();
      return left > 0 && condition.await(left, TimeUnit.NANOSECONDS);
    } catch (InterruptedException e) {
      interrupted = true;
      return true;
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
