package io.arcstore.vdev.internal.queue;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Counts the requests in flight on an origin, and makes the less urgent ones wait. Each request
 * runs on its caller's thread. The monitor is never held over I/O or a wait.
 */
final class Dispatcher {
  /** Waiters look again this often, so that a demand request never has to wake anyone. */
  private static final long POLL_NANOS = MILLISECONDS.toNanos(10);

  /** A class that demand has kept out for this long gets one request in. */
  private static final long STARVATION_NANOS = MILLISECONDS.toNanos(1000);

  private static final int REQUESTS_PER_BACKGROUND_GAP = 128;

  /** More, since the start of each scan disturbs the foreground too. */
  private static final int REQUESTS_PER_READ_AHEAD_GAP = 160;

  final ClassQueue readAhead;
  final ClassQueue backgroundReads;
  final ClassQueue backgroundWrites;

  private final LiveSettings settings;
  private final Scheduler clock;
  private final Parker parker;
  private final List<ClassQueue> allQueues;
  private final List<ClassQueue> backgroundQueues;

  @GuardedBy("this")
  private int active;

  @GuardedBy("this")
  private long waits;

  @GuardedBy("this")
  private long waitNanos;

  Dispatcher(LiveSettings settings, Scheduler clock, Parker parker) {
    this.settings = settings;
    this.clock = clock;
    this.parker = parker;
    backgroundReads = backgroundQueue(Tunables.ZFS_VDEV_SCRUB_MAX_ACTIVE, clock);
    backgroundWrites = backgroundQueue(Tunables.ZFS_VDEV_ASYNC_WRITE_MAX_ACTIVE, clock);
    backgroundQueues = List.of(backgroundReads, backgroundWrites);
    var throttle = new Throttle(REQUESTS_PER_READ_AHEAD_GAP, clock.nanoTime());
    readAhead = new ClassQueue(Tunables.ZFS_VDEV_ASYNC_READ_MAX_ACTIVE, throttle, backgroundQueues);
    allQueues = List.of(readAhead, backgroundReads, backgroundWrites);
  }

  private static ClassQueue backgroundQueue(Tunable<Long> maxActive, Scheduler clock) {
    var throttle = new Throttle(REQUESTS_PER_BACKGROUND_GAP, clock.nanoTime());
    return new ClassQueue(maxActive, throttle, List.of());
  }

  /** Starts a demand request at once. Read-ahead does not yield to the scan that it serves. */
  synchronized Ticket startDemand(boolean partOfScan) {
    if (partOfScan) {
      readAhead.throttle.scannerReadOnDemand();
    }
    return start(null, partOfScan ? backgroundQueues : allQueues, false, 0);
  }

  /** Starts a request at once, and counts its time as a turn of that class. */
  synchronized Ticket startChargedTo(ClassQueue queue) {
    return start(queue, queue.yielding, true, 0);
  }

