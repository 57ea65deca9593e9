package io.arcstore.nio.internal;

import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.Closeable;
import java.io.IOException;
import java.util.Set;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * The threads of asynchronous channels that were given no executor. They start on demand. A task
 * that finds the queue full, or the mount closed, runs on its caller.
 */
final class Workers implements Executor, Closeable {
  private static final int MAX_THREADS = 32;
  private static final int MAX_WAITING_TASKS = 4096;
  private static final long IDLE_SECONDS = 30;
  private static final long CLOSE_SECONDS = 30;

  private final String name;
  private final AtomicInteger started = new AtomicInteger();
  private final Set<Thread> threads = ConcurrentHashMap.newKeySet();

  @GuardedBy("this")
  private @Nullable ThreadPoolExecutor executor;

  @GuardedBy("this")
  private boolean closed;

  Workers(String name) {
    this.name = name;
  }

  @Override
  public void execute(Runnable task) {
    executor().execute(task);
  }

  private synchronized Executor executor() {
    if (closed) {
      return Runnable::run;
    }
    if (executor == null) {
      executor =
          new ThreadPoolExecutor(
              MAX_THREADS,
              MAX_THREADS,
              IDLE_SECONDS,
              SECONDS,
              new ArrayBlockingQueue<>(MAX_WAITING_TASKS),
              this::newThread,
              (task, unused) -> task.run());
      executor.allowCoreThreadTimeOut(true);
    }
    return executor;
  }

  private Thread newThread(Runnable work) {
    threads.removeIf(thread -> thread.getState() == Thread.State.TERMINATED);
    Thread thread = new Thread(work, name + "-async-" + started.incrementAndGet());
    thread.setDaemon(true);
    threads.add(thread);
    return thread;
  }

  @Override
  public void close() throws IOException {
    synchronized (this) {
      closed = true;
      if (executor != null) {
        executor.shutdown();
      }
    }
    threads.remove(Thread.currentThread()); // A completion handler may close the mount.
    long deadline = System.nanoTime() + SECONDS.toNanos(CLOSE_SECONDS);
    boolean interrupted = false;
    try {
      for (Thread thread : threads) {
        while (thread.isAlive()) {
          long left = deadline - System.nanoTime();
          if (left <= 0) {
            throw new IOException("a completion handler still runs on " + thread.getName());
          }
          try {
            NANOSECONDS.timedJoin(thread, left);
          } catch (InterruptedException e) {
            interrupted = true;
          }
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
