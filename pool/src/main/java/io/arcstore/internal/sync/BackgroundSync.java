package io.arcstore.internal.sync;

import static java.nio.file.StandardOpenOption.READ;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.internal.file.RangeLock;
import io.arcstore.l2arc.internal.L2Arc;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.channels.ClosedChannelException;
import java.nio.file.FileSystemException;
import java.util.Comparator;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.concurrent.TimeUnit;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Fsyncs files that no user is going to, for two reasons.
 *
 * <p>A file with L2ARC copies gets a durable stamp once its writer seems to have finished, so that
 * they are served at once after a restart.
 *
 * <p>A file that is closed with unsynced writes keeps its descriptor until they are synced. Without
 * one, its volume could drop them and be mounted again, with the file's stamp intact.
 */
public final class BackgroundSync {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final long PERIOD_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
  private static final long QUIET_NANOS = TimeUnit.SECONDS.toNanos(30);

  /**
   * Short, since the descriptor keeps the volume busy; but a temporary file is often gone by then.
   */
  private static final long CLOSED_QUIET_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** The copies of files that there is no time to force at close are verified at the next open. */
  private static final long CLOSE_NANOS = TimeUnit.SECONDS.toNanos(10);

  private final Origin origin;
  private final L2Arc l2arc;
  private final FileStampTracker stamps;
  private final Syncer syncer;
  private final Scheduler scheduler;
  private final IntFunction<@Nullable CachedFile> filesByNumber;
  private final int mostDescriptors;
  private final Set<CachedFile> waiting =
      new ConcurrentSkipListSet<>(Comparator.comparingInt(file -> file.number));
  private final Set<CachedFile> withDescriptors = ConcurrentHashMap.newKeySet();

  @GuardedBy("this")
  private Scheduler.@Nullable Task task;

  @GuardedBy("this")
  private boolean finished;

  public BackgroundSync(
      Origin origin,
      L2Arc l2arc,
      FileStampTracker stamps,
      Syncer syncer,
      Scheduler scheduler,
      IntFunction<@Nullable CachedFile> filesByNumber,
      long maxOpenFiles) {
    this.origin = origin;
    this.l2arc = l2arc;
    this.stamps = stamps;
    this.syncer = syncer;
    this.scheduler = scheduler;
    this.filesByNumber = filesByNumber;
    mostDescriptors = (int) Math.max(1, maxOpenFiles / 4);
  }

  /**
   * Starts the thread, which a pool needs once it has a cache device or has closed a written file.
   */
  public synchronized void start() {
    if (task == null && !finished) {
      task = scheduler.repeat("sync", this::step);
    }
  }

  /** Notes that a file's stamp is not the one that its devices have, if it has copies. */
  public void stampChanged(CachedFile file) {
    if (file.l2.isRecorded() && !waiting.contains(file)) {
      waiting.add(file);
    }
  }

  /** Notes that we wrote to a file. */
  public void written(CachedFile file) {
    file.changes.incrementAndGet();
    file.syncDueAt = scheduler.nanoTime() + QUIET_NANOS;
    stampChanged(file);
  }

  /**
   * Takes over the descriptor of a file that is being closed, or returns false if it has too many.
   */
  public boolean tryKeepDescriptor(CachedFile file) {
    if (withDescriptors.size() >= mostDescriptors) {
      return false;
    }
    file.syncDueAt = scheduler.nanoTime() + CLOSED_QUIET_NANOS;
    withDescriptors.add(file);
    waiting.add(file);
    start();
    if (isShortOfDescriptors()) {
      wake();
    }
    return true;
  }

  /**
   * Closes the descriptor that was kept for a file, if one was. The caller holds the file's lock.
   */
  public void releaseDescriptor(CachedFile file) {
    OriginFile kept = file.origin;
    if (withDescriptors.remove(file) && kept != null) {
      file.origin = null;
      try {
        kept.close();
      } catch (IOException e) {
        file.syncs.noticeFailure(kept, e); // for the next handle to hear of
        LOG.log(Level.WARNING, "cannot close " + file.name(), e);
      }
    }
  }

