package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TrackedFile.BLOCKS;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.tier.internal.TrackedFile.Flag;
import io.arcstore.tier.internal.format.Bytes;
import io.arcstore.tier.internal.format.Witness;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.NoSuchFileException;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Takes files in hand and lets go of them, and tells what others did to them in between. */
final class Custody {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final long MOST_PROOF_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  /** Where a stamp comes from. */
  interface StampSource {
    @Nullable FileStamp read() throws IOException;
  }

  private final Origin origin;
  private final Ledger ledger;
  private final Scheduler scheduler;

  Custody(Origin origin, Ledger ledger, Scheduler scheduler) {
    this.origin = origin;
    this.ledger = ledger;
    this.scheduler = scheduler;
  }

  /** Returns whether two stamps differ at most as a chmod, a link or a rename makes them. */
  static boolean looksUnwritten(FileStamp before, FileStamp after) {
    return before.id().equals(after.id())
        && before.size() == after.size()
        && before.modified() == after.modified();
  }

  /** Returns the checksum of the sector at {@code position}, for a witness. */
  static int sample(OriginFile file, long position) throws IOException {
    ByteBuffer sector = ByteBuffer.allocate(Witness.BYTES);
    file.read(sector, position);
    return Bytes.checksum(sector.clear());
  }

  /** Returns whether {@code name} is, itself, a name of this file. */
  boolean leadsTo(String name, TrackedFile file) throws IOException {
    FileStamp stamp = name.isEmpty() ? null : origin.stamp(name);
    return stamp != null && stamp.id().equals(file.id());
  }

  /**
   * Adds a user to a file, once it is checked. The caller still owns {@code handle}.
   *
   * @return false if the file is no longer tracked
   */
  boolean enter(TrackedFile file, OriginFile handle) throws IOException {
    file.pen.lock();
    try {
      boolean held;
      synchronized (ledger) {
        if (!ledger.files.contains(file)) {
          return false;
        }
        held = file.users++ > 0;
        file.handle = handle;
      }
      boolean entered = false;
      try {
        check(file, held);
        entered = true;
      } finally {
        if (!entered) {
          removeUser(file);
        }
      }
      return true;
    } finally {
      file.pen.unlock();
    }
  }

  /** Undoes {@link #enter}. The caller then closes its handle. */
  void leave(TrackedFile file) throws IOException {
    file.pen.lock();
    try {
      boolean last;
      synchronized (ledger) {
        last = file.users == 1 && file.blocks > 0 && !file.nameless && file.conflict == null;
      }
      if (last && !prove(file, true)) {
        ledger.dropClean(file, 0, BLOCKS);
      }
      removeUser(file);
    } finally {
      file.pen.unlock();
    }
  }

  /**
   * Opens a file for the tier's own work, which holds its gate.
   *
   * @return what undoes this, or null if the file is no longer tracked
   */
  @Nullable Closeable hold(TrackedFile file, boolean write) throws IOException {
    OriginFile keeper;
    String name;
    synchronized (ledger) {
      if (file.is(Flag.DISOWNED)) {
        throw conflict(file, "may have been used or replaced without the tier");
      }
      if (!ledger.files.contains(file)) {
        return null;
      }
      keeper = file.nameless ? file.keeper : null;
      name = file.name;
      if (file.nameless && keeper == null) {
        throw new IOException(name + " was deleted, and cannot be opened for writing");
      }
    }
    if (keeper != null) {
      return enter(file, keeper) ? () -> leave(file) : null;
    }
    OriginFile handle;
    try {
      handle = origin.open(name, write ? Set.of(READ, WRITE) : Set.of(READ));
    } catch (NoSuchFileException e) {
      lose(file, "was deleted or renamed by others");
      return null;
    }
    boolean entered = false;
    try {
      if (!handle.id().equals(file.id())) {
        lose(file, "was replaced by others");
        return null;
      }
      entered = enter(file, handle);
      return entered ? () -> leave(file, handle) : null;
    } finally {
      if (!entered) {
        handle.close();
      }
    }
  }

  /** Undoes {@link #enter}, and closes the handle. */
  void leave(TrackedFile file, OriginFile handle) throws IOException {
    try (handle) {
      leave(file);
    }
  }

  /** Throws if a file's users may not read or write it. Needs the ledger's monitor. */
  static void requireUsable(TrackedFile file) throws IOException {
    if (file.users == 0) {
      throw new ClosedChannelException();
    }
    if (file.conflict != null) {
      throw new ConflictException(file);
    }
  }

  /**
   * Compares an open file with what we expect, and follows any change that it safely can. Needs the
   * pen, so that a change of ours that is still in flight was cut short.
   *
   * @param held whether we have had it open since the last comparison
   */
  void check(TrackedFile file, boolean held) throws IOException {
    FileStamp now = file.origin().stamp();
    if (now == null) {
      lose(file, "was deleted or replaced by others");
      return;
    }
    boolean plausible;
    Witness witness;
    synchronized (ledger) {
      boolean interrupted = file.is(Flag.IN_FLIGHT);
      if (!interrupted && now.equals(file.expected)) {
        file.conflict = null;
        if (!held && !file.is(Flag.PROVEN) && file.tagVersion != 0) {
          ledger.retag(file);
        }
        return;
      }
      if (file.dirtyBlocks == 0) {
        startOver(file, now);
        return;
      }
      plausible =
          interrupted ? now.size() >= file.leastOriginSize : looksUnwritten(file.expected, now);
      witness = held && !interrupted ? Witness.NONE : file.witness;
    }
    if (!plausible
        || (witness.exists() && !witness.allows(sample(file.origin(), witness.position())))) {
      throw conflict(file, "was changed by others");
    }
    adopt(file, now);
  }

