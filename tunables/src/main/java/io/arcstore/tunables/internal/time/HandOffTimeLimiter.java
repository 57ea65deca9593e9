package io.arcstore.tunables.internal.time;

import io.arcstore.tunables.internal.time.Scheduler.Call;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Hands each call to a thread of its own, since nothing can take a thread out of a system call that
 * waits for a disk. Threads are started as needed, and the one that was used last is used first.
 */
final class HandOffTimeLimiter implements Scheduler.TimeLimiter {
  private static final int MOST_THREADS = 256;

  private final Semaphore permits = new Semaphore(MOST_THREADS);
  private final Deque<Worker> idle = new ConcurrentLinkedDeque<>();
  private final AtomicInteger started = new AtomicInteger();
  private final String name;
  private volatile boolean closed;

  HandOffTimeLimiter(String name) {
    this.name = name;
  }

  @Override
  public <T> T call(Call<T> call, long limitNanos) throws IOException, TimeoutException {
    if (closed) {
      throw new ClosedChannelException();
    }
    long deadline = System.nanoTime() + limitNanos;
    if (!permits.tryAcquire()) {
      await(permits::tryAcquire, deadline, TimeUnit.MILLISECONDS.toNanos(1));
    }
    var job = new Job<>(call);
    Worker worker = idle.pollFirst();
    if (worker == null) {
      new Worker(job).thread.start();
    } else {
      worker.job = job;
      LockSupport.unpark(worker.thread);
    }
    await(job.result::isDone, deadline, limitNanos);
    return job.get();
  }

  @Override
  public void close() {
    closed = true;
    for (Worker worker = idle.pollFirst(); worker != null; worker = idle.pollFirst()) {
      worker.ended = true;
      LockSupport.unpark(worker.thread);
      SystemScheduler.join(worker.thread);
    }
  }

  private void await(BooleanSupplier condition, long deadline, long pollNanos)
      throws TimeoutException {
    boolean interrupted = false;
    try {
      while (!condition.getAsBoolean()) {
        long left = deadline - System.nanoTime();
        if (left <= 0) {
          throw new TimeoutException(name + " did not return");
        }
        interrupted |= Thread.interrupted();
        LockSupport.parkNanos(Math.min(left, pollNanos));
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private static final class Job<T> {
    final CompletableFuture<T> result = new CompletableFuture<>();
    private final Thread caller = Thread.currentThread();
    private final Call<T> call;
    private @Nullable Throwable failure;

    Job(Call<T> call) {
      this.call = call;
    }

    /** Runs the call, then {@code beforeWaking}, so that the caller finds this thread free. */
    void run(Runnable beforeWaking) {
      T value = null;
      try {
        value = call.run();
      } catch (IOException | RuntimeException | Error e) {
        failure = e;
      }
      beforeWaking.run();
      result.complete(value);
      LockSupport.unpark(caller);
    }

    T get() throws IOException {
      if (failure instanceof IOException e) {
        throw e;
      } else if (failure instanceof RuntimeException e) {
        throw e;
      } else if (failure instanceof Error e) {
        throw e;
      }
      return result.join();
    }
  }

  private final class Worker {
    final Thread thread =
        SystemScheduler.daemon(name + "-" + started.getAndIncrement(), this::loop);
    volatile @Nullable Job<?> job;
    volatile boolean ended;

    Worker(Job<?> first) {
      job = first;
    }

    private void loop() {
      while (!ended) {
        Job<?> next = job;
        if (next == null) {
          Thread.interrupted(); // it ends only at close
          LockSupport.park();
        } else {
          job = null;
          next.run(this::becomeIdle);
        }
      }
    }

    private void becomeIdle() {
      idle.addFirst(this);
      permits.release();
      if (closed && idle.remove(this)) {
        ended = true;
      }
    }
  }
}
