package io.arcstore.internal.file;

import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Stamps;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.channels.ClosedChannelException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * The stamp that a file's cached blocks are true to, which is how they outlive a close, a restart
 * or a crash without ever being stale. {@link io.arcstore.l2arc.internal.L2Arc} has the argument.
 * Under the file's writer lock, but where it says otherwise.
 */
final class Provenance {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** A file is forced for the L2ARC's sake only once its writer seems to have finished. */
  private static final long QUIET_NANOS = TimeUnit.SECONDS.toNanos(30);

  /**
   * Only a file of this size gets a durable stamp, and so costs a force when it is next
   * overwritten. Smaller ones come in numbers that would make both too slow, and are cold after a
   * reboot.
   */
  private static final long LEAST_DURABLE_BYTES = 64 << 10;

  /** A close waits for the file system's clock to tick only if that keeps enough, soon enough. */
  private static final long WORTH_A_WAIT_BYTES = 1 << 20;

  private static final long SHORT_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(50);
  private static final long LONG_WAIT_NANOS = TimeUnit.SECONDS.toNanos(3);

  /** Whether the {@link Stamper} has this on its list. */
  final AtomicBoolean queued = new AtomicBoolean();

  private final AtomicReference<@Nullable IOException> unreportedFailure = new AtomicReference<>();
  private final Context context;
  private final Stamper stamper;
  private final CachedFile file;

  /** Null if we have changed the file since we last looked. */
  private @Nullable FileStamp stamp;

  /** Whether a device may hold a durable stamp that the file on its disk still has. */
  private boolean sealed;

  private boolean retired;
  private long changes;
  private volatile long changedAt;
  private volatile boolean stampOwed;
  private volatile boolean forceOwed;

  Provenance(Context context, Stamper stamper, CachedFile file) {
    this.context = context;
    this.stamper = stamper;
    this.file = file;
    changedAt = context.scheduler().nanoTime() - QUIET_NANOS;
  }

  /** Starts from a file as it was found, with nothing of it in RAM. */
  void adopt(@Nullable FileStamp found) {
    stamp = found;
    changes++;
    // This pool cannot know what a device that it does not have, or cannot read, holds.
    sealed =
        file.size >= LEAST_DURABLE_BYTES
            && (found == null || context.origin().nanosUntilProof(found) != Long.MAX_VALUE);
    attach();
  }

  /** Offers the file's stamp to each device, as when there is a new one. */
  void attach() {
    if (!retired) {
      context.l2arc().attach(file.l2, look());
    }
  }

  /** Returns whether {@code found} shows that someone else has changed the file. */
  boolean isContradictedBy(@Nullable FileStamp found) {
    if (found == null) {
      return file.origin == null;
    }
    return stamp == null ? found.size() != file.size : !stamp.equals(found);
  }

  /** Makes sure that a power cut cannot leave overwritten bytes under a durable stamp. */
  void beforeOverwriting(OriginFile origin, long position) throws IOException {
    if (sealed) {
      try {
        // The first choice may be a bad sector that the write is meant to cure.
        Stamps.outdate(origin, file.name, position, 0, file.size / 2, file.size - 1);
      } catch (AccessDeniedException writeOnly) {
        LOG.log(Level.DEBUG, "{0} is write-only, so no device has blocks of it", file.name);
        origin.force(true); // or a power cut could undo the change of its mode
      }
      sealed = false;
    }
  }

  /** Notes that we changed a range of blocks, or with an empty range only the file's stamp. */
  void changed(long first, long last) {
    stamp = null;
    changes++;
    if (file.l2.isRecorded()) {
      changedAt = context.scheduler().nanoTime();
      FileStamp proof = proof();
      context.l2arc().restamp(file.l2, first, last, proof, false);
      forceOwed = true;
      if (proof == null && !stampOwed) {
        stampWanted();
      } else {
        stamper.add(this);
      }
    } else if (first <= last) {
      changedAt = context.scheduler().nanoTime();
    }
  }

  /** Notes that we renamed the file while it was closed, and returns as {@link #settle} does. */
  boolean renamedWhileClosed(@Nullable FileStamp found) {
    if (found == null || !found.id().equals(file.id)) {
      return false;
    }
    stamp = found;
    changes++;
    if (file.l2.isRecorded()) {
      stampWanted();
    }
    return settle();
  }

