package io.arcstore.stress.measure;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.arcstore.Statistics.Source;
import io.arcstore.stress.check.Findings;
import io.arcstore.stress.check.Flaw;
import io.arcstore.stress.workload.Stopwatch;
import io.arcstore.stress.workload.Workload.Client;
import io.arcstore.stress.workload.Workload.Session;
import io.arcstore.stress.workload.WorkloadOptions;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;
import org.HdrHistogram.SingleWriterRecorder;

/**
 * The threads that run a workload, each timing its own operations.
 *
 * <p>Under a rate every operation has a time at which it is due, and its latency counts from then.
 * So a stall is charged to all the operations that it held up, not only to the one that met it.
 */
public final class Clients implements AutoCloseable {
  /** No operation may take longer than this. */
  public static final long TIMEOUT_NANOS = MINUTES.toNanos(2);

  private static final int DIGITS = 2;
  private static final long LONGEST_NANOS = MINUTES.toNanos(24 * 60);

  /** The last part of a wait is spun, since a sleep overshoots by more than a hit takes. */
  private static final long SPIN_NANOS = 150_000;

  private final List<Worker> workers = new ArrayList<>();
  private final Findings findings;
  private final CountDownLatch finished;
  private final long startNanos;
  private volatile boolean stopping;

  /** Starts the threads. They stop by themselves after {@code operations}, or at an error. */
  public Clients(
      Session session, WorkloadOptions work, long seed, long operations, Findings findings) {
    this.findings = findings;
    int threads = work.threads();
    finished = new CountDownLatch(threads);
    SplittableRandom seeds = new SplittableRandom(seed);
    double gap = work.rate() == 0 ? 0 : 1e9 * threads / work.rate();
    for (int i = 0; i < threads; i++) {
      long share = operations / threads + (i < operations % threads ? 1 : 0);
      workers.add(new Worker(i, session.client(seeds.nextLong()), share, gap));
    }
    startNanos = System.nanoTime();
    workers.forEach(Thread::start);
  }

  /** Returns the {@link System#nanoTime} at which the threads were started. */
  public long startNanos() {
    return startNanos;
  }

  /** Notes that the calling thread has read from a disk. For a pool's miss listener. */
  public static void noteMiss(Source source) {
    if (Thread.currentThread() instanceof Worker worker && worker.served != Served.ORIGIN) {
      worker.served = source == Source.ORIGIN ? Served.ORIGIN : Served.L2ARC;
    }
  }

  /** Returns an empty histogram of nanoseconds for each way of being served. */
  public static Map<Served, Histogram> newHistograms() {
    Map<Served, Histogram> histograms = new EnumMap<>(Served.class);
    for (Served served : Served.values()) {
      histograms.put(served, new Histogram(LONGEST_NANOS, DIGITS));
    }
    return histograms;
  }

  /** Replaces what {@code histograms} hold by the latencies since the last call. */
  public void takeInterval(Map<Served, Histogram> histograms) {
    histograms.forEach(
        (served, histogram) -> {
          histogram.reset();
          for (Worker worker : workers) {
            worker.recorder(served).getIntervalHistogramInto(worker.spare);
            histogram.add(worker.spare);
          }
        });
  }

  /** Returns the operations that have succeeded. */
  public long completed() {
    return workers.stream().mapToLong(worker -> worker.done.get()).sum();
  }

  /** Waits at most so long, and returns whether every thread has ended. */
  public boolean await(long nanos) throws InterruptedIOException {
    try {
      return finished.await(nanos, NANOSECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted while the clients ran");
    }
  }

  /** Stops the threads. One that does not come back is a finding. */
  @Override
  public void close() throws InterruptedIOException {
    if (stopping) {
      return;
    }
    stopping = true;
    if (!await(TIMEOUT_NANOS)) {
      for (Worker worker : workers) {
        if (worker.isAlive()) {
          String where = Arrays.stream(worker.getStackTrace()).limit(12).toList().toString();
          findings.add(Flaw.ERROR, worker.getName(), "hangs at " + where);
        }
      }
    }
  }

  private final class Worker extends Thread {
    final Map<Served, SingleWriterRecorder> recorders = new EnumMap<>(Served.class);
    final Histogram spare = new Histogram(LONGEST_NANOS, DIGITS);
    Served served = Served.RAM;

    private final int index;
    private final Client client;
    private final double gapNanos;
    private final long quota;
    private final AtomicLong done = new AtomicLong();
    private long began;

    Worker(int index, Client client, long operations, double gapNanos) {
      super("stress-client-" + index);
      setDaemon(true);
      this.index = index;
      this.client = client;
      this.quota = operations;
      this.gapNanos = gapNanos;
      for (Served way : Served.values()) {
        recorders.put(way, new SingleWriterRecorder(LONGEST_NANOS, DIGITS));
      }
    }

    SingleWriterRecorder recorder(Served way) {
      return Objects.requireNonNull(recorders.get(way));
    }

    @Override
    public void run() {
      try (client) {
        long first = startNanos + (long) (gapNanos * index / workers.size());
        for (long n = 0; done.getPlain() < quota && (n == 0 || !stopping); n++) {
          if (gapNanos > 0 && !waitUntil(first + (long) (n * gapNanos))) {
            break;
          }
          client.next(stopwatch);
        }
      } catch (IOException | RuntimeException | Error e) {
        findings.addError(getName(), e);
      } finally {
        finished.countDown();
      }
    }

    private final Stopwatch stopwatch =
        new Stopwatch() {
          @Override
          public void start() {
            served = Served.RAM;
            if (gapNanos == 0) {
              began = System.nanoTime();
            }
          }

          @Override
          public void stop(boolean wrote) {
            long nanos = Math.min(System.nanoTime() - began, LONGEST_NANOS);
            recorder(wrote ? Served.WRITE : served).recordValue(nanos);
            done.setRelease(done.getPlain() + 1);
          }
        };

    private boolean waitUntil(long due) {
      began = due;
      for (long left; (left = due - System.nanoTime()) > 0 && !stopping; ) {
        if (left > SPIN_NANOS) {
          LockSupport.parkNanos(Math.min(left - SPIN_NANOS, MILLISECONDS.toNanos(100)));
        } else {
          Thread.onSpinWait();
        }
      }
      return !stopping;
    }
  }
}
