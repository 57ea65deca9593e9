package io.arcstore.tier.internal;

import static io.arcstore.tunables.internal.TierTunables.CACHE_TARGET_DIRTY_HIGH_RATIO;
import static io.arcstore.tunables.internal.TierTunables.CACHE_TARGET_DIRTY_RATIO;
import static io.arcstore.tunables.internal.TierTunables.TIER_IDLE_MS;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.arcstore.tier.internal.origin.ConflictException;
import io.arcstore.tier.internal.origin.DirtyMarker;
import io.arcstore.tier.internal.origin.Flusher;
import io.arcstore.tier.internal.origin.Namespace;
import io.arcstore.tier.internal.origin.OpenFiles;
import io.arcstore.tier.internal.origin.OriginWriter;
import io.arcstore.tier.internal.policy.Residents;
import io.arcstore.tier.internal.policy.TierPolicy;
import io.arcstore.tier.internal.state.DamagedBlockException;
import io.arcstore.tier.internal.state.KeySet;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;

/** The background work, one bounded step at a time: what to flush, evict and sync, and when. */
final class Agent {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final long SECOND = SECONDS.toNanos(1);

  /** A clean tier keeps its marker so long, since the next write would wait for a new one. */
  private static final long MARKER_LINGER_NANOS = SECONDS.toNanos(30);

  private static final long DAMAGE_RETRY_NANOS = SECONDS.toNanos(10);
  private static final long CONFLICT_RETRY_NANOS = SECONDS.toNanos(5);

  /** The most blocks that a step looks at with the state lock held. */
  private static final int MOST_LOOKED_AT = 4096;

  private static final int MOST_EVICTED = 1024;
  private static final int MOST_CHECKPOINTS = 64;

  private interface FileJob {
    void run() throws IOException;
  }

  private final TierState state;
  private final Flusher flusher;
  private final OpenFiles openFiles;
  private final OriginWriter originWriter;
  private final DirtyMarker marker;
  private final Namespace namespace;
  private final Scheduler scheduler;
  private final Residents residents;

  private long now;
  private long lastMaintenance;
  private long lastConflictRetry;

  private long lastDamageRetry;
  private boolean retryingDamage;
  private long sweepKey;

  Agent(
      TierState state,
      Flusher flusher,
      OpenFiles openFiles,
      OriginWriter originWriter,
      DirtyMarker marker,
      Namespace namespace,
      Scheduler scheduler) {
    this.state = state;
    this.flusher = flusher;
    this.openFiles = openFiles;
    this.originWriter = originWriter;
    this.marker = marker;
    this.namespace = namespace;
    this.scheduler = scheduler;
    residents = state.residents;
    now = scheduler.nanoTime();
    lastMaintenance = now;
    lastConflictRetry = now;
    lastDamageRetry = now;
  }

  /** Does one step, and returns the time until the next. */
  long step() {
    now = scheduler.nanoTime();
    state.followPolicySetting();
    boolean draining = !state.absorbsWrites();
    long quiet = now - state.lastRequestAt();
    long idleAfter = MILLISECONDS.toNanos(state.setting(TIER_IDLE_MS));
    long delay = TierPolicy.TICK_NANOS;
    if (draining || (idleAfter > 0 && quiet >= idleAfter)) {
      delay = sweep(draining) ? 0 : delay;
    } else if (flushColdest()) {
      // Between the two ratios the origin is left to its users half of the time.
      boolean high = dirtyOver(CACHE_TARGET_DIRTY_HIGH_RATIO) > 0;
      delay = high ? 0 : Math.max(delay, scheduler.nanoTime() - now);
    }
    delay = trim() ? 0 : delay;
    state.journal.write();
    try {
      if (draining || quiet >= MARKER_LINGER_NANOS) {
        marker.removeIfClean();
      }
      if (now - lastMaintenance >= SECOND) {
        lastMaintenance = now;
        maintain();
      }
    } catch (IOException e) {
      LOG.log(Level.DEBUG, "the tier's upkeep failed, and will be tried again", e);
    }
    return delay;
  }

  /** Flushes the next batch in origin order, and returns whether there is more to do at once. */
  private boolean sweep(boolean anyAge) {
    var keys = new TreeSet<Long>();
    synchronized (state) {
      state.policy();
      long key = state.map.dirtyKeys.ceiling(sweepKey);
      for (int seen = 0; key != KeySet.NONE && !isBatch(keys.size(), seen); seen++) {
        int entry = residents.find(key);
        TrackedFile file = state.map.ownerOf(entry);
        if (isFlushable(entry) && (anyAge || state.isOldEnoughToFlush(entry))) {
          keys.add(key);
        }
        key = state.map.dirtyKeys.ceiling(isReady(file) ? key + 1 : file.key(Long.MAX_VALUE));
      }
      sweepKey = key == KeySet.NONE ? 0 : key;
    }
    flush(keys);
    if (sweepKey == 0) {
      retryingDamage = now - lastDamageRetry >= DAMAGE_RETRY_NANOS;
      lastDamageRetry = retryingDamage ? now : lastDamageRetry;
    }
    return !keys.isEmpty() || (anyAge && sweepKey != 0);
  }

