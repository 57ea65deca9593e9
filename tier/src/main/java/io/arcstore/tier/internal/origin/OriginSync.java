package io.arcstore.tier.internal.origin;

import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.file.NoSuchFileException;

/**
 * Syncs origin files and directories, and acts on a failure. Linux reports one once, to whoever
 * asks first, and may drop the pages. So a sync counts only if no failure came between the write
 * and it.
 */
public final class OriginSync {
  private final Origin origin;
  private final TierState state;

  public OriginSync(Origin origin, TierState state) {
    this.origin = origin;
    this.state = state;
  }

  /**
   * Returns how often a sync of an open file has failed, also in the layers below. It does no I/O.
   */
  public long failures(TrackedFile file) {
    OriginFile handle = file.handle;
    if (handle != null && handle.syncFailures() != file.handleSyncFailures) {
      failed(file, handle, new IOException("a sync of " + file.name + " has failed"));
    }
    return file.originSyncFailures;
  }

  /** Syncs the origin file. */
  public void force(TrackedFile file, boolean metadata) throws IOException {
    force(file, metadata, failures(file));
  }

  /** The same, and throws if any sync has failed since {@link #failures} gave {@code before}. */
  void force(TrackedFile file, boolean metadata, long before) throws IOException {
    long bypassWrites = file.bypassWrites;
    OriginFile handle = file.origin();
    try {
      handle.force(metadata);
    } catch (IOException e) {
      failed(file, handle, e);
      throw e;
    }
    requireNoFailureSince(file, before);
    synchronized (state) {
      file.syncedBypassWrites = Math.max(file.syncedBypassWrites, bypassWrites);
    }
  }

  /** Syncs what dirty blocks depend on: the file's existence, and writes around the tier. */
  public void syncIfNeeded(TrackedFile file) throws IOException {
    if (!file.is(Flag.DURABLE)) {
      syncFileAndPath(file);
    } else if (file.bypassWrites != file.syncedBypassWrites) {
      force(file, true);
    }
  }

  void syncFileAndPath(TrackedFile file) throws IOException {
    file.flushLock.lock();
    try {
      String name = file.nameless ? "" : file.name;
      long size = file.expected.size();
      force(file, true);
      forcePathTo(name);
      synchronized (state) {
        if (file.originSyncFailures == 0) {
          file.leastOriginSize = Math.min(size, file.size);
        }
        file.set(Flag.DURABLE, true);
        state.record(file);
      }
    } finally {
      file.flushLock.unlock();
    }
  }

  /**
   * Counts a user's change to the origin file, made since {@link #failures} gave {@code before}.
   */
  void countUserWrite(TrackedFile file, long before) {
    boolean overlapped;
    synchronized (state) {
      file.lastUserBypassWrite = ++file.bypassWrites;
      overlapped = file.originSyncFailures != before;
      if (overlapped) {
        reportLoss(file, overlapped(file));
      }
    }
    if (overlapped) {
      state.dropClean(file);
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

  private void requireNoFailureSince(TrackedFile file, long before) throws IOException {
    if (failures(file) != before) {
      throw overlapped(file);
    }
  }

  private void failed(TrackedFile file, OriginFile handle, IOException cause) {
    long count = handle.syncFailures();
    synchronized (state) {
      file.originSyncFailures++;
      file.lastSyncFailure = cause;
      file.set(Flag.STAMP_TRUSTED, false);
      file.promotions.clear();
      if (file.lastUserBypassWrite > file.syncedBypassWrites) {
        reportLoss(file, cause);
      }
      state.record(file);
      // Last, since failures() takes no lock, and trusts the other counts once this one matches.
      file.handleSyncFailures = count;
    }
    state.dropClean(file); // they may have been copied from the pages that were dropped
  }

  private void reportLoss(TrackedFile file, IOException cause) {
    state.reportLoss(file, cause);
    file.lostOriginWrites = true;
    file.lastUserBypassWrite = 0;
    if (file.tagVersion != 0) {
      state.retag(file);
    }
  }

  private static IOException overlapped(TrackedFile file) {
    return new IOException(
        "another sync of " + file.name + " failed meanwhile", file.lastSyncFailure);
  }
}
