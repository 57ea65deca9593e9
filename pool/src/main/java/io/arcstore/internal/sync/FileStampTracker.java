package io.arcstore.internal.sync;

import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.arc.internal.access.WriteClaim;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.l2arc.internal.L2Arc;
import io.arcstore.l2arc.internal.catalog.BlockRanges.Range;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Tracks each file's stamp (inode, size, mtime, ctime) as of its cached blocks. On reopening,
 * blocks in RAM are kept only if the stamp still matches; {@link L2Arc} explains when a device's
 * are. The caller holds the file's lock, where a method does not say otherwise.
 */
public final class FileStampTracker {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /**
   * Only a file of this size gets a durable stamp, and so costs an fsync when it is next
   * overwritten. Smaller ones come in numbers that would make that too slow.
   */
  static final long LEAST_DURABLE_BYTES = 64 << 10;

  /** A close waits for the file system's clock to tick only if that keeps enough, soon enough. */
  private static final long WORTH_A_WAIT_BYTES = 1 << 20;

  private static final long LONGEST_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

  private final Origin origin;
  private final Arc arc;
  private final L2Arc l2arc;
  private final Scheduler scheduler;
  private final Consumer<CachedFile> onUnverified;

  /** {@code onUnverified} is told of each open file that has unverified copies. */
  public FileStampTracker(
      Origin origin, Arc arc, L2Arc l2arc, Scheduler scheduler, Consumer<CachedFile> onUnverified) {
    this.origin = origin;
    this.arc = arc;
    this.l2arc = l2arc;
    this.scheduler = scheduler;
    this.onUnverified = onUnverified;
  }

  /** Starts from a file as it was found, with nothing of it in RAM. */
  public void adopt(CachedFile file, @Nullable FileStamp found, long size) {
    file.setSize(size);
    file.changes.incrementAndGet();
    file.setStamp(found);
    // This pool cannot know what a device that it does not have, or cannot read, holds.
    file.mayHaveDurableStamp = size >= LEAST_DURABLE_BYTES && (found == null || canBeProof(found));
    attach(file);
  }

  /** Shows a file to each device that does not know it yet. */
  public void attach(CachedFile file) {
    l2arc.attach(file.l2, file.name(), file.syncs.hasUnsyncedWrites() ? null : proof(file));
    if (file.syncs.failures() > 0) {
      dropLost(file, file.syncs.lostRanges());
    }
    startVerifying(file);
  }

  /** Has an open file's unverified copies swept, if it has any. */
  public void startVerifying(CachedFile file) {
    if (file.isOpen() && file.l2.hasUnverifiedCopies()) {
      onUnverified.accept(file);
    }
  }

  /** Forgets what is in RAM, doubts the copies, and carries on from {@code found}. */
  public void reset(CachedFile file, @Nullable FileStamp found, long size) {
    WriteClaim claim = claimAll(file);
    try (claim) {
      l2arc.stamp(file.l2, file.name(), null, false);
      l2arc.detach(file.l2, true);
      dropFromRam(file, claim);
      adopt(file, found, size);
    }
  }

  /** Takes a file out of RAM, and out of the L2ARC too unless {@code keepCopies}. */
  public void retire(CachedFile file, boolean keepCopies) {
    boolean stamped = file.state == CachedFile.State.CLOSED && !file.syncs.hasUnsyncedWrites();
    l2arc.stamp(file.l2, file.name(), stamped ? proof(file) : null, false);
    l2arc.detach(file.l2, keepCopies);
    try (WriteClaim claim = claimAll(file)) {
      dropFromRam(file, claim);
    }
  }

  /** Returns whether {@code found} shows that someone else has changed the file. */
  public boolean isContradictedBy(CachedFile file, @Nullable FileStamp found) {
    FileStamp known = file.stamp();
    if (found == null || known == null) {
      return !file.isOpen() || (found != null && found.size() != file.knownSize());
    }
    return !known.equals(found);
  }

  /** Notes that we changed a file's name or attributes, after which its stamp is {@code found}. */
  public void attributesChanged(CachedFile file, @Nullable FileStamp found) {
    file.changes.incrementAndGet();
    file.setStamp(found);
    l2arc.stamp(file.l2, file.name(), null, false);
  }

  /** Notes that a file has a new name and the same stamp. */
  public void directoryRenamed(CachedFile file) {
    l2arc.stamp(file.l2, file.name(), file.syncs.hasUnsyncedWrites() ? null : proof(file), false);
  }

  /**
   * Called when a file is left to others. <b>May sleep for up to 50 ms</b>, until any later change
   * would give a different ctime. Returns false if that cannot be ensured, and the caller must then
   * retire the file.
   */
  public boolean awaitProof(CachedFile file) {
    FileStamp known = look(file);
    if (known == null) {
      return false;
    }
    long wait = origin.nanosUntilProof(known);
    if (wait > 0
        && wait <= LONGEST_WAIT_NANOS
        && (file.l2.isRecorded() || known.size() >= WORTH_A_WAIT_BYTES)) {
      scheduler.sleepUninterruptibly(wait);
    }
    if (origin.nanosUntilProof(known) > 0) {
      file.setStamp(null);
      return false;
    }
    return true;
  }

  /** Returns the file's stamp if any further change is certain to alter it, or else null. */
  @Nullable FileStamp proof(CachedFile file) {
    FileStamp known = look(file);
    return known != null && origin.nanosUntilProof(known) == 0 ? known : null;
  }

  /** Returns whether the file's stamp is proof, or will be once the clock has ticked. */
  boolean canBeProven(CachedFile file) {
    FileStamp known = look(file);
    return known != null && canBeProof(known);
  }

  void dropLost(CachedFile file, List<Range> lost) {
    for (Range range : lost) {
      try (WriteClaim claim =
          arc.claimForWrite(file.l2.key(range.first()), file.l2.key(range.last()))) {
        l2arc.invalidate(file.l2, range.first(), range.last());
        claim.drop(file.l2.key(range.first()), file.l2.key(range.last()));
      }
    }
  }

  private boolean canBeProof(FileStamp stamp) {
    return origin.nanosUntilProof(stamp) != Long.MAX_VALUE;
  }

  /** Returns the stamp, asking the origin if we have changed the file; or null. */
  private @Nullable FileStamp look(CachedFile file) {
    OriginFile open = file.origin;
    if (file.stamp() == null && open != null && file.isOpen()) {
      try {
        FileStamp found = open.stamp();
        file.setStamp(found != null && found.size() == file.knownSize() ? found : null);
      } catch (IOException e) {
        LOG.log(
            Level.DEBUG, "cannot stamp " + file.name() + ", so its copies will need verifying", e);
      }
    }
    return file.stamp();
  }

  /** Nothing is cached past the end, but a load may be under way anywhere. */
  private WriteClaim claimAll(CachedFile file) {
    return arc.claimForWrite(file.l2.key(0), file.l2.key(BlockKeys.MAX_BLOCK));
  }

  private static void dropFromRam(CachedFile file, WriteClaim claim) {
    long size = file.knownSize();
    long last = size == CachedFile.UNKNOWN_SIZE ? BlockKeys.MAX_BLOCK : file.blockOf(size);
    claim.drop(file.l2.key(0), file.l2.key(last));
  }
}
