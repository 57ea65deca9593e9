package io.arcstore.arc.internal;

import java.util.concurrent.locks.Condition;
import org.jspecify.annotations.Nullable;

/** A range of keys that one thread is loading or changing. See {@link Arc} for the rules. */
public abstract sealed class Claim implements AutoCloseable permits Load, Fence {
  final Arc arc;
  final long first;
  final long last;
  final Thread owner = Thread.currentThread();

  // Guarded by the ARC's lock.
  boolean ended;
  @Nullable Condition waiters;

  Claim(Arc arc, long first, long last) {
    this.arc = arc;
    this.first = first;
    this.last = last;
  }

  boolean overlaps(long from, long to) {
    return first <= to && from <= last;
  }

  /** Ends the claim, and lets those who waited for it go on. */
  @Override
  public void close() {
    arc.lock.lock();
    try {
      arc.claims.end(this);
    } finally {
      arc.lock.unlock();
    }
  }
}
