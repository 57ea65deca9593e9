package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TrackedFile.BLOCKS;
import static io.arcstore.tier.internal.TrackedFile.NOT_TRUNCATING;

import io.arcstore.tier.internal.TrackedFile.Flag;
import io.arcstore.tier.internal.format.Bytes;
import io.arcstore.tier.internal.format.Witness;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Stamps;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;

/**
 * Every change that the tier makes to the contents of an origin file, each announced in the journal
 * so that recovery knows it for ours.
 */
final class OriginWriter {
  private static final int ZEROS = Bytes.checksum(ByteBuffer.allocate(Witness.BYTES));

  private interface Change {
    void apply(OriginFile file) throws IOException;
  }

  private final Origin origin;
  private final Ledger ledger;
  private final Custody custody;
  private final Marker marker;

  OriginWriter(Origin origin, Ledger ledger, Custody custody, Marker marker) {
    this.origin = origin;
    this.ledger = ledger;
    this.custody = custody;
    this.marker = marker;
  }

  /** Forces the journal. A failed device does not matter while it holds nothing dirty. */
  void commit() throws IOException {
    if (marker.isPresent()) {
      ledger.journal.force();
    } else {
      ledger.journal.forceIfAble();
    }
  }

  /** Writes a user's bytes past the tier. None of them is in a dirty block. */
  void pass(TrackedFile file, ByteBuffer source, long position) throws IOException {
    if (takeWitness(file)) {
      commit();
    }
    try {
      change(
          file,
          position,
          position + source.remaining(),
          handle -> {
            retagIfTagged(file);
            handle.write(source, position);
          });
    } finally {
      passed(file);
    }
  }

  /** Writes dirty blocks back, under a witness that allows for them. */
  void writeBack(TrackedFile file, ByteBuffer source, long position) throws IOException {
    change(file, 0, 0, handle -> handle.write(source, position));
  }

  /** Brings the origin file up to the length that its dirty blocks give it, without a force. */
  void extend(TrackedFile file) throws IOException {
    if (!isShort(file)) {
      return;
    }
    file.pen.lock();
    try {
      long last;
      synchronized (ledger) {
        if (!isShort(file)) {
          return; // a flush has just put the last byte there
        }
        last = file.size - 1;
        long hole = (file.expected.size() + Witness.BYTES - 1) & -Witness.BYTES;
        if (!file.witness.exists() && hole <= last) {
          file.witness = new Witness(hole, ZEROS, ZEROS);
        }
      }
      change(file, 0, 0, handle -> handle.write(ByteBuffer.allocate(1), last));
    } finally {
      file.pen.unlock();
    }
  }

  /**
   * Shortens a file. The dirty blocks that go with it stay on record until the origin's disk has
   * the new length, lest a crash uncover the old bytes beneath them. Needs the gate, and the block
   * that is cut in two to be clean.
   */
  void truncate(TrackedFile file, long size) throws IOException {
    synchronized (ledger) {
      file.truncatingTo = size;
      file.size = size;
      file.leastOriginSize = Math.min(file.leastOriginSize, size);
      file.set(Flag.PROVEN, false);
      file.promotions.clear();
      retagIfTagged(file);
      ledger.record(file);
    }
    finishTruncation(file);
  }

  /** Carries out a truncation that was begun, perhaps before a failure or a crash. */
  void finishTruncation(TrackedFile file) throws IOException {
    if (truncatingTo(file) == NOT_TRUNCATING) {
      return;
    }
    file.gate.lock();
    try {
      long size = truncatingTo(file);
      if (size != NOT_TRUNCATING) {
        cut(file, size);
      }
    } finally {
      file.gate.unlock();
    }
  }

  /**
   * Makes all that dirty blocks rest on outlive a power cut: the file, and writes past the tier.
   */
  void secure(TrackedFile file) throws IOException {
    boolean anchored;
    boolean pending;
    synchronized (ledger) {
      anchored = file.is(Flag.ANCHORED);
      pending = file.passes != file.forcedPasses;
    }
    if (!anchored) {
      anchor(file);
    } else if (pending) {
      force(file);
    }
  }

