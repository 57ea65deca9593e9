package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TrackedFile.BLOCKS;
import static io.arcstore.tunables.internal.TierTunables.TIER_ON_CONFLICT;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.tier.internal.TrackedFile.Flag;
import io.arcstore.tier.internal.format.Witness;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.Set;

/**
 * Squares a replayed mapping with the origin, before any other thread can see either. Each step can
 * be cut short and taken again.
 */
final class Recovery {
  private static final Logger LOG = System.getLogger("io.arcstore");

  private final Parts parts;
  private final Ledger ledger;
  private final Custody custody;

  Recovery(Parts parts) {
    this.parts = parts;
    ledger = parts.ledger();
    custody = parts.custody();
  }

  /**
   * Removes from a mapping what cannot be trusted.
   *
   * @param rebooted whether unforced writes may have been lost
   * @param moved whether the origin is in another place than it was
   * @param marked whether the origin has its marker
   */
  static void weed(Mapping mapping, boolean rebooted, boolean moved, boolean marked) {
    for (TrackedFile file : mapping.files.all()) {
      if (rebooted && file.is(Flag.TOUCHED)) {
        file.set(Flag.IN_FLIGHT, true);
      }
      if (file.truncatingTo == TrackedFile.NOT_TRUNCATING) {
        file.size = Math.max(file.size, file.expected.size()); // after a write past the tier
      }
      boolean atRest =
          file.is(Flag.PROVEN)
              && !file.is(Flag.IN_FLIGHT)
              && !file.is(Flag.LEAVING)
              && file.alias.isEmpty();
      for (int entry : atRest && !moved ? new int[0] : mapping.entriesOf(file, 0, BLOCKS)) {
        if (!mapping.residents.isDirty(entry)) {
          mapping.remove(entry);
        }
      }
      // Before its first force, a power cut may even have brought back an older file with its id.
      if (file.blocks == 0 || (rebooted && !file.is(Flag.ANCHORED))) {
        mapping.remove(file);
      } else if (file.dirtyBlocks > 0 && !marked) {
        mapping.files.update(file, () -> file.set(Flag.DISOWNED, true));
      }
      file.passes = file.is(Flag.TOUCHED) ? 1 : 0;
    }
  }

  /** Checks each file that has dirty blocks. The others are checked when they are opened. */
  void reconcile() throws IOException {
    for (TrackedFile file : ledger.files.all()) {
      if (file.dirtyBlocks > 0) {
        findName(file);
      }
    }
    for (TrackedFile file : ledger.files.all()) {
      if (file.dirtyBlocks > 0 && ledger.files.contains(file)) {
        try {
          parts.originWriter().settle(file, false);
        } catch (ConflictException reported) {
          resolve(file);
        } catch (IOException e) { // it is checked when it is opened, and must not block the others
          LOG.log(Level.WARNING, "the tier cannot settle " + file.name + ", and will try again", e);
        }
      }
    }
    ledger.journal.force();
  }

  /** Finds out how far a rename or a deletion got, and makes that outlive a power cut. */
  private void findName(TrackedFile file) throws IOException {
    if (file.alias.isEmpty() && !file.is(Flag.LEAVING)) {
      return;
    }
    parts.originWriter().forcePathTo(file.name);
    parts.originWriter().forcePathTo(file.alias);
    boolean stayed = custody.leadsTo(file.name, file);
    String name = !stayed && custody.leadsTo(file.alias, file) ? file.alias : file.name;
    boolean deleted = !stayed && file.is(Flag.LEAVING);
    synchronized (ledger) {
      file.set(Flag.LEAVING, false);
      if (deleted) {
        ledger.unrecord(file);
      } else {
        ledger.files.update(
            file,
            () -> {
              file.name = name;
              file.alias = "";
            });
        ledger.record(file);
      }
    }
  }

  private void resolve(TrackedFile file) throws IOException {
    String choice = ledger.setting(TIER_ON_CONFLICT);
    if (choice.equals("keep-origin")) {
      LOG.log(Level.WARNING, "tier_on_conflict: discarding the dirty blocks of {0}", file.name);
      ledger.unrecord(file);
    } else if (choice.equals("keep-tier")) {
      LOG.log(Level.WARNING, "tier_on_conflict: laying the dirty blocks over {0}", file.name);
      rebind(file);
      parts.originWriter().settle(file, false);
    }
  }

  /** Gives the dirty blocks to whatever file now has their name. */
  private void rebind(TrackedFile file) throws IOException {
    FileStamp now;
    try (OriginFile handle = parts.origin().open(file.name, Set.of(READ, WRITE, CREATE))) {
      handle.force(true);
      parts.originWriter().forcePathTo(file.name);
      now = handle.stamp();
    }
    if (now == null) {
      throw new IOException(file.name + " was deleted while its conflict was being resolved");
    }
    synchronized (ledger) {
      TrackedFile rival = ledger.files.withId(now.id());
      if (rival != null && !rival.equals(file)) {
        ledger.files.update(rival, () -> rival.set(Flag.DISOWNED, true));
        ledger.record(rival);
        ledger.dropClean(rival, 0, BLOCKS);
      }
      ledger.files.update(
          file,
          () -> {
            file.expected = now;
            file.set(Flag.DISOWNED, false);
          });
      file.witness = Witness.NONE;
      file.leastOriginSize = now.size();
      custody.adopt(file, now);
    }
  }
}
