package io.arcstore.vdev.internal.queue;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

/**
 * Decides when one class of requests may use a disk that the foreground needs. Guarded by the
 * dispatcher's lock.
 *
 * <p>With no foreground, or on an origin that serves both at once, it holds nothing back. Otherwise
 * the class sends one request at a time: in the foreground's idle time, or else in <em>turns</em>.
 * The gap after a turn is four to eight times as long as the turn, so the class always has between
 * a ninth and a fifth of the disk's time.
 *
 * <p>Each turn delays one foreground request by two seeks and a transfer, which is more than that
 * request takes alone, however small the transfer. So the foreground's 99th percentile holds only
 * if turns come less often than once in 100 requests. Where the foreground is dense enough for
 * that, a turn is one {@linkplain BulkBuffer bulk read}, which also wastes far less on seeks.
 */
final class Throttle {
  static final int LARGEST_BULK_BYTES = 32 << 20;

  private static final long LONGEST_GAP_NANOS = SECONDS.toNanos(2);
  private static final int LEAST_GAP_RATIO = 4;
  private static final int MOST_GAP_RATIO = 8;
  private static final int DOUBLED_TURNS = 4;

  /**
   * A hard disk reads the largest bulk in about 230 ms. The longest gap after that holds over 100
   * foreground requests only if each takes no more than this.
   */
  private static final long SLOWEST_DENSE_NANOS = MILLISECONDS.toNanos(15);

  /** A gap may end early once this many foreground requests have gone undisturbed. */
  private final int requestsPerGap;

  private final ForegroundLoad foreground = new ForegroundLoad();

  /** The class's requests in flight, and when that count last left and reached 0. */
  private int active;

  private long busySince;
  private long idleSince;

  private int pacedActive;

  /** When the foreground requests that were ahead of ours on the disk had ended. */
  private long servedSince;

  private long gapStart;
  private long lastTurnNanos;
  private long requestsInGap;

  /**
   * A scanner that overtakes its read-ahead disturbs the foreground a second time in each gap. For
   * this many more turns, turns and gaps are therefore twice as long.
   */
  private int doubledTurns;

  Throttle(int requestsPerGap, long now) {
    this.requestsPerGap = requestsPerGap;
    busySince = now;
    idleSince = now;
    servedSince = now;
    gapStart = now;
  }

  int active() {
    return active;
  }

  boolean hasForeground(long now) {
    return foreground.isPresent(now);
  }

  /** Returns whether a paced request may start now. */
  boolean permits(long now) {
    if (!isThrottling(now)) {
      return true;
    }
    return pacedActive == 0 && (foreground.leavesIdleTime(now) || nanosUntilTurn(now) <= 0);
  }

  /** Returns the size to which a read that may start now should be enlarged, or 0. */
  int bulkBytes(long now) {
    double pace = foreground.nanosPerRequest();
    if (!isThrottling(now)
        || pacedActive > 0
        || foreground.leavesIdleTime(now)
        || pace > SLOWEST_DENSE_NANOS) {
      return 0;
    }
    boolean large = doubledTurns > 0 || pace > SLOWEST_DENSE_NANOS / 2.0;
    return large ? LARGEST_BULK_BYTES : LARGEST_BULK_BYTES / 2;
  }

  long nanosUntilTurn(long now) {
    int wanted = doubledTurns > 0 ? 2 * requestsPerGap : requestsPerGap;
    int ratio = requestsInGap >= wanted ? LEAST_GAP_RATIO : MOST_GAP_RATIO;
    return gapStart + Math.min(ratio * lastTurnNanos, LONGEST_GAP_NANOS) - now;
  }

  void started(long now, boolean paced) {
    if (active++ == 0) {
      busySince = now;
    }
    if (paced) {
      pacedActive++;
      servedSince = now;
    }
  }

  void finished(long now, boolean paced) {
    if (--active == 0) {
      idleSince = now;
    }
    if (paced) {
      pacedActive--;
      gapStart = now;
      lastTurnNanos = now - servedSince;
      requestsInGap = 0;
      doubledTurns = Math.max(0, doubledTurns - 1);
    }
  }

  void scannerReadOnDemand() {
    doubledTurns = DOUBLED_TURNS;
  }

  void foregroundStarted(long now) {
    foreground.started(now);
  }

  void foregroundFinished(long start, long now) {
    long overlap = Math.min((active > 0 ? now : idleSince) - start, busyNanos(now));
    foreground.finished(now, (double) (now - start), (double) overlap);
    requestsInGap++;
    // Until the foreground is measured, turns count in full, so that the gaps let that happen.
    if (active > 0 && start - busySince <= 0 && foreground.isCalibrated()) {
      servedSince = now;
    }
  }

  /** Returns the length of the class's present or latest busy period. */
  private long busyNanos(long now) {
    return (active > 0 ? now : idleSince) - busySince;
  }

  private boolean isThrottling(long now) {
    return foreground.isPresent(now) && !foreground.isUnharmedByOverlap();
  }
}
