package io.arcstore.stress.setup;

import io.arcstore.tunables.internal.time.Scheduler;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;

/** A clock that can jump over its sleeps, so that a cache over a modelled disk warms quickly. */
public final class SkippingClock implements Scheduler {
  private final Scheduler real;
  private final AtomicLong skipped = new AtomicLong();
  private volatile boolean skipping = true;

  public SkippingClock(Scheduler real) {
    this.real = real;
  }

  public void skipWaits(boolean skip) {
    skipping = skip;
  }

  @Override
  public long nanoTime() {
    return real.nanoTime() + skipped.get();
  }

  @Override
  public void sleepUninterruptibly(long nanos) {
    if (skipping) {
      skipped.addAndGet(nanos);
    } else {
      real.sleepUninterruptibly(nanos);
    }
  }

  @Override
  public Task repeat(String name, LongSupplier step) {
    return real.repeat(name, step);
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
