package io.arcstore.arc.internal.lock;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;

/** The ARC's one lock. Whether the cache is closed changes under it. */
public final class ArcLock extends BriefLock {
  private static final long serialVersionUID = 1L;

  private volatile boolean closed;

  /** Takes the lock, or throws {@link IllegalStateException} if the cache is closed. */
  public void lockOpen() {
    if (!lockIfOpen()) {
      checkOpen();
    }
  }

  /** Takes the lock, or returns false if the cache is closed. */
  public boolean lockIfOpen() {
    lock();
    if (closed) {
      unlock();
      return false;
    }
    return true;
  }

  public boolean isClosed() {
    return closed;
  }

  public void checkOpen() {
    if (closed) {
      throw new IllegalStateException("the cache is closed");
    }
  }

  public void markClosed() {
    closed = true;
  }

  /** Waits for a signal, and returns false at the deadline. An interrupt is kept for the caller. */
  @SuppressWarnings("WaitNotInLoop") // the callers loop
  public static boolean await(Condition condition, long deadline) {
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
