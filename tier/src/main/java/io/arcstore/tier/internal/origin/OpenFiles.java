package io.arcstore.tier.internal.origin;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.NoSuchFileException;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Counts the users of each origin file, and has the file checked whenever it gains one. */
public final class OpenFiles {
  private final Origin origin;
  private final TierState state;
  private final ExternalChangeDetector detector;

  public OpenFiles(Origin origin, TierState state, ExternalChangeDetector detector) {
    this.origin = origin;
    this.state = state;
    this.detector = detector;
  }

  /**
   * Adds a user to a file, once it is checked. The caller still owns {@code handle}.
   *
   * @return false if the file is no longer tracked, or is open as another file
   */
  boolean addUser(TrackedFile file, OriginFile handle) throws IOException {
    file.originWriteLock.lock();
    try {
      long syncFailures = handle.syncFailures();
      boolean held;
      synchronized (state) {
        held = file.users > 0;
        TrackedFile other = state.files.withId(handle.id());
        boolean taken = held ? !handle.id().equals(file.id()) : other != null && other.users > 0;
        if (file.forgotten || taken) {
          return false;
        }
        if (!held) {
          state.files.setId(file, handle.id());
          file.handleSyncFailures = syncFailures;
        }
        file.users++;
        file.handle = handle;
      }
      try {
        detector.check(file, held);
      } catch (IOException | RuntimeException e) {
        Closer.closeAfter(e, () -> removeUser(file));
        throw e;
      }
      return true;
    } finally {
      file.originWriteLock.unlock();
    }
  }

  /** Undoes {@link #addUser}. The caller then closes its handle. */
  public void release(TrackedFile file) throws IOException {
    file.originWriteLock.lock();
    try {
      boolean last = file.users == 1 && file.blocks > 0 && !file.nameless && file.conflict == null;
      if (last && !detector.trustStamp(file, true)) {
        state.dropClean(file);
      }
      removeUser(file);
      state.journal.write();
    } finally {
      file.originWriteLock.unlock();
    }
  }

  /**
   * Opens a file for the tier's own work. The caller holds its flush lock.
   *
   * @return what undoes this, or null if the file is no longer tracked
   */
  @Nullable Closeable openForTier(TrackedFile file, boolean write) throws IOException {
    if (file.is(Flag.ORPHANED) && !file.forgotten) {
      throw detector.conflict(file, "may have been used or replaced without the tier");
    }
    OriginFile writableHandle;
    String name;
    synchronized (state) {
      if (file.forgotten) {
        return null;
      }
      writableHandle = file.nameless ? file.writableHandle : null;
      name = file.name;
      if (file.nameless && writableHandle == null) {
        throw new IOException(name + " was deleted, and cannot be opened for writing");
      }
    }
    if (writableHandle != null) {
      return addUser(file, writableHandle) ? () -> release(file) : null;
    }
    OriginFile handle;
    try {
      handle = origin.open(name, write ? Set.of(READ, WRITE) : Set.of(READ));
    } catch (NoSuchFileException e) {
      detector.nameLost(file, "was deleted or renamed by others");
      return null;
    }
    boolean added = false;
    try {
      OriginFile shared = file.handle;
      if (shared != null
          && !shared.equals(handle)
          && file.id().equals(handle.id())
          && shared.equals(file.handle)) {
        throw new IOException(name + " is still open on a volume that has gone");
      }
      added = file.equals(detector.find(name, handle.id())) && addUser(file, handle);
      if (!added) {
        detector.nameLost(file, "was replaced by others");
      }
      return added ? () -> release(file, handle) : null;
    } finally {
      if (!added) {
        handle.close();
      }
    }
  }

  /** Undoes {@link #addUser}, and closes the handle. */
  public void release(TrackedFile file, OriginFile handle) throws IOException {
    try (handle) {
      release(file);
    }
  }

  /** Throws if a file's users may not read or write it. */
  public static void requireUsable(TrackedFile file) throws IOException {
    if (file.users == 0) {
      throw new ClosedChannelException();
    }
    if (file.conflict != null) {
      throw new ConflictException(file);
    }
  }

  /** Reports dirty blocks of a file that had this name, until others took it away. */
  void checkFormerOwners(String name) throws IOException {
    for (TrackedFile file : state.named(name)) {
      if (file.is(Flag.ORPHANED) || !file.id().equals(detector.idOf(name))) {
        lookUp(file);
      }
    }
  }

  /**
   * Checks what a file's name leads to now. That gives a renumbered file its new id, forgets a lost
   * one with nothing dirty, and ends the conflict of one that is back as we left it.
   */
  public void lookUp(TrackedFile file) throws IOException {
    file.flushLock.lock();
    try {
      Closeable held = openForTier(file, false);
      if (held != null) {
        held.close();
      }
    } finally {
      file.flushLock.unlock();
    }
  }

  /** Returns the record of a file that was just opened, which is a new one if need be. */
  TrackedFile track(String name, OriginFile handle) throws IOException {
    FileId id = handle.id();
    TrackedFile hinted = state.withId(id);
    TrackedFile known = detector.find(name, id);
    if (known != null && (known.users == 0 || known.id().equals(id))) {
      return known;
    }
    // Where the id lasts and the old name has gone, others have renamed or deleted that file.
    boolean lostName =
        hinted != null && origin.hasLastingIds(id) && !detector.leadsTo(hinted.name, hinted);
    FileStamp stamp = origin.stamp(name);
    boolean direct = stamp != null && stamp.id().equals(id);
    if (stamp == null || !direct) {
      stamp = new FileStamp(id, handle.size(), 0, 0);
    }
    boolean same = lostName && hinted != null && detector.looksUnwritten(hinted.expected, stamp);
    TrackedFile created;
    synchronized (state) {
      TrackedFile file = state.files.withId(id);
      boolean inUse =
          file != null && (!file.equals(hinted) || file.users > 0 || file.is(Flag.UNLINKING));
      if (file != null && (inUse || (lostName && follow(file, name, same)))) {
        return file;
      }
      created = state.files.create(name, stamp);
      created.originVersion = state.nextVersion();
      if (stamp.size() > 0) {
        created.assumeUnsyncedWrites();
      }
      if (!direct) { // recovery could not trust a symbolic link to stay as it is
        state.files.update(created, () -> created.nameless = true);
      }
    }
    if (hinted != null && hinted.is(Flag.ORPHANED)) {
      detector.conflict(hinted, "was deleted or replaced by others");
    }
    return created;
  }

  /**
   * Deals with a known id under a new name, and returns whether it is the same file: others have
   * either renamed it, or deleted it and left its id to a new one.
   */
  @GuardedBy("state")
  private boolean follow(TrackedFile file, String name, boolean unwritten) {
    if (file.dirtyBlocks == 0) {
      state.unrecord(file);
      return false;
    }
    boolean same =
        unwritten
            && state.hasRoomForRecord(FileState.bytes(name, ""), state.layout.fileRecordBytes());
    state.update(
        file,
        () -> {
          file.name = same ? name : file.name;
          file.set(Flag.ORPHANED, !same);
        });
    return same;
  }

  private void removeUser(TrackedFile file) throws IOException {
    OriginFile writableHandle = null;
    synchronized (state) {
      if (--file.users == 0) {
        writableHandle = file.writableHandle;
        file.writableHandle = null;
        file.handle = null;
        file.flushable = false;
        state.forgetIfUnused(file);
      }
    }
    if (writableHandle != null) {
      writableHandle.close();
    }
  }
}
