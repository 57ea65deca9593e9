package io.arcstore.bench.store;

import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.tunables.internal.time.SystemScheduler;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;

/**
 * The modelled disk's clock: real time, except that unless told otherwise it jumps over each wait.
 * So caches warm at the real disk's pace, and the model starts with no backlog.
 */
final class ModelClock implements Scheduler {
  private final Scheduler system = new SystemScheduler();
  private final AtomicLong skipped = new AtomicLong();
  private volatile boolean waiting;

  void setWaiting(boolean waiting) {
    this.waiting = waiting;
  }

  @Override
  public long nanoTime() {
    return system.nanoTime() + skipped.get();
  }

  @Override
  public void sleepUninterruptibly(long nanos) {
    if (waiting) {
      system.sleepUninterruptibly(nanos);
    } else {
      skipped.addAndGet(nanos);
    }
  }

  @Override
  public Task repeat(String name, LongSupplier step) {
    return system.repeat(name, step);
  }

  @Override
  public Workers workers(String name, int threads, int capacity) {
    return system.workers(name, threads, capacity);
  }
}
