package io.arcstore.tier.internal.recovery;

import static io.arcstore.tier.internal.state.TrackedFile.BLOCKS;
import static io.arcstore.tunables.internal.TierTunables.TIER_ON_CONFLICT;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.tier.internal.format.SectorFingerprint;
import io.arcstore.tier.internal.origin.ConflictException;
import io.arcstore.tier.internal.origin.ExternalChangeDetector;
import io.arcstore.tier.internal.origin.OriginSync;
import io.arcstore.tier.internal.origin.OriginWriter;
import io.arcstore.tier.internal.state.BlockMap;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.List;
import java.util.Set;

/**
 * Compares a replayed block map with the origin, before any other thread can see either. Each step
 * can be interrupted and repeated.
 */
public final class Recovery {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final String NEVER_FORCED = "discarding writes to {0} that were never forced";

  private final Origin origin;
  private final TierState state;
  private final ExternalChangeDetector detector;
  private final OriginWriter originWriter;
  private final OriginSync sync;

  public Recovery(
      Origin origin,
      TierState state,
      ExternalChangeDetector detector,
      OriginWriter originWriter,
      OriginSync sync) {
    this.origin = origin;
    this.state = state;
    this.detector = detector;
    this.originWriter = originWriter;
    this.sync = sync;
  }

  /**
   * Removes from a block map what cannot be trusted. Whatever was not synced may have been lost,
   * even with no reboot since: a volume can drop out and come back.
   *
   * @param moved whether the origin is in another place than it was
   * @param marked whether the origin has its marker
   */
  public static void dropUntrusted(BlockMap map, Origin origin, boolean moved, boolean marked)
      throws IOException {
    for (TrackedFile file : map.files.all()) {
      boolean kept =
          file.is(Flag.DURABLE) || (marked && file.dirtyBlocks > 0 && hasSurvived(file, origin));
      if (file.is(Flag.UNSYNCED) || !file.is(Flag.DURABLE)) {
        distrustStamp(file);
      }

      if (!file.isTruncating()) {
        file.size = Math.max(file.size, file.expected.size()); // after a write around the tier
      }
      boolean unchanged =
          file.is(Flag.STAMP_TRUSTED)
              && !file.is(Flag.CHANGING)
              && !file.is(Flag.UNLINKING)
              && file.alias.isEmpty();
      for (int entry : unchanged && !moved ? new int[0] : map.entriesOf(file, 0, BLOCKS)) {
        if (!map.residents.isDirty(entry)) {
          map.remove(entry);
        }
      }
      if (file.blocks == 0 || !kept) {
        if (file.dirtyBlocks > 0) {
          LOG.log(Level.WARNING, NEVER_FORCED, file.name);
        }
        map.remove(file);
      } else if (file.dirtyBlocks > 0 && !marked) {
        map.files.update(file, () -> file.set(Flag.ORPHANED, true));
      } else if (file.id().volume() == 0 && !file.is(Flag.ORPHANED)) {
        map.files.setId(file, file.id()); // another volume's number may be a third one's by now
      }
    }
  }

  /** Treats a file as changed by us in some unknown way, and as still to be synced. */
  private static void distrustStamp(TrackedFile file) {
    file.set(Flag.CHANGING, true);
    file.assumeUnsyncedWrites();
  }

  /**
   * Returns whether the origin has a file that was never synced. No {@code force} has returned for
   * it, so its blocks may be dropped, and they must be if an older file has come back under its
   * name.
   */
  private static boolean hasSurvived(TrackedFile file, Origin origin) throws IOException {
    FileStamp left = file.expected;
    for (String name : file.alias.isEmpty() ? List.of(file.name) : List.of(file.name, file.alias)) {
      FileStamp now = origin.stamp(name);
      if (now == null || now.changed() < left.changed() || now.modified() < left.modified()) {
        continue;
      }
      boolean mayHaveMoved =
          file.is(Flag.CHANGING) || origin.nanosUntilProof(now) == Long.MAX_VALUE;
      if (mayHaveMoved || (now.modified() == left.modified() && now.size() == left.size())) {
        return true;
      }
    }
    return false;
  }

  /** Checks each file that has dirty blocks. The others are checked when they are opened. */
  public void reconcile() throws IOException {
    for (TrackedFile file : state.allFiles()) {
      if (file.dirtyBlocks > 0) {
        findName(file);
      }
    }
    for (TrackedFile file : state.allFiles()) {
      if (file.dirtyBlocks > 0 && !file.forgotten) {
        try {
          originWriter.checkpoint(file, false);
        } catch (ConflictException reported) {
          resolve(file);
        } catch (IOException e) { // it is checked when it is opened, and must not block the others
          LOG.log(Level.WARNING, "the tier cannot sync " + file.name + ", and will try again", e);
        }
      }
    }
    state.journal.forceIfAble();
  }

  /** Finds out how far a rename or a deletion got, and makes that outlive a power cut. */
  private void findName(TrackedFile file) throws IOException {
    if (file.alias.isEmpty() && !file.is(Flag.UNLINKING)) {
      return;
    }
    sync.forcePathTo(file.name);
    sync.forcePathTo(file.alias);
    boolean stayed = detector.leadsTo(file.name, file);
    String name = !stayed && detector.leadsTo(file.alias, file) ? file.alias : file.name;
    boolean deleted = !stayed && file.is(Flag.UNLINKING);
    synchronized (state) {
      file.set(Flag.UNLINKING, false);
      if (deleted) {
        state.unrecord(file);
      } else {
        state.update(
            file,
            () -> {
              file.name = name;
              file.alias = "";
            });
      }
    }
  }

  private void resolve(TrackedFile file) throws IOException {
    String choice = state.setting(TIER_ON_CONFLICT);
    if (!file.is(Flag.DURABLE)) {
      LOG.log(Level.WARNING, NEVER_FORCED, file.name);
      state.unrecord(file);
    } else if (choice.equals("keep-origin")) {
      LOG.log(Level.WARNING, "tier_on_conflict: discarding the dirty blocks of {0}", file.name);
      state.unrecord(file);
    } else if (choice.equals("keep-tier")) {
      LOG.log(Level.WARNING, "tier_on_conflict: laying the dirty blocks over {0}", file.name);
      rebind(file);
      originWriter.checkpoint(file, false);
    }
  }

  /** Gives the dirty blocks to whatever file now has their name. */
  private void rebind(TrackedFile file) throws IOException {
    FileStamp now;
    try (OriginFile handle = origin.open(file.name, Set.of(READ, WRITE, CREATE))) {
      handle.force(true);
      sync.forcePathTo(file.name);
      now = handle.stamp();
    }
    if (now == null) {
      throw new IOException(file.name + " was deleted while its conflict was being resolved");
    }
    TrackedFile other = detector.find(file.name, now.id());
    if (other != null && !other.equals(file)) {
      state.update(other, () -> other.set(Flag.ORPHANED, true));
      state.dropClean(other);
    }
    synchronized (state) {
      state.files.update(file, () -> file.set(Flag.ORPHANED, false));
      state.files.setId(file, now.id());
      file.fingerprint = SectorFingerprint.NONE;
      file.leastOriginSize = now.size();
    }
    detector.acceptStamp(file, now);
  }
}