  /** Gives dirty blocks a witness, if after a power cut the file's stamp would say nothing. */
  void witnessIfTouched(TrackedFile file) throws IOException {
    synchronized (ledger) {
      if (!file.is(Flag.TOUCHED)) {
        return;
      }
    }
    takeWitness(file);
  }

  /** Forces the origin file. */
  void force(TrackedFile file) throws IOException {
    long passes;
    synchronized (ledger) {
      passes = file.passes;
    }
    try {
      file.origin().force(true);
    } catch (IOException e) {
      synchronized (ledger) {
        if (passes > file.forcedPasses) {
          file.unreportedFailure = e;
        }
      }
      throw e;
    }
    synchronized (ledger) {
      file.forcedPasses = Math.max(file.forcedPasses, passes);
    }
  }

  /** Forces the directories on the way to a name. */
  void forcePathTo(String name) throws IOException {
    for (int end = name.lastIndexOf('/'); end > 0; end = name.lastIndexOf('/', end - 1)) {
      forceDirectoryIfThere(name.substring(0, end));
    }
    origin.forceDirectory("");
  }

  /** Forces a directory, unless it has been deleted since it held a name of ours. */
  void forceDirectoryIfThere(String name) throws IOException {
    try {
      origin.forceDirectory(name);
    } catch (NoSuchFileException deleted) {
      origin.forceDirectory("");
    }
  }

  /** Returns whether {@link #settle} has anything to do. Needs the ledger's monitor. */
  static boolean isUnsettled(TrackedFile file) {
    return file.recorded
        && file.conflict == null
        && (!file.is(Flag.ANCHORED) || file.is(Flag.TOUCHED) || needsWriting(file));
  }

  /**
   * Brings a file to rest, so that its stamp alone tells, even after a power cut, whether others
   * have changed it.
   *
   * @param closing whether to wait for its stamp to be proof, and to give dirty blocks a witness
   */
  void settle(TrackedFile file, boolean closing) throws IOException {
    file.gate.lock();
    try (Closeable held = custody.hold(file, needsWritingNow(file))) {
      if (held == null) {
        return;
      }
      finishTruncation(file);
      if (needsWritingNow(file)) {
        extend(file);
      }
      forceAndRecord(file);
      if (closing) {
        takeWitness(file);
      }
      custody.prove(file, closing);
    } finally {
      file.gate.unlock();
    }
  }

  private void forceAndRecord(TrackedFile file) throws IOException {
    long changes;
    long size;
    boolean anchored;
    synchronized (ledger) {
      if (!isUnsettled(file)) {
        return;
      }
      changes = file.changes;
      size = file.expected.size();
      anchored = file.is(Flag.ANCHORED);
    }
    if (anchored) {
      force(file);
    } else {
      anchor(file);
    }
    synchronized (ledger) {
      file.leastOriginSize = size;
      if (file.changes == changes && !file.is(Flag.IN_FLIGHT) && !file.isWriting()) {
        file.set(Flag.TOUCHED, false);
      }
      ledger.record(file);
    }
  }

  /** Samples the origin under a dirty block, if there is one and no witness. Returns if it did. */
  private boolean takeWitness(TrackedFile file) throws IOException {
    if (blockToWitness(file) < 0) {
      return false;
    }
    file.gate.lock();
    try {
      long block = blockToWitness(file);
      if (block < 0) {
        return false;
      }
      secure(file); // the sample must be what the disk has
      long position = block * ledger.geometry.blockBytes();
      int checksum = Custody.sample(file.origin(), position);
      synchronized (ledger) {
        file.witness = new Witness(position, checksum, checksum);
        ledger.record(file);
      }
      return true;
    } finally {
      file.gate.unlock();
    }
  }

  private long blockToWitness(TrackedFile file) {
    synchronized (ledger) {
      boolean wanted = file.recorded && file.dirtyBlocks > 0 && !file.witness.exists();
      return wanted ? ledger.mapping.dirtyBlocks(file, 0, BLOCKS, 1)[0] : -1;
    }
  }

  private void anchor(TrackedFile file) throws IOException {
    file.gate.lock();
    try {
      String name;
      long size;
      synchronized (ledger) {
        name = file.nameless ? "" : file.name;
        size = file.expected.size();
      }
      force(file);
      forcePathTo(name);
      synchronized (ledger) {
        file.leastOriginSize = Math.min(size, file.size);
        file.set(Flag.ANCHORED, true);

        ledger.record(file);
      }
    } finally {
      file.gate.unlock();
    }
  }

