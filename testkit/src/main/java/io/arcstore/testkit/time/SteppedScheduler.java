package io.arcstore.testkit.time;

import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.tunables.internal.time.SystemScheduler;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;

/**
 * A clock that moves only when told to, and background work that runs only on the thread that asks
 * for it, in a fixed order. Any thread may use the engine meanwhile; one thread steps.
 */
public final class SteppedScheduler implements Scheduler {
  /** A step that asks to run again at once still lets this much time pass, so stepping ends. */
  private static final long LEAST_DELAY_NANOS = 1_000_000;

  private final AtomicLong now = new AtomicLong();

  @SuppressWarnings("ThreadLocalUsage") // a limit belongs to one scheduler's clock
  private final ThreadLocal<Long> limit = new ThreadLocal<>();

  private final List<SteppedTask> tasks = new CopyOnWriteArrayList<>();
  private final List<SteppedWorkers> queues = new CopyOnWriteArrayList<>();

  @Override
  public long nanoTime() {
    return now.get();
  }

  /** Moves the clock and runs nothing. */
  @Override
  public void sleepUninterruptibly(long nanos) {
    now.addAndGet(Math.max(0, nanos));
  }

  /** Moves the clock forward, running each job and step as it falls due. */
  public void advance(Duration duration) {
    long end = now.get() + duration.toNanos();
    runDue();
    while (now.get() < end) {
      long next = end;
      for (SteppedTask task : tasks) {
        next = Math.min(next, task.due.get());
      }
      now.accumulateAndGet(Math.max(next, now.get() + 1), Math::max);
      runDue();
    }
  }

  /** Runs the queued jobs, then once each step that is due or was woken. */
  public void runDue() {
    queues.forEach(SteppedWorkers::drain);
    for (SteppedTask task : tasks) {
      if (task.due.get() <= now.get() && tasks.contains(task)) {
        task.run();
      }
    }
  }

  @Override
  public Task repeat(String name, LongSupplier step) {
    var task = new SteppedTask(name, step);
    tasks.add(task);
    return task;
  }

  @Override
  public Workers workers(String name, int threads, int capacity) {
    var queue = new SteppedWorkers(name, capacity);
    queues.add(queue);
    return queue;
  }

  /** Runs each call on the caller's thread. Only {@link #hang} makes one time out. */
  @Override
  public TimeLimiter timeLimiter(String name) {
    return new TimeLimiter() {
      @Override
      public <T> T call(Call<T> call, long limitNanos) throws IOException, TimeoutException {
        Long outer = limit.get();
        limit.set(limitNanos);
        try {
          return call.run();
        } catch (Hang e) {
          throw new TimeoutException(name + " did not return");
        } finally {
          limit.set(outer);
        }
      }

      @Override
      public void close() {}
    };
  }

  /**
   * Stands for a system call that never returns: it ends the enclosing {@link TimeLimiter} call,
   * after moving the clock to that call's limit.
   *
   * @throws AssertionError if there is no such call or it has no limit, so that the thread would
   *     wait for ever
   */
  public void hang() {
    Long nanos = limit.get();
    if (nanos == null || nanos == Long.MAX_VALUE) {
      throw new AssertionError("a thread waits for a hung disk with no time limit");
    }
    now.addAndGet(nanos);
    throw new Hang();
  }

  /** An error, so that no handler of failed I/O between the disk and the limiter takes it. */
  private static final class Hang extends Error {
    private static final long serialVersionUID = 1L;
  }

  private final class SteppedTask implements Task {
    private final String name;
    private final LongSupplier step;
    private final AtomicLong due = new AtomicLong();

    SteppedTask(String name, LongSupplier step) {
      this.name = name;
      this.step = step;
    }

    void run() {
      due.set(Long.MAX_VALUE);
      long delay = Math.max(LEAST_DELAY_NANOS, SystemScheduler.runStep(name, step));
      if (!due.compareAndSet(Long.MAX_VALUE, now.get() + Math.min(delay, Long.MAX_VALUE / 2))) {
        due.set(now.get() + LEAST_DELAY_NANOS); // it was woken meanwhile
      }
    }

    @Override
    public void wake() {
      due.set(0);
    }

    @Override
    public void close() {
      tasks.remove(this);
    }
  }

  private final class SteppedWorkers implements Workers {
    private final String name;
    private final BlockingQueue<Runnable> jobs;

    SteppedWorkers(String name, int capacity) {
      this.name = name;
      jobs = new ArrayBlockingQueue<>(capacity);
    }

    void drain() {
      for (Runnable job = jobs.poll(); job != null; job = jobs.poll()) {
        SystemScheduler.runJob(name, job);
      }
    }

    @Override
    public boolean offer(Runnable job) {
      return queues.contains(this) && jobs.offer(job);
    }

    @Override
    public void close() {
      queues.remove(this);
      drain();
    }
  }
}
