package io.arcstore.internal.warm;

import io.arcstore.internal.file.CachedFile;
import io.arcstore.l2arc.internal.L2Arc;
import io.arcstore.l2arc.internal.catalog.BlockRanges.Range;
import io.arcstore.l2arc.internal.device.L2Counters;
import io.arcstore.l2arc.internal.verify.Sweep;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.IoClass;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The thread that reads open files in the background, with no lock or claim held: first to verify
 * their unverified copies, and then to fill the devices' free room. It leaves closed files alone,
 * since others may be changing them.
 */
public final class Warmer implements AutoCloseable {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final int LARGEST_READ = 8 << 20;
  private static final int ATTEMPTS = 3;
  private static final long POLL_NANOS = TimeUnit.MILLISECONDS.toNanos(10);
  private static final long RETRY_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final long IDLE_NANOS = TimeUnit.MINUTES.toNanos(1);
  private static final Comparator<CachedFile> BY_NUMBER =
      Comparator.comparingInt(file -> file.number);

  private final L2Arc l2arc;
  private final OriginReader origin;
  private final Filler filler;
  private final Scheduler scheduler;

  /** The open files that have unverified copies. */
  private final Set<CachedFile> unverified = new ConcurrentSkipListSet<>(BY_NUMBER);

  /** The next block to fill in, or -1 when that is done, of each open file that has had a miss. */
  private final Map<CachedFile, Long> fillCursors = new ConcurrentHashMap<>();

  private final Set<CachedFile> filling = new ConcurrentSkipListSet<>(BY_NUMBER);

  // For the thread alone.
  private final Map<CachedFile, Sweep> sweeps = new HashMap<>();
  private @Nullable ByteBuffer buffer;
  private int failures;

  private volatile Scheduler.@Nullable Task task;

  public Warmer(L2Arc l2arc, OriginReader origin, Filler filler, Scheduler scheduler) {
    this.l2arc = l2arc;
    this.origin = origin;
    this.filler = filler;
    this.scheduler = scheduler;
  }

  /** Starts the thread, which only a pool with a cache device needs. */
  public void start() {
    if (task == null) {
      task = scheduler.repeat("l2arc-warm", this::step);
    }
  }

  public void verify(CachedFile file) {
    unverified.add(file);
    wake();
  }

  /** Has a file filled in from start to end, once while it is open. */
  public void fill(CachedFile file) {
    if (fillCursors.putIfAbsent(file, 0L) == null) {
      filling.add(file);
      wake();
    }
  }

  /** Called when a file has lost its last handle. */
  public void closed(CachedFile file) {
    unverified.remove(file);
    filling.remove(file);
    fillCursors.remove(file);
  }

  public boolean isVerifying() {
    return !unverified.isEmpty();
  }

  @Override
  public void close() {
    Scheduler.Task running = task;
    if (running != null) {
      running.close();
    }
  }

  private void wake() {
    Scheduler.Task running = task;
    if (running != null) {
      running.wake();
    }
  }

  /** Makes one read. */
  private long step() {
    sweeps.keySet().retainAll(unverified);
    if (!unverified.isEmpty()) {
      return l2arc.devices().isRebuilding() ? POLL_NANOS : sweepStep();
    }
    Iterator<CachedFile> next = filling.iterator();
    if (next.hasNext()) {
      if (filler.areMissesFilling()) {
        return POLL_NANOS;
      }
      fillStep(next.next());
      return 0;
    }
    buffer = null;
    return IDLE_NANOS;
  }

  private long sweepStep() {
    CachedFile best = null;
    Sweep bestSweep = null;
    for (CachedFile file : unverified) {
      Sweep sweep = sweeps.get(file);
      if (sweep == null || sweep.doubts() != file.l2.doubts()) {
        sweep = l2arc.planSweep(file.l2);
        if (sweep == null) {
          return POLL_NANOS;
        }
        sweeps.put(file, sweep);
      }
      if (bestSweep == null
          || sweep.gain() == 0
          || (bestSweep.gain() > 0 && sweep.gain() > bestSweep.gain())) {
        best = file;
        bestSweep = sweep;
      }
    }
    return best == null || bestSweep == null || verifyNext(best, bestSweep) ? 0 : RETRY_NANOS;
  }

  /** Returns false if the origin failed, and is to be tried again. */
  private boolean verifyNext(CachedFile file, Sweep sweep) {
    OriginFile open = file.origin;
    Range range = open == null ? null : sweep.next(readBytes(file, open));
    if (range == null) {
      sweeps.remove(file);
      unverified.remove(file);
      if (open != null) {
        l2arc.swept(file.l2, sweep);
      }
      if (file.isOpen() && file.l2.hasUnverifiedCopies()) {
        unverified.add(file); // it came into doubt again meanwhile
      }
      return true;
    }
    int blocks = (int) (range.last() - range.first() + 1);
    ByteBuffer data = buffer((int) file.startOf(blocks));
    try {
      origin.read(file, range.first(), blocks, data, IoClass.BACKGROUND);
      l2arc.count(L2Counters.Name.VERIFY_READ_BYTES, data.limit());
    } catch (ClosedChannelException closedMeanwhile) {
      return false;
    } catch (IOException e) {
      if (++failures < ATTEMPTS) {
        LOG.log(Level.DEBUG, "cannot read " + file.name() + " to verify its copies", e);
        return false;
      }
      LOG.log(
          Level.WARNING,
          "part of " + file.name() + " cannot be read, so its copies are dropped",
          e);
      l2arc.verify(file.l2, sweep.doubts(), range.first(), blocks, data.limit(0));
    }
    failures = 0;
    sweep.done(range.last());
    return true;
  }

  private void fillStep(CachedFile file) {
    OriginFile open = file.origin;
    Long block = fillCursors.get(file);
    try {
      if (open != null && block != null && file.isOpen() && filler.isWanted(file)) {
        int bytes = readBytes(file, open);
        if (filler.fill(file, block, buffer(bytes))) {
          fillCursors.replace(file, block + file.blockOf(bytes));
          return;
        }
      }
    } catch (IOException e) {
      LOG.log(Level.DEBUG, "filling in " + file.name() + " has failed; a reader will be told", e);
    }
    filling.remove(file);
    if (!file.isOpen()) {
      fillCursors.remove(file);
    }
  }

  private static int readBytes(CachedFile file, OriginFile open) {
    int bytes = Math.max(file.recordSize, Math.min(LARGEST_READ, open.backgroundReadBytes()));
    return bytes - file.offsetOf(bytes);
  }

  private ByteBuffer buffer(int bytes) {
    if (buffer == null || buffer.capacity() < bytes) {
      buffer = AlignedBuffers.allocate(Math.min(LARGEST_READ, 2 * Integer.highestOneBit(bytes)));
    }
    return buffer.clear().limit(bytes);
  }
}
