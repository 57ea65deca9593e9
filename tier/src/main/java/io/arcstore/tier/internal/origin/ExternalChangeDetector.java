package io.arcstore.tier.internal.origin;

import io.arcstore.tier.internal.format.SectorFingerprint;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.IoClass;
import io.arcstore.vdev.internal.Origin;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Tells which file a record belongs to, and what other programs did to it.
 *
 * <p>A closed file is known by its name. Device numbers change at a remount, and on some file
 * systems inode numbers do too, so an id alone never gives a file another's blocks. The stamp and
 * the sector fingerprint then show whether the file under that name is as we left it.
 */
public final class ExternalChangeDetector {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final long MOST_PROOF_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  /** The steps in which file systems store times: FAT's, SFTP's, exFAT's, NFSv2's and NTFS's. */
  private static final long[] TIME_UNITS_NANOS = {
    2_000_000_000, 1_000_000_000, 10_000_000, 1000, 100
  };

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

  /**
   * Returns whether two stamps differ at most as a chmod, a link, a rename or a remount makes them.
   */
  public boolean looksUnwritten(FileStamp before, FileStamp after) {
    long drift = Math.abs(after.modified() - before.modified());
    boolean rounded =
        !keepsStamps(after)
            && Arrays.stream(TIME_UNITS_NANOS)
                .anyMatch(unit -> after.modified() % unit == 0 && drift < unit);
    return before.size() == after.size() && (drift == 0 || rounded);
  }

  /** Returns whether a file's volume is one where every change shows in the stamp. */
  boolean keepsStamps(FileStamp stamp) {
    return origin.nanosUntilProof(stamp) != Long.MAX_VALUE;
  }

  /**
   * Returns whether the file that has id {@code found}, and one of this file's names, can be it.
   */
  public boolean mayBe(TrackedFile file, FileId found) {
    return file.id().inode() == found.inode() || (file.users == 0 && !origin.hasLastingIds(found));
  }

  /**
   * Returns the record of the file that {@code name} leads to, which has this id, if there is one.
   */
  public @Nullable TrackedFile find(String name, FileId id) throws IOException {
    TrackedFile hinted = state.withId(id);
    if (hinted != null
        && (hinted.users > 0 || hinted.nameless || hinted.name.equals(name) || hasId(hinted, id))) {
      return hinted; // under its own name, a second link or a symbolic one
    }
    return state.named(name).stream()
        .filter(file -> !file.is(Flag.ORPHANED) && mayBe(file, id))
        .findFirst()
        .orElse(null);
  }

  /**
   * Returns whether a file's own name leads to this id. The caller may hold only another link's
   * name, so we may be renaming the file meanwhile: from its name to its alias, in that order.
   */
  private boolean hasId(TrackedFile file, FileId id) throws IOException {
    long renames;
    do {
      String name;
      String alias;
      synchronized (state) {
        renames = file.renames;
        name = file.name;
        alias = file.alias;
      }
      if (id.equals(idOf(name)) || id.equals(idOf(alias))) {
        return true;
      }
    } while (renames != file.renames);
    return false;
  }

  @Nullable FileId idOf(String name) throws IOException {
    FileStamp stamp = name.isEmpty() ? null : origin.stamp(name);
    return stamp == null ? null : stamp.id();
  }

  /** Returns whether {@code name}, which this file had, may still be itself a name of it. */
  public boolean leadsTo(String name, TrackedFile file) throws IOException {
    FileId id = idOf(name);
    return id != null && mayBe(file, id);
  }

  /**
   * Compares an open file with what we expect, and accepts any change that is safe.
   *
   * <p>The caller holds the file's origin-write lock. So unless the flusher is writing back, no
   * write of ours is running, and {@code CHANGING} can only mean that an earlier one was
   * interrupted by a failure or a crash.
   *
   * @param held whether we have had it open since the last comparison
   */
  public void check(TrackedFile file, boolean held) throws IOException {
    if (file.writingBack) {
      return; // the flusher has just checked it, and will read the stamp when it is done
    }
    FileStamp now = file.origin().stamp();
    if (now == null) {
      nameLost(file, "was deleted or replaced by others");
      return;
    }
    FileStamp expected = file.expected;
    boolean keepsStamps = keepsStamps(now);
    if (!file.is(Flag.CHANGING) && now.equals(expected) && (held || keepsStamps)) {
      synchronized (state) {
        file.conflict = null;
        if (!held && !file.is(Flag.STAMP_TRUSTED) && file.tagVersion != 0) {
          state.retag(file);
        }
      }
      return;
    }
    if (file.dirtyBlocks > 0) {
      // A volume that dropped out takes unsynced times back, and a remote one may move them late.
      boolean mayBeOurs =
          keepsStamps
              ? file.is(Flag.UNSYNCED) && now.changed() <= expected.changed()
              : file.is(Flag.UNSYNCED) || held;
      boolean interrupted = file.is(Flag.CHANGING) || mayBeOurs;
      boolean plausible =
          interrupted ? now.size() >= file.leastOriginSize : looksUnwritten(expected, now);
      if (!plausible || ((interrupted || !held) && !matchesFingerprint(file))) {
        throw conflict(file, "was changed by others");
      }
    }
    acceptStamp(file, now);
  }

