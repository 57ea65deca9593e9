package io.arcstore.testkit.model;

/**
 * The timing of a 1 TiB, 7,200 rpm disk with one head, which serves requests in order of arrival.
 * It only calculates; callers do the waiting.
 */
final class Spindle {
  static final long CAPACITY = 1L << 40;

  private static final double NANOS_PER_BYTE = 1e9 / 150e6;
  private static final long REVOLUTION_NANOS = 60_000_000_000L / 7200;
  private static final long TRACK_BYTES = (long) (REVOLUTION_NANOS / NANOS_PER_BYTE);
  private static final long SETTLE_NANOS = 800_000;
  private static final long FULL_STROKE_NANOS = 15_000_000;

  /** How far the drive reads on by itself while the host thinks. */
  private static final long READ_AHEAD_NANOS = 2_000_000;

  private long lastStart = CAPACITY;
  private long head = CAPACITY;
  private long busyUntil;

  Spindle(long now) {
    busyUntil = now;
  }

  /** Queues a read that arrives at {@code now}, and returns the time at which it is done. */
  synchronized long read(long now, long address, long bytes) {
    if (address < lastStart || address - head >= TRACK_BYTES) {
      return access(now, address, bytes);
    }
    // In the drive's buffer, or a little further along the track.
    long end = Math.max(head, address + bytes);
    busyUntil = later(busyUntil, now - READ_AHEAD_NANOS) + transferNanos(end - head);
    lastStart = address;
    head = end;
    return busyUntil;
  }

  /** Queues a transfer that has to wait for its sector, and returns when it is done. */
  synchronized long access(long now, long address, long bytes) {
    long time = later(busyUntil, now);
    long distance = Math.abs(address - head);
    if (distance >= TRACK_BYTES) {
      double stroke = Math.min(1, (double) distance / CAPACITY);
      time += SETTLE_NANOS + (long) (FULL_STROKE_NANOS * Math.sqrt(stroke));
    }
    if (distance > 0 || time != busyUntil) {
      time += Math.floorMod(transferNanos(address) - time, REVOLUTION_NANOS);
    }
    busyUntil = time + transferNanos(address + bytes) - transferNanos(address);
    lastStart = address;
    head = address + bytes;
    return busyUntil;
  }

  private static long transferNanos(long bytes) {
    return (long) (bytes * NANOS_PER_BYTE);
  }

  private static long later(long a, long b) {
    return a - b > 0 ? a : b;
  }
}
