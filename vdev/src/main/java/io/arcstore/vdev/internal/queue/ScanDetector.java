package io.arcstore.vdev.internal.queue;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Tells which reads of one file belong to sequential scans. */
final class ScanDetector {
  /** A shorter scan is a range query, whose user would feel any wait. */
  private static final long LONG_SCAN_BYTES = 2 << 20;

  /** How far from a scan's end its reads may land, since several threads make them. */
  private static final long REORDER_BYTES = 8 << 20;

  private static final int MOST_SCANS = 8;

  private record Scan(long end, long bytes) {}

  /** Least recently extended first. */
  @GuardedBy("this")
  private final List<Scan> scans = new ArrayList<>(0);

  @GuardedBy("this")
  private long lastDemandEnd;

  @GuardedBy("this")
  private @Nullable Thread lastRandomReader;

  /** Takes in a read-ahead or background read, and returns whether it continues a long scan. */
  synchronized boolean continuesLongScan(long position, int length) {
    Scan near = scanNear(position, Math.min(REORDER_BYTES, 8L * length));
    var scan = new Scan(position + length, length);
    if (near != null) {
      scans.remove(near);
      scan = new Scan(Math.max(near.end, scan.end), near.bytes + length);
    } else if (scans.size() == MOST_SCANS) {
      scans.remove(0);
    }
    scans.add(scan);
    return near != null && scan.bytes >= LONG_SCAN_BYTES;
  }

  /**
   * Takes in a demand read, and returns whether it is a scanner's: one that follows the last, or
   * that lands beside the read-ahead and is not by a thread that reads at random.
   */
  synchronized boolean isScannersOwn(long position, int length) {
    Thread reader = Thread.currentThread();
    boolean knownRandom = reader.equals(lastRandomReader);
    Scan near = scanNear(position, REORDER_BYTES);
    boolean follows = position == lastDemandEnd;
    boolean own = follows || (!knownRandom && near != null);
    lastDemandEnd = position + length;
    if (follows && near != null && lastDemandEnd > near.end) {
      // The scanner has overtaken its read-ahead, which will go on from here.
      scans.set(scans.indexOf(near), new Scan(lastDemandEnd, near.bytes + length));
    }
    if (!own || knownRandom) {
      lastRandomReader = own ? null : reader;
    }
    return own;
  }

  @GuardedBy("this")
  private @Nullable Scan scanNear(long position, long reach) {
    for (int i = scans.size() - 1; i >= 0; i--) {
      if (Math.abs(position - scans.get(i).end) <= reach) {
        return scans.get(i);
      }
    }
    return null;
  }
}
