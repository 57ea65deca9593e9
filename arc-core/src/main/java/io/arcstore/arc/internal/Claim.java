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

  /** Whether its owner has ended it, who then needs no lock to know. */
  private boolean closed;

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
    if (!closed) {
      arc.lock.lock();
      try {
        closeUnderLock();
      } finally {
        arc.lock.unlock();
      }
    }
  }

  void closeUnderLock() {
    closed = true;
    arc.claims.end(this);
  }
}