  private void cut(TrackedFile file, long size) throws IOException {
    boolean done = false;
    try {
      commit();
      change(file, size, Long.MAX_VALUE, handle -> handle.truncate(size));
      extend(file); // if a power cut has left it shorter still
      if (isRecorded(file)) {
        force(file);
      } else {
        passed(file);
      }
      done = true;
    } finally {
      synchronized (ledger) {
        if (done || file.dirtyBlocks == 0) { // with nothing dirty, the origin's word goes
          for (int entry : ledger.mapping.entriesOf(file, ledger.geometry.blockOf(size), BLOCKS)) {
            ledger.drop(entry);
          }
          file.promotions.clear();
          file.truncatingTo = NOT_TRUNCATING;
          file.size = done ? size : file.expected.size();
          file.passes += done ? 0 : 1;
          announceNewContents(file);
          ledger.record(file);
        } else {
          file.inDoubt = true; // a restart may find the intent or not, so neither length is shown
        }
      }
    }
  }

  /** Makes one change, which may alter the bytes from {@code from} up to {@code to} at will. */
  private void change(TrackedFile file, long from, long to, Change change) throws IOException {
    file.pen.lock();
    try {
      custody.check(file, true);
      boolean mustCommit;
      synchronized (ledger) {
        mustCommit = !file.is(Flag.TOUCHED);
        if (file.witness.overlaps(from, to)) {
          file.witness = Witness.NONE;
          mustCommit = true;
        }
        file.set(Flag.TOUCHED, true);
        file.set(Flag.IN_FLIGHT, true);
        file.set(Flag.PROVEN, false);
        file.changes++;
        ledger.record(file);
      }
      try {
        if (mustCommit) {
          commit();
        }
        boolean unannounced = ledger.journal.hasFailed();
        if (unannounced && !file.stampOutdated) {
          // In the place of TOUCHED: a device that came back would take its clean blocks for
          // current.
          Stamps.outdate(file.origin(), file.name, 0);
        }
        file.stampOutdated = unannounced;
        change.apply(file.origin());
      } finally {
        restamp(file);
      }
    } finally {
      file.pen.unlock();
    }
  }

  private void restamp(TrackedFile file) throws IOException {
    FileStamp now;
    try {
      now = file.origin().stamp();
      if (now == null) {
        now = new FileStamp(file.id(), file.origin().size(), 0, 0);
      }
    } catch (IOException e) {
      file.inDoubt = true;
      throw e;
    }
    synchronized (ledger) {
      file.expected = now;
      file.set(Flag.IN_FLIGHT, false);
      file.changes++;
      ledger.record(file);
    }
  }

  private void passed(TrackedFile file) {
    synchronized (ledger) {
      file.passes++;
      announceNewContents(file);
    }
  }

  private void announceNewContents(TrackedFile file) {
    file.originVersion = ledger.nextVersion();
    if (file.dirtyBlocks == 0) {
      file.tagVersion = 0;
    } else {
      ledger.retag(file);
    }
  }

  private void retagIfTagged(TrackedFile file) {
    synchronized (ledger) {
      if (file.tagVersion != 0) {
        ledger.retag(file);
      }
    }
  }

  private static boolean needsWriting(TrackedFile file) {
    return file.truncatingTo != NOT_TRUNCATING || file.expected.size() < file.size;
  }

  /** A crash may have lost an extension, which shows only once the file has been checked. */
  private boolean needsWritingNow(TrackedFile file) {
    synchronized (ledger) {
      return needsWriting(file) || (file.is(Flag.IN_FLIGHT) && file.dirtyBlocks > 0);
    }
  }

  private boolean isShort(TrackedFile file) {
    synchronized (ledger) {
      return file.expected.size() < file.size;
    }
  }

  private boolean isRecorded(TrackedFile file) {
    synchronized (ledger) {
      return file.recorded;
    }
  }

  private long truncatingTo(TrackedFile file) {
    synchronized (ledger) {
      return file.truncatingTo;
    }
  }
}
