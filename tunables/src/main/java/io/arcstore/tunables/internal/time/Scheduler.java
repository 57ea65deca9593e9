package io.arcstore.tunables.internal.time;

import java.util.function.LongSupplier;

/**
 * The clock and the background threads of one pool. The engine takes all its time and all its
 * threads from here, so that a test or a replay can step both by hand.
 */
public interface Scheduler {

  /** Returns the monotonic time, comparable only with other results of this method. */
  long nanoTime();

  /** Lets time pass. An interrupt does not cut the wait short, and stays set. */
  void sleepUninterruptibly(long nanos);

  /**
   * Runs {@code step} at once, and again whenever the nanoseconds that it returned have passed. An
   * unchecked exception is logged, and the step is tried again a second later.
   */
  Task repeat(String name, LongSupplier step);

  /** Returns a queue of at most {@code capacity} jobs, served by up to {@code threads} threads. */
  Workers workers(String name, int threads, int capacity);

  /** A repeating step. */
  interface Task extends AutoCloseable {
    /** Has the step run as soon as it can. */
    void wake();

    /** Waits for a step under way, and runs no more. */
    @Override
    void close();
  }

  /** A bounded queue of jobs. An unchecked exception from a job is logged. */
  interface Workers extends AutoCloseable {
    /** Queues a job, or returns false if the queue is full or closed. */
    boolean offer(Runnable job);

    /** Runs the jobs that were accepted, then ends the threads. */
    @Override
    void close();
  }
}
