package io.arcstore.vdev.internal.queue;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import org.jspecify.annotations.Nullable;

/**
 * Measures the requests that one class has to yield to, and how much that class delays them. A
 * request is <em>quiet</em> if none of that class overlapped it. Guarded by the dispatcher's lock.
 */
final class ForegroundLoad {
  /** The foreground counts as present for this long after its last request. */
  private static final long RECENT_NANOS = SECONDS.toNanos(1);

  /** A pause this long is idle time. A shorter one is a reader between two reads. */
  private static final long IDLE_NANOS = MILLISECONDS.toNanos(10);

  /** A request that takes less than this was not delayed by anything that matters. */
  private static final double FAST_NANOS = MILLISECONDS.toNanos(1);

  private static final int AVERAGED_SAMPLES = 32;
  private static final int CALIBRATION_SAMPLES = 8;
  private static final int SUSTAINED_STREAK = 16;

  /** After so many overlapped requests in a row, the quiet latency is measured afresh. */
  private static final int RECALIBRATION_SAMPLES = 4096;

  /** A disk with one head adds all of an overlap to a request's latency; an SSD adds none. */
  private static final double HARMLESS_FRACTION = 0.4;

  private int active;
  private long lastEnd;
  private @Nullable Thread lastThread;

  /** Requests with no pause of {@link #RECENT_NANOS} between them. */
  private long streak;

  private long quietSamples;
  private long overlappedInARow;
  private double quietLatency;
  private double interval;

  /** Decaying sums over the overlapped requests: the overlap, and the latency that it added. */
  private double overlapSum;

  private double delaySum;

  void started(long now) {
    streak = active == 0 && now - lastEnd > RECENT_NANOS ? 1 : streak + 1;
    active++;
    lastThread = Thread.currentThread();
  }

  void finished(long now, double latency, double overlap) {
    active--;
    if (streak > 1) {
      double pause = Math.min(now - lastEnd, 4 * IDLE_NANOS);
      interval += (pause - interval) / Math.min(streak - 1, AVERAGED_SAMPLES);
    }
    lastEnd = now;
    if (overlap <= 0) {
      // One slow fsync must not make every later delay look small.
      double limit = isCalibrated() ? Math.max(FAST_NANOS, 4 * quietLatency) : latency;
      quietSamples++;
      quietLatency +=
          (Math.min(latency, limit) - quietLatency) / Math.min(quietSamples, AVERAGED_SAMPLES);
      overlappedInARow = 0;
    } else if (++overlappedInARow == RECALIBRATION_SAMPLES) {
      quietSamples = 0;
    } else if (isCalibrated()) {
      double delay = latency < FAST_NANOS ? 0 : latency - quietLatency;
      overlapSum += overlap - overlapSum / AVERAGED_SAMPLES;
      delaySum += Math.max(-overlap, Math.min(overlap, delay)) - delaySum / AVERAGED_SAMPLES;
    }
  }

  /**
   * Returns whether another thread is using the origin. A single request does not count, since a
   * scan begins with one. Nor do the caller's own, so an engine run on one thread never waits.
   */
  boolean isPresent(long now) {
    return streak > 1
        && (active > 0
            || (now - lastEnd < RECENT_NANOS && !Thread.currentThread().equals(lastThread)));
  }

  /** Returns whether the foreground has paused, and is not being measured undisturbed. */
  boolean leavesIdleTime(long now) {
    return active == 0
        && now - lastEnd >= IDLE_NANOS
        && (isCalibrated() || streak < SUSTAINED_STREAK);
  }

  /** Returns whether the origin serves both classes at once, as an SSD or a file server does. */
  boolean isUnharmedByOverlap() {
    return isCalibrated()
        && (overlapSum > 4 * quietLatency
            ? delaySum < HARMLESS_FRACTION * overlapSum
            : quietLatency < FAST_NANOS);
  }

  /** Returns the time in which each foreground thread makes one request, or infinity if unknown. */
  double nanosPerRequest() {
    return isCalibrated() ? Math.max(quietLatency, interval) : Double.POSITIVE_INFINITY;
  }

  /** Returns whether enough quiet requests have been seen to know their latency. */
  boolean isCalibrated() {
    return quietSamples >= CALIBRATION_SAMPLES;
  }
}
