package io.arcstore.arc.internal.lock;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;

/**
 * A lock that is held for microseconds. Parking and being woken costs ten times that, and makes a
 * convoy of threads that come back from I/O together, so a waiter first spins, and then yields in
 * case the holder has lost its core.
 */
public class BriefLock extends ReentrantLock {
  private static final long serialVersionUID = 1L;
  private static final int SPINS = 256;
  private static final int YIELDS = 4;
  private static final int PAUSES = 64;

  /** The threads that have given up spinning. One that yields is not in the lock's queue. */
  private final AtomicInteger waiters = new AtomicInteger();

  @Override
  public void lock() {
    for (int tries = 0; tries < SPINS; tries++) {
      if (tryLock()) {
        return;
      }
      Thread.onSpinWait();
    }
    waiters.incrementAndGet();
    try {
      yieldThenPark();
    } finally {
      waiters.decrementAndGet();
    }
  }

  @SuppressWarnings("ThreadPriorityCheck") // only speed rests on the yield
  private void yieldThenPark() {
    for (int tries = 0; tries < YIELDS; tries++) {
      Thread.yield();
      if (tryLock()) {
        return;
      }
    }
    super.lock();
  }

  /**
   * Called between the steps of a long job, with the lock released. The lock is not fair, so a
   * waiter would otherwise wake to find it taken again, for as long as the job lasts.
   */
  public final void letWaitersIn() {
    for (int tries = 0; tries < PAUSES && waiters.get() > 0 && !isHeldByCurrentThread(); tries++) {
      LockSupport.parkNanos(20_000);
    }
  }

  /** Waits for any lock, and returns false after so long. An interrupt is kept for the caller. */
  public static boolean tryLockUninterruptibly(ReentrantLock lock, long nanos) {
    boolean interrupted = Thread.interrupted();
    long deadline = System.nanoTime() + nanos;
    try {
      while (true) {
        try {
          return lock.tryLock(deadline - System.nanoTime(), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
