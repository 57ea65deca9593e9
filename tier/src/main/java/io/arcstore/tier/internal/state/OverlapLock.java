package io.arcstore.tier.internal.state;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BiPredicate;

/**
 * Locks on parts of something, such as ranges of a file. A thread waits only while another holds a
 * part that overlaps its own. It is not reentrant.
 */
public final class OverlapLock<T> {
  private final ReentrantLock lock = new ReentrantLock();
  private final Condition released = lock.newCondition();
  private final BiPredicate<T, T> overlap;

  @GuardedBy("lock")
  private final List<T> held = new ArrayList<>(0);

  public OverlapLock(BiPredicate<T, T> overlap) {
    this.overlap = overlap;
  }

  /** Waits until a part is free, and takes it. An interrupt stays set. */
  public void lock(T part) {
    lock.lock();
    try {
      while (held.stream().anyMatch(other -> overlap.test(part, other))) {
        released.awaitUninterruptibly();
      }
      held.add(part);
    } finally {
      lock.unlock();
    }
  }

  public void unlock(T part) {
    lock.lock();
    try {
      held.remove(part);
      released.signalAll();
    } finally {
      lock.unlock();
    }
  }
}
