package io.arcstore.tier.internal;

import static io.arcstore.tunables.internal.TierTunables.CACHE_TARGET_DIRTY_HIGH_RATIO;
import static io.arcstore.tunables.internal.TierTunables.CACHE_TARGET_DIRTY_RATIO;
import static io.arcstore.tunables.internal.TierTunables.TIER_IDLE_MS;
import static io.arcstore.tunables.internal.TierTunables.TIER_POLICY;
import static io.arcstore.tunables.internal.TierTunables.TIER_SNAPSHOT_PERIOD;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.arcstore.tier.internal.TrackedFile.Flag;
import io.arcstore.tier.internal.policy.Residents;
import io.arcstore.tier.internal.policy.TierPolicy;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;

/** The background work, one bounded step at a time: what to flush, evict and settle, and when. */
final class Agent {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final long SECOND = SECONDS.toNanos(1);

  /** A clean tier keeps its marker so long, since the next write would wait for a new one. */
  private static final long MARKER_LINGER_NANOS = SECONDS.toNanos(30);

  private static final long DAMAGE_RETRY_NANOS = SECONDS.toNanos(10);

  /** The most blocks that a step looks at with the monitor held. */
  private static final int MOST_LOOKED_AT = 4096;

  private static final int MOST_SETTLED = 64;

  private interface FileJob {
    void run() throws IOException;
  }

  private final Ledger ledger;
  private final Flusher flusher;
  private final OriginWriter originWriter;
  private final Marker marker;
  private final Namespace namespace;
  private final Scheduler scheduler;
  private final Residents residents;

  private long now;
  private long lastChores;
  private long lastSnapshot;
  private long lastDamageRetry;
  private boolean retryingDamage;
  private long sweepKey;

  Agent(Parts parts, Namespace namespace, Scheduler scheduler) {
    ledger = parts.ledger();
    flusher = parts.flusher();
    originWriter = parts.originWriter();
    marker = parts.marker();
    this.namespace = namespace;
    this.scheduler = scheduler;
    residents = ledger.residents;
    now = scheduler.nanoTime();
    lastChores = now;
    lastSnapshot = now;
    lastDamageRetry = now;
  }

  /** Does one step, and returns the time until the next. */
  long step() {
    now = scheduler.nanoTime();
    boolean draining = !ledger.absorbsWrites();
    long quiet = now - ledger.lastRequestAt();
    long idleAfter = MILLISECONDS.toNanos(ledger.setting(TIER_IDLE_MS));
    long delay = TierPolicy.TICK_NANOS;
    if (draining || (idleAfter > 0 && quiet >= idleAfter)) {
      delay = sweep(draining) ? 0 : delay;
    } else if (flushColdest()) {
      // Between the two ratios the origin is left to its users half of the time.
      boolean high = dirtyOver(CACHE_TARGET_DIRTY_HIGH_RATIO) > 0;
      delay = high ? 0 : Math.max(delay, scheduler.nanoTime() - now);
    }
    delay = trim() ? 0 : delay;
    try {
      if (draining || quiet >= MARKER_LINGER_NANOS) {
        marker.removeIfClean();
      }
      if (now - lastChores >= SECOND) {
        lastChores = now;
        chores();
      }
    } catch (IOException e) {
      LOG.log(Level.DEBUG, "the tier's upkeep failed, and will be tried again", e);
    }
    return delay;
  }

