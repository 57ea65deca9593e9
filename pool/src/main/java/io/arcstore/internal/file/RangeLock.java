package io.arcstore.internal.file;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.arc.internal.lock.BriefLock;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Locks ranges of one file's blocks. Requests that overlap are granted in the order of their
 * arrival. A thread may lock again within a range that it holds. A wait lasts as long as the
 * holders' I/O on the origin, and an interrupt does not end it.
 */
public final class RangeLock {
  private final ReentrantLock lock = new BriefLock();
  private final Condition released = lock.newCondition();

  /** Those that are granted and those that wait, in the order of their arrival. */
  @GuardedBy("lock")
  private final List<Held> requests = new ArrayList<>(0);

  /** A range that one thread has locked. */
  public final class Held {
    private final Thread owner = Thread.currentThread();
    private final long first;
    private final long last;

    private Held(long first, long last) {
      this.first = first;
      this.last = last;
    }

    public void unlock() {
      lock.lock();
      try {
        requests.remove(this);
        released.signalAll();
      } finally {
        lock.unlock();
      }
    }
  }

  /** Locks the whole file. That is what "the file's lock" means. */
  public Held lockAll() {
    return lock(0, BlockKeys.MAX_BLOCK);
  }

  public Held lock(long first, long last) {
    var request = new Held(first, last);
    lock.lock();
    try {
      if (!holds(first, last)) {
        requests.add(request);
        while (isBlocked(request)) {
          released.awaitUninterruptibly();
        }
      }
      return request;
    } finally {
      lock.unlock();
    }
  }

  /** Throws unless this thread has locked the whole file. */
  public void checkHeld() {
    lock.lock();
    try {
      if (!holds(0, BlockKeys.MAX_BLOCK)) {
        throw new IllegalStateException("the file's lock is not held");
      }
    } finally {
      lock.unlock();
    }
  }

  @GuardedBy("lock")
  private boolean holds(long first, long last) {
    for (int i = 0; i < requests.size(); i++) {
      Held held = requests.get(i);
      if (held.owner.equals(Thread.currentThread())) {
        if (first < held.first || last > held.last) {
          throw new IllegalStateException("locking a second range could deadlock");
        }
        return true;
      }
    }
    return false;
  }

  @GuardedBy("lock")
  private boolean isBlocked(Held request) {
    for (int i = 0; !requests.get(i).equals(request); i++) {
      if (requests.get(i).first <= request.last && request.first <= requests.get(i).last) {
        return true;
      }
    }
    return false;
  }
}