  private static boolean matchesFingerprint(TrackedFile file) throws IOException {
    SectorFingerprint fingerprint = file.fingerprint;
    return !fingerprint.exists()
        || fingerprint.allows(
            SectorFingerprint.sample(file.origin(), fingerprint.position(), IoClass.DEMAND));
  }

  /**
   * Takes the origin file as it is now to be what lies under the dirty blocks, and drops the rest.
   */
  public void acceptStamp(TrackedFile file, FileStamp now) {
    synchronized (state) {
      file.promotions.clear();
    }
    state.dropClean(file);
    synchronized (state) {
      boolean dirty = file.dirtyBlocks > 0;
      long size = dirty ? Math.max(file.size, now.size()) : now.size();
      file.size = file.isTruncating() ? file.truncatingTo : size;
      file.expected = now;
      file.originVersion = state.nextVersion();
      file.conflict = null;
      file.set(Flag.CHANGING, false);
      file.set(Flag.STAMP_TRUSTED, false);
      if (dirty) {
        state.retag(file);
      } else {
        file.set(Flag.DURABLE, false);
        file.leastOriginSize = 0;
        file.fingerprint = SectorFingerprint.NONE;
        file.tagVersion = 0;
        if (now.size() > 0) {
          file.assumeUnsyncedWrites();
        }
      }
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
      if (left > 0 || busy || file.originSyncFailures > 0 || !stamp.equals(file.expected)) {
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
    // A change of ours may have come between the stamp and the comparison.
    file.originWriteLock.lock();
    try {
      FileStamp again = source.read();
      if (again == null || !again.id().equals(real.id())) {
        return again;
      }
      known = knownStamp(file, again);
      if (known != null) {
        return known;
      }
      long modified = looksUnwritten(file.expected, again) ? file.modified : again.modified();
      return new FileStamp(
          again.id(), again.size(), modified, tag(state.nonce(), state.nextVersion()));
    } finally {
      file.originWriteLock.unlock();
    }
  }

  /**
   * Marks a file as in conflict, logs it if that is news, and returns the exception that says so.
   */
  ConflictException conflict(TrackedFile file, String what) {
    boolean isNews;
    ConflictException conflict;
    synchronized (state) {
      isNews = file.conflict == null;
      file.conflict = what;
      conflict = new ConflictException(file);
    }
    if (isNews) {
      LOG.log(Level.ERROR, conflict.getMessage());
    }
    return conflict;
  }

  private @Nullable FileStamp knownStamp(TrackedFile file, FileStamp real) {
    boolean keepsStamps = keepsStamps(real);
    synchronized (state) {
      if (file.tagVersion == 0) {
        return real;
      }
      boolean unchanged =
          file.is(Flag.CHANGING)
              ? file.users > 0
              : real.equals(file.expected)
                  && (file.users > 0 || (keepsStamps && file.is(Flag.STAMP_TRUSTED)));
      return unchanged
          ? new FileStamp(real.id(), file.size, file.modified, tag(file.tagNonce, file.tagVersion))
          : null;
    }
  }

  /** Returns a negative number, which no real change time is, for one version of a file. */
  private static long tag(long nonce, long version) {
    return (nonce + version) | Long.MIN_VALUE;
  }

  /** Deals with a file whose name no longer leads to it. */
  void nameLost(TrackedFile file, String how) throws ConflictException {
    boolean dirty;
    synchronized (state) {
      if (file.nameless) {
        return;
      }
      dirty = file.dirtyBlocks > 0;
      if (!dirty) {
        state.unrecord(file);
      }
    }
    if (dirty) {
      throw conflict(file, how);
    }
    if (!file.forgotten) {
      state.dropClean(file);
    }
  }
}
