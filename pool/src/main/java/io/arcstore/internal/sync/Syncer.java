package io.arcstore.internal.sync;

import io.arcstore.internal.file.CachedFile;
import io.arcstore.internal.file.RangeLock;
import io.arcstore.internal.file.SyncState;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Stamps;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.channels.ClosedChannelException;
import java.nio.file.AccessDeniedException;

/** Every fsync that the pool makes of a file, and what follows when one fails. */
public final class Syncer {
  private static final Logger LOG = System.getLogger("io.arcstore");

  private final FileStampTracker stamps;

  public Syncer(FileStampTracker stamps) {
    this.stamps = stamps;
  }

  /**
   * Forces a file. The caller holds no range but the whole. A return does not say that nothing was
   * lost: {@link SyncState#failures} does.
   */
  public void force(CachedFile file, OriginFile origin, boolean metadata) throws IOException {
    long number = file.syncs.beginSync();
    try {
      origin.force(metadata);
    } catch (ClosedChannelException e) {
      throw e;
    } catch (IOException e) {
      file.syncs.noticeFailure(origin, e);
      dropUnsynced(file);
      throw e;
    }
    checkForFailure(file, origin);
    file.syncs.succeeded(number);
  }

  /** Acts on a failure that another's fsync of the file has had, such as the tier's. */
  public void checkForFailure(CachedFile file, OriginFile origin) {
    file.syncs.noticeFailure(origin, null);
    if (file.syncs.failures() != file.failuresHandled) {
      dropUnsynced(file);
    }
  }

  /** Makes sure that a power cut cannot leave overwritten bytes under a durable stamp. */
  public void outdateDurableStamp(CachedFile file, long position) throws IOException {
    RangeLock.Held all = file.ranges.lockAll();
    try {
      OriginFile origin = file.openOrigin();
      long size = file.size();
      if (file.mayHaveDurableStamp && position < size) {
        file.changes.incrementAndGet();
        try {
          // The first choice may be a bad sector that the write is meant to cure.
          Stamps.rewriteOneByte(origin, file.name(), position, 0, size / 2, size - 1);
        } catch (AccessDeniedException writeOnly) {
          // It is still forced, or a power cut could undo the change of its mode.
          LOG.log(Level.DEBUG, "{0} is write-only, so no device has blocks of it", file.name());
        }
        force(file, origin, true);
        file.mayHaveDurableStamp = false;
      }
    } finally {
      all.unlock();
    }
  }

  /**
   * Outdates the stamp if it can. Rewriting a byte can need space, on btrfs or in a hole, and a
   * full disk must not prevent the truncation that frees it. The caller holds the file's lock.
   */
  public void beforeTruncation(CachedFile file, long newSize) throws IOException {
    long failures = file.syncs.failures();
    try {
      outdateDurableStamp(file, newSize);
    } catch (IOException e) {
      if (file.syncs.failures() != failures) {
        throw e;
      }
      LOG.log(Level.DEBUG, "cannot change the stamp of " + file.name() + " before truncating", e);
    }
  }

  /** Has the truncation itself outdate the stamp, if {@link #beforeTruncation} could not. */
  public void afterTruncation(CachedFile file) throws IOException {
    if (file.mayHaveDurableStamp) {
      force(file, file.openOrigin(), true);
      file.mayHaveDurableStamp = false;
    }
  }

  /**
   * Drops what we wrote since the last good fsync. The rest is doubted, since the failure may also
   * have cost writes that were made before we opened the file.
   */
  private void dropUnsynced(CachedFile file) {
    RangeLock.Held all = file.ranges.lockAll();
    try {
      file.failuresHandled = file.syncs.failures();
      stamps.dropLost(file, file.syncs.loseUnsyncedWrites());
      if (file.state != CachedFile.State.RETIRED) {
        boolean mayHaveDurableStamp = file.mayHaveDurableStamp;
        stamps.reset(file, null, file.isOpen() ? CachedFile.UNKNOWN_SIZE : file.knownSize());
        file.mayHaveDurableStamp = mayHaveDurableStamp;
      }
    } finally {
      all.unlock();
    }
  }
}