  /** Flushes the next batch in origin order, and returns whether there is more to do at once. */
  private boolean sweep(boolean anyAge) {
    var keys = new TreeSet<Long>();
    synchronized (ledger) {
      ledger.policy();
      long key = ledger.mapping.dirtyKeys.ceiling(sweepKey);
      for (int seen = 0; key != KeySet.NONE && !isBatch(keys.size(), seen); seen++) {
        int entry = residents.find(key);
        TrackedFile file = ledger.mapping.ownerOf(entry);
        if (isFlushable(entry) && (anyAge || ledger.isOldEnoughToFlush(entry))) {
          keys.add(key);
        }
        key = ledger.mapping.dirtyKeys.ceiling(isReady(file) ? key + 1 : file.key(Long.MAX_VALUE));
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
    var keys = new TreeSet<Long>();
    synchronized (ledger) {
      int excess = dirtyOver(CACHE_TARGET_DIRTY_RATIO);
      int[] seen = {0};
      if (excess > 0) {
        ledger
            .policy()
            .forEachDirty(
                entry -> {
                  if (isFlushable(entry) && ledger.isOldEnoughToFlush(entry)) {
                    keys.add(residents.key(entry));
                    seen[0] = 0;
                  }
                  seen[0] += isReady(ledger.mapping.ownerOf(entry)) ? 1 : 0;
                  return keys.size() < excess && !isBatch(keys.size(), seen[0]);
                });
      }
    }
    flush(keys);
    return !keys.isEmpty();
  }

  /** Evicts a batch of what is over the full ratio, and returns whether any block left. */
  private boolean trim() {
    var keys = new TreeSet<Long>();
    var dirty = new TreeSet<Long>();
    synchronized (ledger) {
      TierPolicy policy = ledger.policy();
      int excess = residents.size() - ledger.fullBlocks();
      if (excess <= 0) {
        return false;
      }
      int[] seen = {0};
      policy.forEachVictim(
          entry -> {
            boolean isDirty = residents.isDirty(entry);
            if (ledger.isOldEnoughToEvict(entry)
                && (!isDirty || (isFlushable(entry) && ledger.isOldEnoughToFlush(entry)))) {
              ledger.touched.clear(entry);
              keys.add(residents.key(entry));
              if (isDirty) {
                dirty.add(residents.key(entry));
              }
            }
            return keys.size() < excess && !isBatch(dirty.size(), ++seen[0]);
          });
    }
    flush(dirty);
    synchronized (ledger) {
      int before = residents.size();
      for (long key : keys) {
        int entry = residents.find(key);
        if (entry != Residents.NONE) {
          flusher.evictIfUntouched(entry);
        }
      }
      ledger.journal.write();
      return residents.size() < before;
    }
  }

  private void chores() throws IOException {
    for (TrackedFile file : filesAtRest()) {
      attempt(file, "settle", () -> originWriter.settle(file, false));
    }
    makeRoomForFiles();
    long period = SECONDS.toNanos(ledger.setting(TIER_SNAPSHOT_PERIOD));
    boolean snapshotIsDue =
        ledger.setting(TIER_POLICY).equals("active-inactive")
            && period > 0
            && now - lastSnapshot >= period
            && ledger.lastRequestAt() - lastSnapshot >= 0;
    if (snapshotIsDue || ledger.journal.hasFailed()) {
      lastSnapshot = now;
      ledger.journal.snapshot();
    }
    ledger.journal.seal();
    namespace.finishRelinkings();
  }

  /** Returns unsettled files that we have left alone since the last look, or never anchored. */
  private List<TrackedFile> filesAtRest() {
    var due = new ArrayList<TrackedFile>();
    synchronized (ledger) {
      for (TrackedFile file : ledger.files.all()) {
        boolean atRest = file.changes == file.changesAtLastLook || !file.is(Flag.ANCHORED);
        file.changesAtLastLook = file.changes;
        if (atRest
            && OriginWriter.isUnsettled(file)
            && isReady(file)
            && due.size() < MOST_SETTLED) {
          due.add(file);
        }
      }
    }
    return due;
  }

  /** Keeps a crowd of small clean files from shutting new files out of the journal. */
  private void makeRoomForFiles() {
    synchronized (ledger) {
      long limit = ledger.geometry.fileRecordBytes() / 8 * 7;
      if (ledger.files.recordBytes() > limit) {
        for (TrackedFile file : ledger.files.all()) {
          if (ledger.files.recordBytes() > limit && file.users == 0 && file.dirtyBlocks == 0) {
            ledger.unrecord(file);
          }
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
      synchronized (ledger) {
        file = ledger.files.numbered(TrackedFile.numberOf(first));
      }
      if (file != null) {
        attempt(file, "flush", () -> flusher.flushBatch(file, blocks));
      }
      first = keys.ceiling(end);
    }
  }

  /** Runs a job, and after a failure leaves the file alone for a second. */
  private void attempt(TrackedFile file, String what, FileJob job) {
    try {
      job.run();
      synchronized (ledger) {
        file.troubled = false;
      }
    } catch (ConflictException | DamagedBlockException reported) {
      retryingDamage = false;
      LOG.log(Level.DEBUG, "cannot " + what + " a file", reported);
    } catch (IOException e) {
      synchronized (ledger) {
        Level level = file.troubled ? Level.DEBUG : Level.WARNING;
        LOG.log(level, "the tier cannot " + what + " " + file.name + ", and will try again", e);
        file.troubled = true;
        file.retryAt = scheduler.nanoTime() + SECOND;
      }
    }
  }

  private boolean isFlushable(int entry) {
    return isReady(ledger.mapping.ownerOf(entry)) && (retryingDamage || !ledger.damaged.get(entry));
  }

  private boolean isReady(TrackedFile file) {
    return file.conflict == null && (!file.troubled || now - file.retryAt >= 0);
  }

  private boolean isBatch(int taken, int seen) {
    return taken >= ledger.geometry.batchBlocks() || seen >= MOST_LOOKED_AT;
  }

  private int dirtyOver(Tunable<Double> ratio) {
    synchronized (ledger) {
      return residents.dirtyCount() - (int) (residents.capacity() * ledger.setting(ratio));
    }
  }
}
