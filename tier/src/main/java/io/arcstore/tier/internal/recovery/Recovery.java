package io.arcstore.tier.internal.recovery;

import static io.arcstore.tier.internal.state.TrackedFile.BLOCKS;
import static io.arcstore.tunables.internal.TierTunables.TIER_ON_CONFLICT;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.tier.internal.format.SectorFingerprint;
import io.arcstore.tier.internal.origin.ConflictException;
import io.arcstore.tier.internal.origin.ExternalChangeDetector;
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
import java.util.Set;

/**
 * Compares a replayed block map with the origin, before any other thread can see either. Each step
 * can be interrupted and repeated.
 */
public final class Recovery {
  private static final Logger LOG = System.getLogger("io.arcstore");

  private final Origin origin;
  private final TierState state;
  private final ExternalChangeDetector detector;
  private final OriginWriter originWriter;

  public Recovery(
      Origin origin, TierState state, ExternalChangeDetector detector, OriginWriter originWriter) {
    this.origin = origin;
    this.state = state;
    this.detector = detector;
    this.originWriter = originWriter;
  }

  /**
   * Removes from a block map what cannot be trusted.
   *
   * @param rebooted whether unforced writes may have been lost
   * @param moved whether the origin is in another place than it was
   * @param marked whether the origin has its marker
   */
  public static void dropUntrusted(BlockMap map, boolean rebooted, boolean moved, boolean marked) {
    for (TrackedFile file : map.files.all()) {
      if (rebooted && file.is(Flag.UNSYNCED)) {
        file.set(Flag.CHANGING, true);
      }
      if (!file.isTruncating()) {
        file.size = Math.max(file.size, file.expected.size()); // after a write around the tier
      }
      boolean idle =
          file.is(Flag.STAMP_TRUSTED)
              && !file.is(Flag.CHANGING)
              && !file.is(Flag.UNLINKING)
              && file.alias.isEmpty();
      for (int entry : idle && !moved ? new int[0] : map.entriesOf(file, 0, BLOCKS)) {
        if (!map.residents.isDirty(entry)) {
          map.remove(entry);
        }
      }
      // Before its first force, a power cut may even have brought back an older file with its id.
      if (file.blocks == 0 || (rebooted && !file.is(Flag.DURABLE))) {
        map.remove(file);
      } else if (file.dirtyBlocks > 0 && !marked) {
        map.files.update(file, () -> file.set(Flag.ORPHANED, true));
      }
      file.bypassWrites = file.is(Flag.UNSYNCED) ? 1 : 0;
    }
  }

  /** Checks each file that has dirty blocks. The others are checked when they are opened. */
  public void reconcile() throws IOException {
    for (TrackedFile file : state.allFiles()) {
      if (file.dirtyBlocks > 0) {
        findName(file);
      }
    }
    for (TrackedFile file : state.allFiles()) {
      if (file.dirtyBlocks > 0) {
        try {
          originWriter.checkpoint(file, false);
        } catch (ConflictException reported) {
          resolve(file);
        } catch (IOException e) { // it is checked when it is opened, and must not block the others
          LOG.log(Level.WARNING, "the tier cannot sync " + file.name + ", and will try again", e);
        }
      }
    }
    state.journal.force();
  }

  /** Finds out how far a rename or a deletion got, and makes that outlive a power cut. */
  private void findName(TrackedFile file) throws IOException {
    if (file.alias.isEmpty() && !file.is(Flag.UNLINKING)) {
      return;
    }
    originWriter.forcePathTo(file.name);
    originWriter.forcePathTo(file.alias);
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
    if (choice.equals("keep-origin")) {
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
      originWriter.forcePathTo(file.name);
      now = handle.stamp();
    }
    if (now == null) {
      throw new IOException(file.name + " was deleted while its conflict was being resolved");
    }
    synchronized (state) {
      TrackedFile other = state.files.withId(now.id());
      if (other != null && !other.equals(file)) {
        state.update(other, () -> other.set(Flag.ORPHANED, true));
        state.dropClean(other, 0, BLOCKS);
      }
      state.files.update(
          file,
          () -> {
            file.expected = now;
            file.set(Flag.ORPHANED, false);
          });
      file.fingerprint = SectorFingerprint.NONE;
      file.leastOriginSize = now.size();
      detector.acceptStamp(file, now);
    }
  }
}