  /** Flushes a batch of what is over the dirty ratio, and returns whether there was any. */
  private boolean flushColdest() {
    int excess = dirtyOver(CACHE_TARGET_DIRTY_RATIO);
    if (excess <= 0) {
      return false;
    }
    var keys = new TreeSet<Long>();
    int[] seen = {0};
    synchronized (state) {
      state
          .policy()
          .forEachDirty(
              entry -> {
                if (isFlushable(entry) && state.isOldEnoughToFlush(entry)) {
                  keys.add(residents.key(entry));
                }
                return keys.size() < excess && !isBatch(keys.size(), ++seen[0]);
              });
    }
    if (keys.isEmpty() && seen[0] == MOST_LOOKED_AT) {
      return sweep(false); // the coldest cannot be flushed now, and a sweep steps over their files
    }
    flush(keys);
    return !keys.isEmpty();
  }

  /** Evicts a batch of what is over the full ratio, and returns whether any block left. */
  private boolean trim() {
    var keys = new TreeSet<Long>();
    var dirty = new TreeSet<Long>();
    synchronized (state) {
      TierPolicy policy = state.policy();

      int excess = residents.size() - state.fullBlocks();
      if (excess <= 0) {
        return false;
      }
      int[] seen = {0};
      policy.forEachVictim(
          entry -> {
            boolean isDirty = residents.isDirty(entry);
            if (state.isOldEnoughToEvict(entry)
                && (!isDirty || (isFlushable(entry) && state.isOldEnoughToFlush(entry)))) {
              state.beginEviction(entry);
              keys.add(residents.key(entry));
              if (isDirty) {
                dirty.add(residents.key(entry));
              }
            }
            return keys.size() < Math.min(excess, MOST_EVICTED)
                && !isBatch(dirty.size(), ++seen[0]);
          });
    }
    flush(dirty);
    synchronized (state) {
      int before = residents.size();
      for (long key : keys) {
        int entry = residents.find(key);
        if (entry != Residents.NONE) {
          state.evictIfUnused(entry);
        }
      }
      return residents.size() < before;
    }
  }

  private void maintain() throws IOException {
    if (now - lastConflictRetry >= CONFLICT_RETRY_NANOS) {
      lastConflictRetry = now;
      retryConflicts();
    }
    for (TrackedFile file : idleFiles()) {
      attempt(file, "sync", () -> originWriter.checkpoint(file, false));
    }
    makeRoomForFiles();
    state.journal.write();
    namespace.finishRenames();
  }

  /** A file may only have been out of sight, as when its volume was unmounted for a while. */
  private void retryConflicts() {
    for (TrackedFile file : state.allFiles()) {
      if (file.conflict != null && !file.is(Flag.ORPHANED)) {
        try {
          openFiles.lookUp(file);
        } catch (IOException e) {
          LOG.log(Level.DEBUG, file.name + " is still in conflict", e);
        }
      }
    }
  }

  /**
   * Returns the files that need a checkpoint and were not written since the last look, or never
   * synced.
   */
  private List<TrackedFile> idleFiles() {
    var due = new ArrayList<TrackedFile>();
    for (TrackedFile file : state.allFiles()) {
      long changes = file.changes;
      boolean idle = changes == file.changesAtLastLook || !file.is(Flag.DURABLE);
      file.changesAtLastLook = changes;
      if (idle
          && OriginWriter.needsCheckpoint(file)
          && isReady(file)
          && due.size() < MOST_CHECKPOINTS) {
        due.add(file);
      }
    }
    return due;
  }

  /** Forgets clean files when their records leave too little room in the journal for new ones. */
  private void makeRoomForFiles() {
    long limit = state.layout.fileRecordBytes() / 8 * 7;
    for (TrackedFile file : state.allFiles()) {
      synchronized (state) {
        if (state.files.recordBytes() <= limit) {
          return;
        }
        if (file.users == 0 && file.dirtyBlocks == 0) {
          state.unrecord(file);
        }
      }
    }
  }

  /** Flushes blocks file by file, each in rising order. */
  private void flush(NavigableSet<Long> keys) {
    for (Long first = keys.ceiling(0L); first != null; ) {
      long end = (first | (TrackedFile.BLOCKS - 1)) + 1;
      long[] blocks = keys.subSet(first, end).stream().mapToLong(TrackedFile::blockOf).toArray();
      TrackedFile file;
      synchronized (state) {
        file = state.files.numbered(TrackedFile.numberOf(first));
      }
      if (file != null) {
        attempt(file, "flush", () -> flusher.flushBatch(file, blocks, true));
      }
      first = keys.ceiling(end);
    }
  }

  /** Runs a job, and after a failure leaves the file alone for a second. */
  private void attempt(TrackedFile file, String what, FileJob job) {
    try {
      job.run();
      file.failing = false;
    } catch (ConflictException | DamagedBlockException reported) {
      retryingDamage = false;
      LOG.log(Level.DEBUG, "cannot " + what + " a file", reported);
    } catch (IOException e) {
      Level level = file.failing ? Level.DEBUG : Level.WARNING;
      LOG.log(level, "the tier cannot " + what + " " + file.name + ", and will try again", e);
      file.failing = true;
      file.retryAt = scheduler.nanoTime() + SECOND;
    }
  }

  private boolean isFlushable(int entry) {
    synchronized (state) {
      return isReady(state.map.ownerOf(entry))
          && (retryingDamage || !state.damaged.contains(entry));
    }
  }

  private boolean isReady(TrackedFile file) {
    return file.conflict == null && !file.forgotten && (!file.failing || now - file.retryAt >= 0);
  }

  private boolean isBatch(int taken, int seen) {
    return taken >= state.layout.batchBlocks() || seen >= MOST_LOOKED_AT;
  }

  private int dirtyOver(Tunable<Double> ratio) {
    synchronized (state) {
      return residents.dirtyCount() - (int) (residents.capacity() * state.setting(ratio));
    }
  }
}
