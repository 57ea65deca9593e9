package io.arcstore.tier.internal.origin;

import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Keeps the tier from accepting what the origin has no room for. A dirty block may lie over a hole,
 * or on a copy-on-write file system, and Java cannot tell. So each counts as needing new space.
 */
public final class OriginSpace {
  /** For the file system's own structures, with a 64th of the dirty bytes. */
  private static final long MARGIN_BYTES = 1 << 20;

  private static final long KNOWN_NANOS = TimeUnit.SECONDS.toNanos(1);

  private final TierState state;
  private final Flusher flusher;
  private final Scheduler scheduler;

  // The bytes of all writes so far that have started, and that have ended.
  private final AtomicLong started = new AtomicLong();
  private final AtomicLong ended = new AtomicLong();

  public OriginSpace(TierState state, Flusher flusher, Scheduler scheduler) {
    this.state = state;
    this.flusher = flusher;
    this.scheduler = scheduler;
  }

  /** Counts a write, until {@link #endWrite}. */
  public void beginWrite(long bytes) {
    started.addAndGet(bytes);
  }

  public void endWrite(long bytes) {
    ended.addAndGet(bytes);
  }

  /**
   * Returns whether the origin has room for the dirty blocks and the writes under way, having
   * flushed as much as that takes. If not, the write must go to the origin, which may refuse it.
   *
   * @param grows whether the write lengthens the file. If not, a recent answer may be used again.
   */
  public boolean makeRoom(TrackedFile file, boolean grows) throws IOException {
    if (!grows
        && started.get() <= file.spaceLimit
        && scheduler.nanoTime() - file.spaceKnownUntil < 0) {
      return true;
    }
    while (!hasRoom(file)) {
      if (!flusher.flushAnyBatch()) {
        return false;
      }
    }
    return true;
  }

  private boolean hasRoom(TrackedFile file) throws IOException {
    // In this order, bytes on their way from one count to the next are counted twice, not missed.
    long done = ended.get();
    long dirty = (long) state.dirtyBlocks() * state.layout.blockBytes();
    long free = Math.min(file.origin().usableSpace(), Long.MAX_VALUE / 2);
    long limit = done + free - dirty - dirty / 64 - MARGIN_BYTES;
    file.spaceLimit = limit;
    file.spaceKnownUntil = scheduler.nanoTime() + KNOWN_NANOS;
    return started.get() <= limit;
  }
}
