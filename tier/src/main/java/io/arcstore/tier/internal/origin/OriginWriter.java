package io.arcstore.tier.internal.origin;

import static io.arcstore.tier.internal.state.TrackedFile.BLOCKS;
import static io.arcstore.tier.internal.state.TrackedFile.NOT_TRUNCATING;

import io.arcstore.tier.internal.format.SectorFingerprint;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Stamps;
import io.arcstore.vdev.internal.format.Checksums;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;

/**
 * Makes every change to the contents of an origin file. Each is journaled first, so that recovery
 * does not take it for another program's.
 */
public final class OriginWriter {
  private static final int ZEROS = Checksums.crc32c(ByteBuffer.allocate(SectorFingerprint.BYTES));

  private interface Change {
    void apply(OriginFile file) throws IOException;
  }

  private final Origin origin;
  private final TierState state;
  private final ExternalChangeDetector detector;
  private final OpenFiles openFiles;
  private final DirtyMarker marker;

  public OriginWriter(
      Origin origin,
      TierState state,
      ExternalChangeDetector detector,
      OpenFiles openFiles,
      DirtyMarker marker) {
    this.origin = origin;
    this.state = state;
    this.detector = detector;
    this.openFiles = openFiles;
    this.marker = marker;
  }

  /** Forces the journal. A failed device does not matter while it holds nothing dirty. */
  public void syncJournal() throws IOException {
    if (marker.isPresent()) {
      state.journal.force();
    } else {
      state.journal.forceIfAble();
    }
  }

  /** Writes a user's bytes around the tier. None of them is in a dirty block. */
  public void bypass(TrackedFile file, ByteBuffer source, long position) throws IOException {
    if (takeFingerprint(file)) {
      syncJournal();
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
      countBypassWrite(file);
    }
  }

  /** Writes dirty blocks back, under a fingerprint that allows for them. */
  void writeBack(TrackedFile file, ByteBuffer source, long position) throws IOException {
    change(file, 0, 0, handle -> handle.write(source, position));
  }

  /** Brings the origin file up to the length that its dirty blocks give it, without a force. */
  public void extend(TrackedFile file) throws IOException {
    if (!isShort(file)) {
      return;
    }
    file.originWriteLock.lock();
    try {
      long last;
      synchronized (state) {
        if (!isShort(file)) {
          return; // a flush has just put the last byte there
        }
        last = file.size - 1;
        long hole = (file.expected.size() + SectorFingerprint.BYTES - 1) & -SectorFingerprint.BYTES;
        if (!file.fingerprint.exists() && hole <= last) {
          file.fingerprint = new SectorFingerprint(hole, ZEROS, ZEROS);
        }
      }
      change(file, 0, 0, handle -> handle.write(ByteBuffer.allocate(1), last));
    } finally {
      file.originWriteLock.unlock();
    }
  }

  /**
   * Shortens a file. The dirty blocks that go with it stay on record until the origin's disk has
   * the new length, or a crash would uncover the old bytes beneath them. Needs the flush lock, and
   * the block that is cut in two to be clean.
   */
  public void truncate(TrackedFile file, long size) throws IOException {
    synchronized (state) {
      file.truncatingTo = size;
      file.size = size;
      file.leastOriginSize = Math.min(file.leastOriginSize, size);
      file.set(Flag.STAMP_TRUSTED, false);
      file.promotions.clear();
      retagIfTagged(file);
      state.record(file);
    }
    finishTruncation(file);
  }

  /** Carries out a truncation that was begun, perhaps before a failure or a crash. */
  public void finishTruncation(TrackedFile file) throws IOException {
    if (!file.isTruncating()) {
      return;
    }
    file.flushLock.lock();
    try {
      if (file.isTruncating()) {
        truncateOrigin(file, file.truncatingTo);
      }
    } finally {
      file.flushLock.unlock();
    }
  }

  /** Syncs what dirty blocks depend on: the file's existence, and writes around the tier. */
  public void syncIfNeeded(TrackedFile file) throws IOException {
    if (!file.is(Flag.DURABLE)) {
      syncFileAndPath(file);
    } else if (file.bypassWrites != file.syncedBypassWrites) {
      force(file);
    }
  }

  /** Forces the origin file. */
  public void force(TrackedFile file) throws IOException {
    long bypassWrites = file.bypassWrites;
    try {
      file.origin().force(true);
    } catch (IOException e) {
      synchronized (state) {
        if (bypassWrites > file.syncedBypassWrites) {
          file.unreportedFailure = e;
        }
      }
      throw e;
    }
    synchronized (state) {
      file.syncedBypassWrites = Math.max(file.syncedBypassWrites, bypassWrites);
    }
  }