  /**
   * Waits until a request may start. An interrupt does not end the wait, and stays set.
   *
   * @return null if {@code needless} became true first
   */
  @Nullable Ticket await(Waiter waiter, BooleanSupplier needless) {
    boolean interrupted = false;
    enqueue(waiter);
    try {
      while (!needless.getAsBoolean()) {
        long now = clock.nanoTime();
        Ticket ticket = tryStart(waiter, now, needless);
        if (ticket != null) {
          return ticket;
        }
        interrupted |= Thread.interrupted();
        park(waiter, now);
      }
      return null;
    } finally {
      dequeue(waiter);
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  synchronized boolean hasForeground() {
    return backgroundReads.throttle.hasForeground(clock.nanoTime());
  }

  synchronized void report(ObjLongConsumer<String> sink) {
    sink.accept("vdev_queue_active", active);
    sink.accept("vdev_queue_pending", allQueues.stream().mapToInt(q -> q.waiters.size()).sum());
    sink.accept("vdev_queue_waits", waits);
    sink.accept("vdev_queue_wait_ns", waitNanos);
  }

  /** In order of arrival, except that the parts of one scan go in order of position. */
  private synchronized void enqueue(Waiter waiter) {
    List<Waiter> waiters = waiter.queue.waiters;
    int index = 0;
    while (index < waiters.size() && !waiter.precedes(waiters.get(index))) {
      index++;
    }
    waiters.add(index, waiter);
    waiter.arrival = clock.nanoTime();
  }

  private synchronized void dequeue(Waiter waiter) {
    if (waiter.hasParked) {
      waits++;
      waitNanos += clock.nanoTime() - waiter.arrival;
    }
    waiter.queue.waiters.remove(waiter);
    wake(waiter.queue);
  }

  private synchronized @Nullable Ticket tryStart(
      Waiter waiter, long now, BooleanSupplier needless) {
    waiter.woken = false;
    ClassQueue queue = waiter.queue;
    // Asked again, because the bulk read that makes it needless may have ended just now.
    if (!hasSlot(waiter, now) || needless.getAsBoolean()) {
      return null;
    }
    boolean permitted = queue.throttle.permits(now);
    for (Waiter next : queue.waiters) {
      if (permitted || !next.paced) {
        if (!next.equals(waiter)) {
          wake(next);
          return null;
        }
        int bulkBytes = waiter.paced ? queue.throttle.bulkBytes(now) : 0;
        return start(queue, queue.yielding, waiter.paced, bulkBytes);
      }
    }
    return null;
  }

  @GuardedBy("this")
  private Ticket start(
      @Nullable ClassQueue queue, List<ClassQueue> yielding, boolean paced, int bulkBytes) {
    var ticket = new Ticket(queue, yielding, paced, bulkBytes);
    active++;
    if (queue != null) {
      queue.throttle.started(ticket.start, paced);
    }
    for (ClassQueue other : yielding) {
      other.throttle.foregroundStarted(ticket.start);
    }
    return ticket;
  }

  @GuardedBy("this")
  private boolean hasSlot(Waiter waiter, long now) {
    int own = waiter.queue.throttle.active();
    return own < settings.current().get(waiter.queue.maxActive)
        && (active < settings.current().get(Tunables.ZFS_VDEV_MAX_ACTIVE)
            || (own == 0 && now - waiter.arrival >= STARVATION_NANOS));
  }

  private void park(Waiter waiter, long now) {
    long untilTurn;
    synchronized (this) {
      untilTurn = waiter.queue.throttle.nanosUntilTurn(now);
    }
    parker.park(untilTurn > 0 ? Math.min(untilTurn, POLL_NANOS) : POLL_NANOS);
    synchronized (this) {
      waiter.hasParked = true;
      if (!waiter.woken && clock.nanoTime() == now) {
        waiter.paced = false; // the clock is stepped by hand, so the gap might never end
      }
    }
  }

  @GuardedBy("this")
  private void wake(ClassQueue queue) {
    for (Waiter waiter : queue.waiters) {
      wake(waiter);
    }
  }

  @GuardedBy("this")
  private void wake(Waiter waiter) {
    waiter.woken = true;
    parker.unpark(waiter.thread);
  }

  /** The requests of one class. Its mutable parts are guarded by the dispatcher. */
  static final class ClassQueue {
    private final Tunable<Long> maxActive;
    private final Throttle throttle;
    private final List<Waiter> waiters = new ArrayList<>();

    /** The classes for which this one is foreground. */
    private final List<ClassQueue> yielding;

    private ClassQueue(Tunable<Long> maxActive, Throttle throttle, List<ClassQueue> yielding) {
      this.maxActive = maxActive;
      this.yielding = yielding;
      this.throttle = throttle;
    }
  }

  /** A request that has not started. Its mutable fields are guarded by the dispatcher. */
  static final class Waiter {
    private final Thread thread = Thread.currentThread();
    private final ClassQueue queue;
    private final Object file;
    private final long position;

    /** Whether it obeys the class's throttle, besides the limits on requests in flight. */
    private boolean paced;

    private long arrival;
    private boolean woken;
    private boolean hasParked;

    Waiter(ClassQueue queue, Object file, long position, boolean paced) {
      this.queue = queue;
      this.file = file;
      this.position = position;
      this.paced = paced;
    }

    /** A bulk read from this position would cover the other's. */
    private boolean precedes(Waiter other) {
      long distance = other.position - position;
      return paced
          && file.equals(other.file)
          && distance > 0
          && distance < Throttle.LARGEST_BULK_BYTES;
    }
  }

  /** A request in flight. It is closed when the request ends. */
  final class Ticket implements AutoCloseable {
    /** The size to which the request should be enlarged if it is part of a scan, or 0. */
    final int bulkBytes;

    private final @Nullable ClassQueue queue;
    private final List<ClassQueue> yielding;
    private final boolean paced;
    private final long start = clock.nanoTime();

    private Ticket(
        @Nullable ClassQueue queue, List<ClassQueue> yielding, boolean paced, int bulkBytes) {
      this.queue = queue;
      this.yielding = yielding;
      this.paced = paced;
      this.bulkBytes = bulkBytes;
    }

    @Override
    public void close() {
      synchronized (Dispatcher.this) {
        long now = clock.nanoTime();
        active--;
        for (ClassQueue other : yielding) {
          other.throttle.foregroundFinished(start, now);
        }
        if (queue != null) {
          queue.throttle.finished(now, paced);
          wake(queue);
        }
      }
    }
  }
}
