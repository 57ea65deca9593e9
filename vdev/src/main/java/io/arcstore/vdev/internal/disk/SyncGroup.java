package io.arcstore.vdev.internal.disk;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * The fsync calls on one file, which run in parallel and share their failures.
 *
 * <p>Linux reports a write-back error once for each open file description, so of two overlapping
 * calls only one may see it. A call that succeeds therefore waits for those that were running when
 * it returned, and fails if any call has failed since it began.
 */
final class SyncGroup {
  private final ReentrantLock lock = new ReentrantLock();
  private final Condition returned = lock.newCondition();

  @GuardedBy("lock")
  private final NavigableSet<Long> running = new TreeSet<>();

  @GuardedBy("lock")
  private long nextTicket;

  @GuardedBy("lock")
  private @Nullable IOException lastFailure;

  /** Written under the lock. */
  private volatile long failures;

  long failures() {
    return failures;
  }

  /** Runs an fsync. Its failure is counted before it is thrown. */
  void sync(IoAction fsync) throws IOException {
    long failuresBefore = failures;
    long ticket = begin();
    try {
      fsync.run();
    } catch (ClosedChannelException neverReachedTheDisk) {
      throw neverReachedTheDisk;
    } catch (IOException e) {
      countFailure(e);
      throw e;
    } finally {
      end(ticket);
    }
    awaitOverlapping(failuresBefore);
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // under the lock
  void countFailure(IOException failure) {
    lock.lock();
    try {
      lastFailure = failure;
      failures++;
    } finally {
      lock.unlock();
    }
  }

  private long begin() {
    lock.lock();
    try {
      running.add(nextTicket);
      return nextTicket++;
    } finally {
      lock.unlock();
    }
  }

  private void end(long ticket) {
    lock.lock();
    try {
      running.remove(ticket);
      returned.signalAll();
    } finally {
      lock.unlock();
    }
  }

  private void awaitOverlapping(long failuresBefore) throws IOException {
    lock.lock();
    try {
      long firstLater = nextTicket;
      while (running.lower(firstLater) != null) {
        returned.awaitUninterruptibly();
      }
      if (lastFailure != null && failures != failuresBefore) {
        throw new IOException(
            "a concurrent sync of the same file failed: " + lastFailure.getMessage(), lastFailure);
      }
    } finally {
      lock.unlock();
    }
  }
}