  /** Forces the directories on the way to a name. */
  public void forcePathTo(String name) throws IOException {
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

  /** Returns whether {@link #checkpoint} has anything to do. */
  public static boolean needsCheckpoint(TrackedFile file) {
    return file.recorded
        && file.conflict == null
        && (!file.is(Flag.DURABLE) || file.is(Flag.UNSYNCED) || needsWriting(file));
  }

  /**
   * Syncs a file and journals its stamp, so that the stamp alone tells, even after a power cut,
   * whether others have changed it.
   *
   * @param closing whether to wait until its stamp can be trusted, and to give dirty blocks a
   *     fingerprint
   */
  public void checkpoint(TrackedFile file, boolean closing) throws IOException {
    file.flushLock.lock();
    try (Closeable held = openFiles.openForTier(file, mayNeedWriting(file))) {
      if (held == null) {
        return;
      }
      finishTruncation(file);
      if (mayNeedWriting(file)) {
        extend(file);
      }
      forceAndRecord(file);
      if (closing) {
        takeFingerprint(file);
      }
      detector.trustStamp(file, closing);
    } finally {
      file.flushLock.unlock();
    }
  }

  private void forceAndRecord(TrackedFile file) throws IOException {
    long changes;
    long size;
    synchronized (state) {
      if (!needsCheckpoint(file)) {
        return;
      }
      changes = file.changes;
      size = file.expected.size();
    }
    if (file.is(Flag.DURABLE)) {
      force(file);
    } else {
      syncFileAndPath(file);
    }
    synchronized (state) {
      file.leastOriginSize = size;
      if (file.changes == changes && !file.is(Flag.CHANGING) && !file.isWriting()) {
        file.set(Flag.UNSYNCED, false);
      }
      state.record(file);
    }
  }

  /**
   * Samples the origin under a dirty block, if there is one and no fingerprint. Returns if it did.
   */
  public boolean takeFingerprint(TrackedFile file) throws IOException {
    if (blockToFingerprint(file) < 0) {
      return false;
    }
    file.flushLock.lock();
    try {
      long block = blockToFingerprint(file);
      if (block < 0) {
        return false;
      }
      syncIfNeeded(file); // the sample must be what the disk has
      long position = block * state.layout.blockBytes();
      int checksum = SectorFingerprint.sample(file.origin(), position);
      synchronized (state) {
        file.fingerprint = new SectorFingerprint(position, checksum, checksum);
        state.record(file);
      }
      return true;
    } finally {
      file.flushLock.unlock();
    }
  }

  private long blockToFingerprint(TrackedFile file) {
    synchronized (state) {
      boolean wanted = file.recorded && file.dirtyBlocks > 0 && !file.fingerprint.exists();
      return wanted ? state.map.dirtyBlocks(file, 0, BLOCKS, 1)[0] : -1;
    }
  }

  private void syncFileAndPath(TrackedFile file) throws IOException {
    file.flushLock.lock();
    try {
      String name = file.nameless ? "" : file.name;
      long size = file.expected.size();
      force(file);
      forcePathTo(name);
      synchronized (state) {
        file.leastOriginSize = Math.min(size, file.size);
        file.set(Flag.DURABLE, true);
        state.record(file);
      }
    } finally {
      file.flushLock.unlock();
    }
  }

  private void truncateOrigin(TrackedFile file, long size) throws IOException {
    boolean done = false;
    try {
      syncJournal();
      change(file, size, Long.MAX_VALUE, handle -> handle.truncate(size));
      extend(file); // if a power cut has left it shorter still
      if (file.recorded) {
        force(file);
      } else {
        countBypassWrite(file);
      }
      done = true;
    } finally {
      synchronized (state) {
        if (done || file.dirtyBlocks == 0) { // with nothing dirty, the origin's length counts
          for (int entry : state.map.entriesOf(file, state.layout.blockOf(size), BLOCKS)) {
            state.drop(entry);
          }
          file.promotions.clear();
          file.truncatingTo = NOT_TRUNCATING;
          file.size = done ? size : file.expected.size();
          file.bypassWrites += done ? 0 : 1;
          markContentsChanged(file);
          state.record(file);
        } else {
          file.lengthUnknown =
              true; // a restart may find the intent or not, so neither length is shown
        }
      }
    }
  }

  /** Makes one change, which may alter the bytes from {@code from} up to {@code to} at will. */
  private void change(TrackedFile file, long from, long to, Change change) throws IOException {
    file.originWriteLock.lock();
    try {
      detector.check(file, true);
      boolean mustSync;
      synchronized (state) {
        mustSync = !file.is(Flag.UNSYNCED);
        if (file.fingerprint.overlaps(from, to)) {
          file.fingerprint = SectorFingerprint.NONE;
          mustSync = true;
        }
        file.set(Flag.UNSYNCED, true);
        file.set(Flag.CHANGING, true);
        file.set(Flag.STAMP_TRUSTED, false);
        file.changes++;
        state.record(file);
      }
      try {
        if (mustSync) {
          syncJournal();
        }
        boolean unjournaled = state.journal.hasFailed();
        if (unjournaled && !file.stampOutdated) {
          // The journal cannot record UNSYNCED. If the device came back, only a changed stamp
          // would keep it from serving its clean blocks.
          Stamps.outdate(file.origin(), file.name, 0);
        }
        file.stampOutdated = unjournaled;
        change.apply(file.origin());
      } finally {
        restamp(file);
      }
    } finally {
      file.originWriteLock.unlock();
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
      file.lengthUnknown = true;
      throw e;
    }
    synchronized (state) {
      file.expected = now;
      file.set(Flag.CHANGING, false);
      file.changes++;
      state.record(file);
    }
  }

  private void countBypassWrite(TrackedFile file) {
    synchronized (state) {
      file.bypassWrites++;
      markContentsChanged(file);
    }
  }

  private void markContentsChanged(TrackedFile file) {
    file.originVersion = state.nextVersion();
    if (file.dirtyBlocks == 0) {
      file.tagVersion = 0;
    } else {
      state.retag(file);
    }
  }

  private void retagIfTagged(TrackedFile file) {
    synchronized (state) {
      if (file.tagVersion != 0) {
        state.retag(file);
      }
    }
  }

  private static boolean needsWriting(TrackedFile file) {
    return file.isTruncating() || isShort(file);
  }

  /** A crash may have lost an extension, which shows only once the file has been checked. */
  private static boolean mayNeedWriting(TrackedFile file) {
    return needsWriting(file) || (file.is(Flag.CHANGING) && file.dirtyBlocks > 0);
  }

  private static boolean isShort(TrackedFile file) {
    return file.expected.size() < file.size;
  }
}
