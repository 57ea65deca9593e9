package io.arcstore.tier.internal.origin;

import static io.arcstore.tier.internal.state.TrackedFile.BLOCKS;
import static io.arcstore.tier.internal.state.TrackedFile.NOT_TRUNCATING;

import io.arcstore.tier.internal.format.SectorFingerprint;
import io.arcstore.tier.internal.state.BlockStore;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.IoClass;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Stamps;
import io.arcstore.vdev.internal.format.Checksums;
import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;

/**
 * Makes every change to the contents of an origin file. Each is journaled first, so that recovery
 * does not take it for another program's.
 */
public final class OriginWriter {
  private static final int ZEROS = Checksums.crc32c(ByteBuffer.allocate(SectorFingerprint.BYTES));

  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final int MOST_STORE_ATTEMPTS = 100;

  private interface Change {
    void apply(OriginFile file) throws IOException;
  }

  private final TierState state;
  private final ExternalChangeDetector detector;
  private final OpenFiles openFiles;
  private final DirtyMarker marker;
  private final BlockStore store;
  private final OriginSync sync;

  public OriginWriter(
      TierState state,
      ExternalChangeDetector detector,
      OpenFiles openFiles,
      DirtyMarker marker,
      BlockStore store,
      OriginSync sync) {
    this.state = state;
    this.detector = detector;
    this.openFiles = openFiles;
    this.marker = marker;
    this.store = store;
    this.sync = sync;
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
  public void bypass(TrackedFile file, ByteBuffer source, long position, IoClass ioClass)
      throws IOException {
    if (takeFingerprint(file)) {
      syncJournal();
    }
    long failures = sync.failures(file);
    try {
      write(
          file,
          position,
          position + source.remaining(),
          handle -> {
            markWrittenIfTagged(file);
            handle.write(source, position, ioClass);
          });
    } finally {
      sync.countUserWrite(file, failures);
      markContentsChanged(file);
    }
  }

  /**
   * Writes dirty blocks back, under a fingerprint that allows for them. A background write may wait
   * long in the origin's queue, so users can change other parts of the file meanwhile.
   */
  void writeBack(TrackedFile file, ByteBuffer source, long position, IoClass ioClass)
      throws IOException {
    write(
        file,
        0,
        0,
        handle -> {
          if (position + source.remaining() > file.expected.size()) {
            handle.write(
                source, position); // under the lock, or an extension could zero its last byte
            return;
          }
          file.writingBack = true;
          file.originWriteLock.unlock();
          try {
            handle.write(source, position, ioClass);
          } finally {
            file.originWriteLock.lock();
            file.writingBack = false;
          }
        });
  }

  /**
   * Gives a file that has been flushed the time of its last write. Not sooner, or a backup tool
   * could take two different states of the file for one. A file that holds a lock must wait for its
   * close.
   */
  public void restoreModified(TrackedFile file) throws IOException {
    if (!file.modifiedPending
        || file.dirtyBlocks > 0
        || file.nameless
        || state.journal.hasFailed()) {
      return;
    }
    change(
        file,
        0,
        0,
        handle -> {
          file.modifiedPending = false;
          try {
            if (file.tagVersion != 0 && !handle.setModified(file.modified)) {
              file.modifiedPending = true;
            }
          } catch (IOException e) { // only its owner may set a file's times
            LOG.log(Level.DEBUG, file.name + " keeps the time of its flush", e);
          }
        });
  }

  /** Runs a change of a file's mode, owner, times or links, which then counts as our own. */
  void changeAttributes(TrackedFile file, Namespace.Action action) throws IOException {
    file.originWriteLock.lock();
    try {
      long before = file.expected.modified();
      change(file, 0, 0, handle -> action.run());
      synchronized (state) {
        if (file.expected.modified() != before) {
          file.modified = file.expected.modified();
          file.modifiedPending = false;
          state.record(file);
        }
      }
    } finally {
      file.originWriteLock.unlock();
    }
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
      write(file, 0, 0, handle -> handle.write(ByteBuffer.allocate(1), last));
    } finally {
      file.originWriteLock.unlock();
    }
  }

