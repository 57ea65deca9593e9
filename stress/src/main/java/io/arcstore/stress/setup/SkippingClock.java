package io.arcstore.stress.setup;

import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.tunables.internal.time.SystemScheduler;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;

/**
 * Real time, plus the waits for a modelled disk that have been skipped. While it skips, a cache
 * over that disk warms as fast as the processor allows, and the clock tells how long that would
 * have taken.
 */
public final class SkippingClock {
  private final Scheduler real = new SystemScheduler();
  private final AtomicLong skipped = new AtomicLong();
  private final List<Repeating> tasks = new CopyOnWriteArrayList<>();
  private volatile boolean skipping = true;

  public void skipWaits(boolean skip) {
    skipping = skip;
  }

  public long nanoTime() {
    return real.nanoTime() + skipped.get();
  }

  /** Returns the modelled disk's view, whose sleeps can be skipped. */
  public Scheduler forDisk() {
    return new View(true);
  }

  /**
   * Returns the pool's view. Its background work keeps pace with the skipped time. Its sleeps are
   * real, since it may be waiting for the file system's clock.
   */
  public Scheduler forPool() {
    return new View(false);
  }

  private final class View implements Scheduler {
    private final boolean maySkip;

    View(boolean maySkip) {
      this.maySkip = maySkip;
    }

    @Override
    public long nanoTime() {
      return SkippingClock.this.nanoTime();
    }

    @Override
    public void sleepUninterruptibly(long nanos) {
      if (maySkip && skipping) {
        skipped.addAndGet(nanos);
        long now = nanoTime();
        tasks.forEach(task -> task.wakeIfDue(now));
      } else {
        real.sleepUninterruptibly(nanos);
      }
    }

    @Override
    public Task repeat(String name, LongSupplier step) {
      var task = new Repeating(name, step);
      tasks.add(task);
      return task;
    }

    @Override
    public Workers workers(String name, int threads, int capacity) {
      return real.workers(name, threads, capacity);
    }

    @Override
    public TimeLimiter timeLimiter(String name) {
      return real.timeLimiter(name);
    }
  }

  private final class Repeating implements Scheduler.Task {
    private final AtomicLong due = new AtomicLong(Long.MAX_VALUE);
    private final Scheduler.Task task;

    Repeating(String name, LongSupplier step) {
      task =
          real.repeat(
              name,
              () -> {
                long delay = step.getAsLong();
                due.set(nanoTime() + Math.min(delay, Long.MAX_VALUE / 4));
                return delay;
              });
    }

    void wakeIfDue(long now) {
      long time = due.get();
      if (time <= now && due.compareAndSet(time, Long.MAX_VALUE)) {
        task.wake();
      }
    }

    @Override
    public void wake() {
      task.wake();
    }

    @Override
    public void close() {
      tasks.remove(this);
      task.close();
    }
  }
}