  /** Readies the file to be left to others, and returns whether their changes will show. */
  boolean settle() {
    FileStamp known = look();
    if (known == null || retired) {
      return false;
    }
    long wait = context.origin().nanosUntilProof(known);
    long patience = known.size() < WORTH_A_WAIT_BYTES ? 0 : SHORT_WAIT_NANOS;
    if (wait > (file.l2.isRecorded() ? LONG_WAIT_NANOS : patience)) {
      return false;
    }
    context.scheduler().sleepUninterruptibly(wait);
    if (proof() == null) {
      return false;
    }
    payStamp();
    return true;
  }

  void retire(boolean keepCopies) {
    if (keepCopies) {
      payStamp();
    }
    context.l2arc().detach(file.l2, keepCopies);
    retired = true;
  }

  /** Throws the failure of a force that we made unasked, which the kernel will not report twice. */
  void throwUnreportedFailure() throws IOException {
    IOException failure = unreportedFailure.getAndSet(null);
    if (failure != null) {
      throw new IOException(file.name + " could not be written back: " + failure, failure);
    }
  }

  // The stamper's side. These take the lock themselves, if at all.

  void stampWanted() {
    stampOwed = true;
    forceOwed = true;
    stamper.add(this);
    stamper.hurry();
  }

  boolean owesStamp() {
    return stampOwed;
  }

  boolean owesAnything() {
    return stampOwed || (forceOwed && file.size >= LEAST_DURABLE_BYTES);
  }

  boolean isQuiet() {
    return context.scheduler().nanoTime() - changedAt >= QUIET_NANOS;
  }

  /** Gives the devices the stamp that they wait for, unless a writer is about to. */
  void tryPayStamp() {
    if (stampOwed && file.writer.tryLock()) {
      try {
        payStamp();
      } finally {
        file.writer.unlock();
      }
    }
  }

  /** Forces the file, so that its stamp holds after a power cut too. Writers do not wait for it. */
  void tryMakeDurable() {
    if (!forceOwed || stampOwed || !file.writer.tryLock()) {
      return;
    }
    long seen = changes;
    boolean worthwhile = !retired && file.size >= LEAST_DURABLE_BYTES && proof() != null;
    forceOwed = false;
    file.writer.unlock();
    if (worthwhile && force()) {
      file.writer.lock();
      try {
        if (changes == seen && !retired) {
          sealed = true;
          context.l2arc().restamp(file.l2, 0, -1, stamp, true);
        }
      } finally {
        file.writer.unlock();
      }
    }
  }

  private void payStamp() {
    if (!stampOwed) {
      return;
    }
    stampOwed = false;
    FileStamp known = retired ? null : look();
    long wait = known == null ? Long.MAX_VALUE : context.origin().nanosUntilProof(known);
    if (wait == 0) {
      context.l2arc().restamp(file.l2, 0, -1, known, false);
      forceOwed = true;
    } else if (wait != Long.MAX_VALUE) {
      stampOwed = true;
    }
  }

  private boolean force() {
    OriginFile open = file.origin;
    try {
      if (open != null) {
        open.force(true);
        return true;
      }
      try (OriginFile reopened = context.origin().open(file.name, Set.of(READ))) {
        if (reopened.id().equals(file.id)) {
          reopened.force(true);
          return true;
        }
      }
    } catch (ClosedChannelException closedMeanwhile) {
      forceOwed = true;
    } catch (FileSystemException e) {
      LOG.log(Level.DEBUG, file.name + " is out of reach, and will be cold after a reboot", e);
    } catch (IOException e) {
      LOG.log(Level.WARNING, "cannot force " + file.name, e);
      unreportedFailure.set(e);
    }
    return false;
  }

  private @Nullable FileStamp proof() {
    FileStamp known = look();
    return known != null && context.origin().nanosUntilProof(known) == 0 ? known : null;
  }

  /** Returns the stamp, or null if it cannot be had. */
  private @Nullable FileStamp look() {
    OriginFile open = file.origin;
    if (stamp == null && open != null) {
      try {
        FileStamp found = open.stamp();
        stamp = found != null && found.size() == file.size ? found : null;
      } catch (IOException e) {
        LOG.log(Level.DEBUG, "cannot stamp " + file.name + ", so it will go cold", e);
      }
    }
    return stamp;
  }
}