  /** Takes the origin file as it is now to be what lies under the dirty blocks. */
  void adopt(TrackedFile file, FileStamp now) {
    synchronized (ledger) {
      ledger.dropClean(file, 0, BLOCKS);
      expect(file, now, Math.max(file.size, now.size()));
      ledger.retag(file);
      ledger.record(file);
    }
  }

  /**
   * Records that a file's expected stamp is proof, if it is.
   *
   * @param wait whether to wait for the file system's clock, if that is brief
   */
  boolean prove(TrackedFile file, boolean wait) {
    FileStamp stamp;
    synchronized (ledger) {
      if (file.is(Flag.PROVEN)) {
        return true;
      }
      stamp = file.expected;
    }
    long left = origin.nanosUntilProof(stamp);
    for (int tries = 0; wait && left > 0 && left <= MOST_PROOF_WAIT_NANOS && tries < 3; tries++) {
      scheduler.sleepUninterruptibly(left);
      left = origin.nanosUntilProof(stamp);
    }
    synchronized (ledger) {
      boolean busy = file.is(Flag.IN_FLIGHT) || file.isWriting();
      if (left > 0 || busy || !stamp.equals(file.expected)) {
        return false;
      }
      file.set(Flag.PROVEN, true);
      ledger.record(file);
      return true;
    }
  }

  /** Returns the stamp to report for a file whose origin's stamp is {@code real}. */
  @Nullable FileStamp disguise(TrackedFile file, FileStamp real, StampSource source)
      throws IOException {
    FileStamp known = knownStamp(file, real);
    if (known != null) {
      return known;
    }
    file.pen.lock(); // a change of ours may have come between the stamp and the comparison
    try {
      FileStamp again = source.read();
      if (again == null || !again.id().equals(real.id())) {
        return again;
      }
      known = knownStamp(file, again);
      synchronized (ledger) {
        return known != null
            ? known
            : new FileStamp(again.id(), again.size(), ledger.nonce(), -ledger.nextVersion());
      }
    } finally {
      file.pen.unlock();
    }
  }

  /** Marks a file as in conflict, and logs it if that is news. */
  void report(TrackedFile file, String what) {
    synchronized (ledger) {
      boolean isNews = file.conflict == null;
      file.conflict = what;
      if (isNews) {
        LOG.log(Level.ERROR, new ConflictException(file).getMessage());
      }
    }
  }

  /** Reports a conflict, and returns the exception that says so. */
  ConflictException conflict(TrackedFile file, String what) {
    synchronized (ledger) {
      report(file, what);
      return new ConflictException(file);
    }
  }

  private @Nullable FileStamp knownStamp(TrackedFile file, FileStamp real) {
    synchronized (ledger) {
      if (file.tagVersion == 0) {
        return real;
      }
      boolean unchanged =
          file.is(Flag.IN_FLIGHT)
              ? file.users > 0
              : real.equals(file.expected) && (file.users > 0 || file.is(Flag.PROVEN));
      return unchanged
          ? new FileStamp(real.id(), file.size, file.tagNonce, -file.tagVersion)
          : null;
    }
  }

  /** Deals with a file whose name no longer leads to it. */
  private void lose(TrackedFile file, String how) throws ConflictException {
    synchronized (ledger) {
      if (file.nameless) {
        return;
      }
      if (file.dirtyBlocks > 0) {
        throw conflict(file, how);
      }
      ledger.dropClean(file, 0, BLOCKS);
      ledger.unrecord(file);
    }
  }

  /** Forgets all that was known of a file that has no dirty blocks. */
  private void startOver(TrackedFile file, FileStamp now) {
    ledger.dropClean(file, 0, BLOCKS);
    expect(file, now, now.size());
    file.set(Flag.ANCHORED, false);
    file.leastOriginSize = 0;
    file.witness = Witness.NONE;
    file.tagVersion = 0;
    ledger.record(file);
  }

  private void expect(TrackedFile file, FileStamp now, long size) {
    file.promotions.clear();
    file.expected = now;
    file.size = file.truncatingTo == TrackedFile.NOT_TRUNCATING ? size : file.truncatingTo;
    file.originVersion = ledger.nextVersion();
    file.conflict = null;
    file.set(Flag.IN_FLIGHT, false);
    file.set(Flag.PROVEN, false);
  }

  private void removeUser(TrackedFile file) throws IOException {
    OriginFile keeper = null;
    synchronized (ledger) {
      if (--file.users == 0) {
        keeper = file.keeper;
        file.keeper = null;
        file.handle = null;
        ledger.forgetIfUnused(file);
      }
    }
    if (keeper != null) {
      keeper.close();
    }
  }
}
