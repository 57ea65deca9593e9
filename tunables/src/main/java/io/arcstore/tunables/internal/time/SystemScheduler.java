package io.arcstore.tunables.internal.time;

import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongSupplier;

/** Real time, and daemon threads named {@code arcstore-NAME}. */
public final class SystemScheduler implements Scheduler {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final long JOIN_NANOS = TimeUnit.MINUTES.toNanos(2);

  @Override
  public long nanoTime() {
    return System.nanoTime();
  }

  @Override
  public void sleepUninterruptibly(long nanos) {
    boolean interrupted = false;
    long deadline = System.nanoTime() + nanos;
    for (long left = nanos; left > 0; left = deadline - System.nanoTime()) {
      interrupted |= Thread.interrupted();
      LockSupport.parkNanos(left);
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  @Override
  public Task repeat(String name, LongSupplier step) {
    var task = new RepeatingThread(name, step);
    task.thread.start();
    return task;
  }

  @Override
  public Workers workers(String name, int threads, int capacity) {
    return new WorkerThreads(name, threads, capacity);
  }

  @Override
  public TimeLimiter timeLimiter(String name) {
    return new HandOffTimeLimiter(name);
  }

  /** Runs one step and returns the delay before the next, surviving an unchecked exception. */
  public static long runStep(String name, LongSupplier step) {
    try {
      return step.getAsLong();
    } catch (RuntimeException e) {
      LOG.log(Level.ERROR, "arcstore-" + name + " failed and carries on", e);
      return TimeUnit.SECONDS.toNanos(1);
    }
  }

  public static void runJob(String name, Runnable job) {
    runStep(
        name,
        () -> {
          job.run();
          return 0;
        });
  }

  static Thread daemon(String name, Runnable body) {
    var thread = new Thread(body, "arcstore-" + name);
    thread.setDaemon(true);
    return thread;
  }

  static void join(Thread thread) {
    if (thread.equals(Thread.currentThread())) {
      return; // closed from a callback: the thread ends when that returns
    }
    boolean interrupted = false;
    long deadline = System.nanoTime() + JOIN_NANOS;
    while (thread.isAlive() && deadline - System.nanoTime() > 0) {
      try {
        TimeUnit.NANOSECONDS.timedJoin(thread, deadline - System.nanoTime());
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (thread.isAlive()) {
      LOG.log(Level.WARNING, "{0} is stuck, and is left behind", thread.getName());
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  private static final class RepeatingThread implements Task {
    private final Semaphore wakeups = new Semaphore(0);
    private final Thread thread;
    private volatile boolean closed;

    RepeatingThread(String name, LongSupplier step) {
      thread = daemon(name, () -> loop(name, step));
    }

    private void loop(String name, LongSupplier step) {
      while (!closed) {
        long delay = runStep(name, step);
        try {
          if (!closed && wakeups.tryAcquire(delay, TimeUnit.NANOSECONDS)) {
            wakeups.drainPermits();
          }
        } catch (InterruptedException e) {
          LOG.log(Level.DEBUG, "arcstore-{0} ends only at close; interrupt ignored", name);
        }
      }
    }

    @Override
    public void wake() {
      if (wakeups.availablePermits() == 0) {
        wakeups.release();
      }
    }

    @Override
    public void close() {
      closed = true;
      wakeups.release();
      join(thread);
    }
  }

  private static final class WorkerThreads implements Workers {
    private final List<Thread> started = new ArrayList<>();
    private final ThreadPoolExecutor executor;
    private final String name;

    WorkerThreads(String name, int threads, int capacity) {
      this.name = name;
      executor =
          new ThreadPoolExecutor(
              threads, threads, 0, TimeUnit.SECONDS, new ArrayBlockingQueue<>(capacity));
      executor.setThreadFactory(
          body -> {
            synchronized (started) {
              started.removeIf(thread -> thread.getState() == Thread.State.TERMINATED);
              Thread thread = daemon(name + "-" + started.size(), body);
              started.add(thread);
              return thread;
            }
          });
    }

    @Override
    public boolean offer(Runnable job) {
      try {
        executor.execute(() -> runJob(name, job));
        return true;
      } catch (RejectedExecutionException fullOrClosed) {
        return false;
      }
    }

    @Override
    public void close() {
      executor.shutdown();
      List<Thread> threads;
      synchronized (started) {
        threads = List.copyOf(started);
      }
      threads.forEach(SystemScheduler::join);
    }
  }
}
