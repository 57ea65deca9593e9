package io.arcstore.tier.internal.origin;

import static io.arcstore.tier.internal.state.TrackedFile.BLOCKS;

import io.arcstore.tier.internal.format.SectorFingerprint;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Detects what other programs did to a tracked file, by its stamp and its sector fingerprint. */
public final class ExternalChangeDetector {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final long MOST_PROOF_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  /** Where a stamp comes from. */
  public interface StampSource {
    @Nullable FileStamp read() throws IOException;
  }

  private final Origin origin;
  private final TierState state;
  private final Scheduler scheduler;

  public ExternalChangeDetector(Origin origin, TierState state, Scheduler scheduler) {
    this.origin = origin;
    this.state = state;
    this.scheduler = scheduler;
  }

  /** Returns whether two stamps differ at most as a chmod, a link or a rename makes them. */
  static boolean looksUnwritten(FileStamp before, FileStamp after) {
    return before.id().equals(after.id())
        && before.size() == after.size()
        && before.modified() == after.modified();
  }

  /** Returns whether {@code name} is, itself, a name of this file. */
  public boolean leadsTo(String name, TrackedFile file) throws IOException {
    FileStamp stamp = name.isEmpty() ? null : origin.stamp(name);
    return stamp != null && stamp.id().equals(file.id());
  }

  /**
   * Compares an open file with what we expect, and accepts any change that is safe.
   *
   * <p>The caller holds the file's origin-write lock. So no write of ours is running, and {@code
   * CHANGING} can only mean that an earlier one was interrupted by a failure or a crash.
   *
   * @param held whether we have had it open since the last comparison
   */
  public void check(TrackedFile file, boolean held) throws IOException {
    FileStamp now = file.origin().stamp();
    if (now == null) {
      nameLost(file, "was deleted or replaced by others");
      return;
    }
    boolean plausible;
    SectorFingerprint fingerprint;
    synchronized (state) {
      boolean interrupted = file.is(Flag.CHANGING);
      if (!interrupted && now.equals(file.expected)) {
        file.conflict = null;
        if (!held && !file.is(Flag.STAMP_TRUSTED) && file.tagVersion != 0) {
          state.retag(file);
        }
        return;
      }
      if (file.dirtyBlocks == 0) {
        reset(file, now);
        return;
      }
      plausible =
          interrupted ? now.size() >= file.leastOriginSize : looksUnwritten(file.expected, now);
      fingerprint = held && !interrupted ? SectorFingerprint.NONE : file.fingerprint;
    }
    if (!plausible
        || (fingerprint.exists()
            && !fingerprint.allows(
                SectorFingerprint.sample(file.origin(), fingerprint.position())))) {
      throw conflict(file, "was changed by others");
    }
    acceptStamp(file, now);
  }

  /** Takes the origin file as it is now to be what lies under the dirty blocks. */
  public void acceptStamp(TrackedFile file, FileStamp now) {
    synchronized (state) {
      state.dropClean(file, 0, BLOCKS);
      expect(file, now, Math.max(file.size, now.size()));
      state.retag(file);
      state.record(file);
    }
  }

  /**
   * Sets {@code STAMP_TRUSTED} if any later change is certain to give the file another stamp.
   *
   * @param wait whether to sleep, for up to 100 ms, until the file system's clock has ticked
   */
  boolean trustStamp(TrackedFile file, boolean wait) {
    if (file.is(Flag.STAMP_TRUSTED)) {
      return true;
    }
    FileStamp stamp = file.expected;
    long left = origin.nanosUntilProof(stamp);
    for (int tries = 0; wait && left > 0 && left <= MOST_PROOF_WAIT_NANOS && tries < 3; tries++) {
      scheduler.sleepUninterruptibly(left);
      left = origin.nanosUntilProof(stamp);
    }
    synchronized (state) {
      boolean busy = file.is(Flag.CHANGING) || file.isWriting();
      if (left > 0 || busy || !stamp.equals(file.expected)) {
        return false;
      }
      file.set(Flag.STAMP_TRUSTED, true);
      state.record(file);
      return true;
    }
  }

  /** Returns the stamp to report for a file whose origin's stamp is {@code real}. */
  public @Nullable FileStamp reportedStamp(TrackedFile file, FileStamp real, StampSource source)
      throws IOException {
    FileStamp known = knownStamp(file, real);
    if (known != null) {
      return known;
    }
    file.originWriteLock
        .lock(); // a change of ours may have come between the stamp and the comparison
    try {
      FileStamp again = source.read();
      if (again == null || !again.id().equals(real.id())) {
        return again;
      }
      known = knownStamp(file, again);
      return known != null
          ? known
          : new FileStamp(again.id(), again.size(), state.nonce(), -state.nextVersion());
    } finally {
      file.originWriteLock.unlock();
    }
  }

  /**
   * Marks a file as in conflict, logs it if that is news, and returns the exception that says so.
   */
  ConflictException conflict(TrackedFile file, String what) {
    synchronized (state) {
      boolean isNews = file.conflict == null;
      file.conflict = what;
      var conflict = new ConflictException(file);
      if (isNews) {
        LOG.log(Level.ERROR, conflict.getMessage());
      }
      return conflict;
    }
  }

  private @Nullable FileStamp knownStamp(TrackedFile file, FileStamp real) {
    synchronized (state) {
      if (file.tagVersion == 0) {
        return real;
      }
      boolean unchanged =
          file.is(Flag.CHANGING)
              ? file.users > 0
              : real.equals(file.expected) && (file.users > 0 || file.is(Flag.STAMP_TRUSTED));
      return unchanged
          ? new FileStamp(real.id(), file.size, file.tagNonce, -file.tagVersion)
          : null;
    }
  }

  /** Deals with a file whose name no longer leads to it. */
  void nameLost(TrackedFile file, String how) throws ConflictException {
    synchronized (state) {
      if (file.nameless) {
        return;
      }
      if (file.dirtyBlocks > 0) {
        throw conflict(file, how);
      }
      state.dropClean(file, 0, BLOCKS);
      state.unrecord(file);
    }
  }

  /** Forgets all that was known of a file that has no dirty blocks. */
  private void reset(TrackedFile file, FileStamp now) {
    state.dropClean(file, 0, BLOCKS);
    expect(file, now, now.size());
    file.set(Flag.DURABLE, false);
    file.leastOriginSize = 0;
    file.fingerprint = SectorFingerprint.NONE;
    file.tagVersion = 0;
    state.record(file);
  }

  private void expect(TrackedFile file, FileStamp now, long size) {
    file.promotions.clear();
    file.expected = now;
    file.size = file.isTruncating() ? file.truncatingTo : size;
    file.originVersion = state.nextVersion();
    file.conflict = null;
    file.set(Flag.CHANGING, false);
    file.set(Flag.STAMP_TRUSTED, false);
  }
}
