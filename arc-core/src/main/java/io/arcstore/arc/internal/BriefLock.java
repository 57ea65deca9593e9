package io.arcstore.arc.internal;

import java.util.concurrent.locks.ReentrantLock;

/**
 * A lock that is held for microseconds. Parking and being woken costs ten times that, and makes a
 * convoy of threads that come back from I/O together, so a waiter first spins, and then yields in
 * case the holder has lost its core.
 */
public final class BriefLock extends ReentrantLock {
  private static final long serialVersionUID = 1L;
  private static final int SPINS = 256;
  private static final int YIELDS = 4;

  @Override
  @SuppressWarnings("ThreadPriorityCheck") // only speed rests on the yield
  public void lock() {
    for (int tries = 0; tries < SPINS + YIELDS; tries++) {
      if (tryLock()) {
        return;
      } else if (tries < SPINS) {
        Thread.onSpinWait();
      } else {
        Thread.yield();
      }
    }
    super.lock();
  }
}
