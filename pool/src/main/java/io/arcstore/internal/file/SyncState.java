package io.arcstore.internal.file;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.l2arc.internal.catalog.BlockRanges;
import io.arcstore.l2arc.internal.catalog.BlockRanges.Range;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Which of a file's blocks we have written since its last good fsync, and which a failed one may
 * have lost. The disk and the page cache can disagree about lost blocks, and nothing tells when the
 * page goes. So they are not cached again until they have been overwritten. Safe for many threads.
 */
public final class SyncState {
  /** Beyond so many ranges, the blocks between the nearest ones count as written too. */
  private static final int MOST_RANGES = 128;

  /** Written since the latest fsync began. */
  @GuardedBy("this")
  private @Nullable BlockRanges written;

  /** Written before that, and not yet known to be on the disk. */
  @GuardedBy("this")
  private @Nullable BlockRanges syncing;

  @GuardedBy("this")
  private @Nullable BlockRanges lost;

  @GuardedBy("this")
  private long latestSync;

  /** What {@link OriginFile#syncFailures} was when it was last looked at. */
  @GuardedBy("this")
  private long originFailures;

  @GuardedBy("this")
  private long reportedFailures;

  @GuardedBy("this")
  private @Nullable IOException lastFailure;

  // Changed under this object's lock.
  private volatile long failures;

  /** Starts to follow a descriptor that was just opened. */
  public synchronized void opened(OriginFile origin) {
    originFailures = origin.syncFailures();
  }

  /** Notes a write or a truncation, whether it succeeded or not. */
  public synchronized void wrote(long first, long last) {
    written = written == null ? new BlockRanges() : written;
    written.add(first, last);
    if (written.size() > 2 * MOST_RANGES) {
      written.coarsen(MOST_RANGES);
    }
  }

  /** Notes that nothing is left of what these blocks held. */
  public void replaced(long first, long last) {
    if (failures > 0 && first <= last) {
      synchronized (this) {
        if (lost != null && lost.size() < 2 * MOST_RANGES) {
          lost.remove(first, last);
        }
      }
    }
  }

  public synchronized boolean hasUnsyncedWrites() {
    return written != null || syncing != null;
  }

  /** Returns whether any block of a range may have been lost. */
  public boolean isLost(long first, long last) {
    if (failures == 0) {
      return false;
    }
    synchronized (this) {
      return lost != null && lost.overlaps(first, last);
    }
  }

  /** Returns a number for {@link #succeeded}. */
  public synchronized long beginSync() {
    syncing = union(syncing, written);
    written = null;
    return ++latestSync;
  }

  /**
   * An fsync that another has overlapped leaves the writes to the later one, which has them all.
   */
  public synchronized void succeeded(long sync) {
    syncing = sync == latestSync ? null : syncing;
  }

  /**
   * Counts a failure if {@code cause} is given, or if the origin has had one from another's fsync.
   */
  public synchronized void noticeFailure(OriginFile origin, @Nullable IOException cause) {
    long seen = originFailures;
    originFailures = origin.syncFailures();
    if (cause != null || originFailures != seen) {
      failures = failures + 1;
      lastFailure = cause;
      loseUnsyncedWrites();
    }
  }

  /** Counts all unsynced writes as lost, and returns all that is. */
  public synchronized List<Range> loseUnsyncedWrites() {
    lost = union(union(lost, syncing), written);
    syncing = null;
    written = null;
    return lostRanges();
  }

  public synchronized List<Range> lostRanges() {
    return lost == null ? List.of() : lost.toList();
  }

  public long failures() {
    return failures;
  }

  /** Returns where a new handle starts counting. As in Linux, it hears of what nobody has heard. */
  public synchronized long reportedFailures() {
    return reportedFailures;
  }

  /** Notes that a handle is told of the failures so far, and returns their number. */
  public synchronized long report() {
    reportedFailures = failures;
    return reportedFailures;
  }

  public synchronized @Nullable IOException lastFailure() {
    return lastFailure;
  }

  private static @Nullable BlockRanges union(@Nullable BlockRanges a, @Nullable BlockRanges b) {
    if (a == null || b == null) {
      return a == null ? b : a;
    }
    a.addAll(b);
    a.coarsen(2 * MOST_RANGES);
    return a;
  }
}
