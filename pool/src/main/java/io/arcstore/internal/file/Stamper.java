package io.arcstore.internal.file;

import io.arcstore.tunables.internal.time.Scheduler;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Gives the L2ARC the stamps that no write happens to bring it. A file is listed once at most. */
final class Stamper {
  private static final long PERIOD_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

  /** While a stamp is owed a kill leaves its file cold, so that is looked at more often. */
  private static final long HURRIED_NANOS = TimeUnit.MILLISECONDS.toNanos(10);

  /** Files that there is no time to force at close are still warm, until the next reboot. */
  private static final long CLOSE_NANOS = TimeUnit.SECONDS.toNanos(10);

  private final Queue<Provenance> waiting = new ConcurrentLinkedQueue<>();
  private final Scheduler scheduler;
  private volatile Scheduler.@Nullable Task task;
  private volatile boolean hurried;

  Stamper(Scheduler scheduler) {
    this.scheduler = scheduler;
  }

  void add(Provenance file) {
    if (!file.queued.get() && file.queued.compareAndSet(false, true)) {
      waiting.add(file);
    }
  }

  void hurry() {
    Scheduler.Task running = task;
    if (!hurried && running != null) {
      hurried = true;
      running.wake();
    }
  }

  /** Starts the thread, which only a pool with a cache device needs. */
  void start() {
    if (task == null) {
      task = scheduler.repeat("stamps", this::step);
    }
  }

  private long step() {

    serve(false, PERIOD_NANOS);
    hurried = false;
    if (waiting.stream().anyMatch(Provenance::owesStamp)) {
      hurried = true;
      return HURRIED_NANOS;
    }
    return PERIOD_NANOS;
  }

  /** Ends the thread, and makes every stamp durable that it can. The files are closed. */
  void finish() {
    Scheduler.Task running = task;
    if (running != null) {
      running.close();
    }
    serve(true, CLOSE_NANOS);
  }

  private void serve(boolean closing, long forceNanos) {
    List<Provenance> files = new ArrayList<>();
    for (int left = waiting.size(); left > 0; left--) {
      files.add(waiting.remove());
    }
    try {
      files.forEach(Provenance::tryPayStamp);
      long deadline = scheduler.nanoTime() + forceNanos;
      for (Provenance file : files) {
        if ((closing || file.isQuiet()) && deadline - scheduler.nanoTime() > 0) {
          file.tryMakeDurable();
        }
      }
    } finally {
      for (Provenance file : files) {
        file.queued.set(false);
        if (file.owesAnything()) {
          add(file);
        }
      }
    }
  }
}