  /**
   * Shortens a file. The dirty blocks that go with it stay in the journal until the origin's disk
   * has the new length, or a crash would uncover the old bytes beneath them. Nothing is flushed, so
   * this works on a full origin. The caller holds the flush lock.
   */
  public void truncate(TrackedFile file, long size) throws IOException {
    synchronized (state) {
      file.truncatingTo = size;
      file.size = size;
      file.leastOriginSize = Math.min(file.leastOriginSize, size);
      file.set(Flag.STAMP_TRUSTED, false);
      file.promotions.clear();
      markWrittenIfTagged(file);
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

  /** Returns whether {@link #checkpoint} has anything to do. */
  public static boolean needsCheckpoint(TrackedFile file) {
    return file.recorded
        && file.conflict == null
        && (!file.is(Flag.DURABLE)
            || (file.is(Flag.UNSYNCED) && file.originSyncFailures == 0 && !file.timesVolatile)
            || needsWriting(file));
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
      if (closing) {
        restoreModified(file);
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
    if (!needsCheckpoint(file)) {
      return;
    }
    long changes = file.changes;
    long size = file.expected.size();
    if (file.is(Flag.DURABLE)) {
      sync.force(file, true);
    } else {
      sync.syncFileAndPath(file);
    }
    if (!detector.keepsStamps(file.expected)) {
      recheck(file); // a remote file system may set the times only when the bytes arrive
    }
    synchronized (state) {
      // After a failed sync, no later one makes the disk agree with the stamp.
      if (file.originSyncFailures == 0) {
        file.leastOriginSize = size;
        boolean quiet = file.changes == changes && !file.is(Flag.CHANGING) && !file.isWriting();
        if (quiet && !file.timesVolatile) {
          file.set(Flag.UNSYNCED, false);
          file.stampOutdated = false; // the device is about to learn the present stamp
        }
        state.record(file);
      }
    }
  }

  /** Reads the stamp of an open file again, and its length if a failure has left that unknown. */
  public void recheck(TrackedFile file) throws IOException {
    file.flushLock.lock();
    file.originWriteLock.lock();
    try {
      detector.check(file, true);
      synchronized (state) {
        if (file.lengthUnknown && !file.isTruncating()) {
          file.size = Math.max(file.size, file.expected.size());
          file.lengthUnknown = false;
        }
      }
    } finally {
      file.originWriteLock.unlock();
      file.flushLock.unlock();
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
      sync.syncIfNeeded(file); // the sample must be what the disk has
      long position = block * state.layout.blockBytes();
      int checksum = SectorFingerprint.sample(file.origin(), position, IoClass.DEMAND);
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
      boolean wanted =
          file.recorded
              && file.dirtyBlocks > 0
              && !file.fingerprint.exists()
              && file.originSyncFailures == 0;
      return wanted ? state.map.dirtyBlocks(file, 0, BLOCKS, 1)[0] : -1;
    }
  }

  private void truncateOrigin(TrackedFile file, long size) throws IOException {
    long failures = sync.failures(file);
    boolean synced = false;
    boolean done = false;
    try {
      syncJournal();
      write(file, size, Long.MAX_VALUE, handle -> handle.truncate(size));
      extend(file); // if a power cut has left it shorter still
      if (file.recorded) {
        sync.force(file, true);
        synced = true;
      }
      zeroTail(file, size);
      done = true;
    } finally {
      if (done || file.dirtyBlocks == 0) { // with nothing dirty, the origin's length counts
        endTruncation(file, size, done);
        if (!synced) {
          sync.countUserWrite(file, failures);
        }
      } else {
        file.lengthUnknown =
            true; // a restart may find the intent or not, so neither length is shown
      }
    }
  }

  /** Clears what lies past the end in a dirty block that is cut in two, as growth would show it. */
  private void zeroTail(TrackedFile file, long size) throws IOException {
    int blockBytes = state.layout.blockBytes();
    long block = state.layout.blockOf(size);
    int kept = (int) (size % blockBytes);
    for (int attempt = 0; kept > 0 && state.isDirty(file, block); attempt++) {
      ByteBuffer bytes = ByteBuffer.allocate(blockBytes);
      boolean found = store.fetch(file, block, bytes)[0] != null;
      bytes.put(kept, new byte[blockBytes - kept]);
      var conditions =
          new BlockStore.Conditions(true, size, true, () -> found && state.isDirty(file, block));
      if (store.store(file, block, bytes, conditions) == 1) {
        state.journal.force(); // or a failed fsync could bring the old version back
        return;
      }
      state.journal.check();
      if (attempt == MOST_STORE_ATTEMPTS) {
        throw new IOException("tier_device has no free slot");
      }
    }
  }

  private void endTruncation(TrackedFile file, long size, boolean done) {
    long firstGone = state.layout.blockAfter(size);
    long last = state.layout.blockOf(size);
    state.forEachEntry(file, state.isDirty(file, last) ? firstGone : last, BLOCKS, state::drop);
    synchronized (state) {
      file.promotions.clear();
      file.truncatingTo = NOT_TRUNCATING;
      file.size = done ? size : file.expected.size();
      markContentsChanged(file);
      state.record(file);
    }
    state.journal.write();
  }

  /** Makes one change, which may alter the bytes from {@code from} up to {@code to} at will. */
  private void write(TrackedFile file, long from, long to, Change write) throws IOException {
    change(
        file,
        from,
        to,
        handle -> {
          outdateIfUnjournaled(file);
          write.apply(handle);
        });
  }

  /**
   * A failed journal cannot record {@code UNSYNCED}. If the device came back after a power cut,
   * only a changed stamp would keep it from serving its clean blocks.
   */
  private void outdateIfUnjournaled(TrackedFile file) throws IOException {
    if (file.writingBack) {
      return; // the flusher has seen to it, and may be writing the byte that this would rewrite
    }
    boolean unjournaled = !state.journal.write();
    if (unjournaled && !file.stampOutdated) {
      Stamps.outdate(file.origin(), file.name, 0);
    }
    file.stampOutdated = unjournaled;
  }

  /** Journals that the origin file is changing, changes it, and journals its new stamp. */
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
        state.journal.write();
        apply(change, file);
      } finally {
        restamp(file);
      }
    } finally {
      file.originWriteLock.unlock();
    }
  }

  /**
   * A write that a full btrfs refuses still moves the file's times, but only in memory: a sync does
   * not store them, and a remount takes them back. Setting them to what they are does store them.
   */
  private static void apply(Change change, TrackedFile file) throws IOException {
    try {
      change.apply(file.origin());
    } catch (IOException e) {
      file.timesVolatile = true;
      try {
        FileStamp now = file.origin().stamp();
        file.timesVolatile = now == null || !file.origin().setModified(now.modified());
      } catch (IOException also) {
        e.addSuppressed(also);
      }
      throw e;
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
      file.set(Flag.CHANGING, file.writingBack);
      file.changes++;
      state.record(file);
    }
    state.journal.write();
  }

  private void markContentsChanged(TrackedFile file) {
    synchronized (state) {
      file.originVersion = state.nextVersion();
      if (file.dirtyBlocks == 0) {
        file.tagVersion = 0;
        file.modifiedPending = false;
      } else {
        state.retag(file);
      }
    }
  }

  private void markWrittenIfTagged(TrackedFile file) {
    synchronized (state) {
      if (file.tagVersion != 0) {
        state.markWritten(file);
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
