package io.arcstore.tunables.internal.time;

import java.io.IOException;
import java.util.concurrent.TimeoutException;
import java.util.function.LongSupplier;

/**
 * The clock and the background threads of one pool. The engine takes its threads, and the time that
 * it decides by, from here, so that a test or a replay can step both by hand. Only a thread that
 * waits for another measures real time.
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

  /** Returns a way to make calls that may never return, such as I/O on a disk that has hung. */
  TimeLimiter timeLimiter(String name);

  /** Runs calls for any number of threads, none of which waits longer than it chooses. */
  interface TimeLimiter extends AutoCloseable {
    /**
     * Returns or throws what {@code call} does. An interrupt does not end the wait, and stays set.
     *
     * @throws TimeoutException if the limit passed first. The call may still be running, and so may
     *     go on using whatever it was given.
     */
    <T> T call(Call<T> call, long limitNanos) throws IOException, TimeoutException;

    /** Ends the idle threads. One that is in a call ends when that returns. */
    @Override
    void close();
  }

  /** An I/O operation. */
  interface Call<T> {
    T run() throws IOException;
  }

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
