package io.arcstore.vdev.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** Brings other threads to a known point. */
public final class Threads {
  private Threads() {}

  /** Starts a call on a new thread, and returns once that has ended or is parked. */
  public static <T> FutureTask<T> runUntilParked(Callable<T> call) {
    var task = new FutureTask<>(call);
    var thread = new Thread(task);
    thread.setDaemon(true);
    thread.start();
    await(() -> task.isDone() || LockSupport.getBlocker(thread) != null);
    return task;
  }

  public static void await(BooleanSupplier condition) {
    long deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(1);
    while (!condition.getAsBoolean()) {
      assertThat(deadline - System.nanoTime()).as("time left to wait").isPositive();
      LockSupport.parkNanos(200_000);
    }
  }
}