  public void forget(CachedFile file) {
    releaseDescriptor(file);
    waiting.remove(file);
  }

  /** Ends the thread, and makes every stamp durable that it can. The files are closed. */
  public void finish() {
    Scheduler.Task running;
    synchronized (this) {
      finished = true;
      running = task;
    }
    if (running != null) {
      running.close();
    }
    serve(true, CLOSE_NANOS);
    withDescriptors.forEach(this::releaseDescriptor);
  }

  private synchronized void wake() {
    if (task != null) {
      task.wake();
    }
  }

  private boolean isShortOfDescriptors() {
    return withDescriptors.size() > mostDescriptors / 2;
  }

  private long step() {
    return serve(false, PERIOD_NANOS) ? PERIOD_NANOS : 0;
  }

  /** Returns false if it ran out of time. */
  private boolean serve(boolean closing, long nanos) {
    l2arc.drainNewlyRecorded(
        number -> {
          CachedFile file = filesByNumber.apply(number);
          if (file != null) {
            waiting.add(file);
          }
        });
    long deadline = scheduler.nanoTime() + nanos;
    for (CachedFile file : waiting.toArray(new CachedFile[0])) {
      long now = scheduler.nanoTime();
      if (deadline - now <= 0) {
        return false;
      }
      boolean urgent = closing || (isShortOfDescriptors() && withDescriptors.contains(file));
      if (urgent || file.syncDueAt == 0 || now - file.syncDueAt >= 0) {
        waiting.remove(file);
        sync(file, closing);
      }
    }
    return true;
  }

  /** Writers do not wait for the fsync. A change meanwhile puts the file on the list again. */
  private void sync(CachedFile file, boolean closing) {
    FileStamp stamp;
    long changes;
    boolean durable;
    RangeLock.Held all = file.ranges.lockAll();
    try {
      durable = wantsDurableStamp(file);
      if (!durable && (closing || !withDescriptors.contains(file))) {
        return;
      }
      stamp = stamps.proof(file);
      changes = file.changes.get();
      if (stamp == null && file.isOpen()) {
        waiting.add(file); // until the file system's clock has ticked
        return;
      }
    } finally {
      all.unlock();
    }
    boolean forced = tryForce(file, stamp);
    all = file.ranges.lockAll();
    try {
      if (forced && durable && file.changes.get() == changes && wantsDurableStamp(file)) {
        file.mayHaveDurableStamp = true;
        l2arc.stamp(file.l2, file.name(), stamp, true);
      }
      if (!file.syncs.hasUnsyncedWrites()) {
        releaseDescriptor(file);
      } else if (withDescriptors.contains(file)) {
        waiting.add(file);
      }
    } finally {
      all.unlock();
    }
  }

  private boolean wantsDurableStamp(CachedFile file) {
    return file.state != CachedFile.State.RETIRED
        && file.knownSize() >= FileStampTracker.LEAST_DURABLE_BYTES
        && file.syncs.failures() == 0
        && l2arc.lacksDurableStamp(file.l2)
        && stamps.canBeProven(file);
  }

  private boolean tryForce(CachedFile file, @Nullable FileStamp stamp) {
    OriginFile open = file.origin;
    try {
      if (open != null) {
        syncer.force(file, open, true);
        return true;
      }
      try (OriginFile reopened = origin.open(file.name(), Set.of(READ))) {
        if (stamp != null && stamp.equals(reopened.stamp())) {
          file.syncs.opened(reopened);
          syncer.force(file, reopened, true);
          return true;
        }
      }
    } catch (ClosedChannelException closedMeanwhile) {
      stampChanged(file);
    } catch (FileSystemException e) {
      LOG.log(Level.DEBUG, file.name() + " is out of reach, so its copies will need verifying", e);
    } catch (IOException e) {
      LOG.log(Level.WARNING, "cannot force " + file.name(), e);
    }
    return false;
  }
}
