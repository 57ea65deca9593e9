package io.arcstore.vdev.internal.disk;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Locks on paths, so that an open, a delete or a move waits only for those that concern the same
 * names. A directory's lock covers all that is under it. Conflicting requests are granted in order
 * of arrival.
 */
final class PathLocks {
  private final ReentrantLock lock = new ReentrantLock();
  private final Condition released = lock.newCondition();

  /** Granted and waiting, oldest first. There is at most one for each thread. */
  @GuardedBy("lock")
  private final List<Held> requests = new ArrayList<>();

  @GuardedBy("lock")
  private boolean closed;

  /** Takes all the paths at once. The thread must hold no other. */
  Held acquire(Path... paths) throws ClosedChannelException {
    lock.lock();
    try {
      if (closed) {
        throw new ClosedChannelException();
      }
      var request = new Held(List.of(paths));
      requests.add(request);
      while (requests.subList(0, requests.indexOf(request)).stream().anyMatch(request::overlaps)) {
        released.awaitUninterruptibly();
      }
      return request;
    } finally {
      lock.unlock();
    }
  }

  /** Refuses further requests, and waits for the earlier ones to end. */
  void close() {
    lock.lock();
    try {
      closed = true;
      while (!requests.isEmpty()) {
        released.awaitUninterruptibly();
      }
    } finally {
      lock.unlock();
    }
  }

  /** Also hides a pending interrupt, which would close another provider's channels. */
  final class Held implements AutoCloseable {
    private final List<Path> paths;
    private final boolean interrupted = Thread.interrupted();

    private Held(List<Path> paths) {
      this.paths = paths;
    }

    private boolean overlaps(Held other) {
      return paths.stream()
          .anyMatch(a -> other.paths.stream().anyMatch(b -> a.startsWith(b) || b.startsWith(a)));
    }

    @Override
    public void close() {
      lock.lock();
      try {
        requests.remove(this);
        released.signalAll();
      } finally {
        lock.unlock();
      }
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
