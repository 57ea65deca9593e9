package io.arcstore.tier.internal;

import static io.arcstore.tunables.internal.TierTunables.TIER_POLICY;
import static io.arcstore.tunables.internal.TierTunables.TIER_SNAPSHOT_PERIOD;

import io.arcstore.tier.internal.policy.TierPolicy;
import io.arcstore.tier.internal.state.Journal;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.concurrent.TimeUnit;

/**
 * The background work on the tier's device: snapshots, syncs, and recovery from a failure. It has a
 * thread of its own, so that it never waits for the origin.
 */
final class JournalAgent {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);

  private final TierState state;
  private final Scheduler scheduler;
  private long lastSync;
  private long lastSnapshot;

  JournalAgent(TierState state, Scheduler scheduler) {
    this.state = state;
    this.scheduler = scheduler;
    lastSync = scheduler.nanoTime();
    lastSnapshot = lastSync;
  }

  /** Does one step, and returns the time until the next. */
  long step() {
    long now = scheduler.nanoTime();
    boolean syncIsDue = now - lastSync >= SECOND;
    Journal journal = state.journal;
    state.purgeForgottenFiles();
    try {
      if (journal.hasFailed() ? syncIsDue : journal.isNearlyFull() || isSnapshotDue(now)) {
        lastSnapshot = now;
        journal.snapshot();
      }
      if (syncIsDue) {
        journal.checkLinked();
        journal.freeRetiredSlots();
      }
    } catch (IOException e) {
      LOG.log(Level.DEBUG, "tier_device has failed, and will be tried again", e);
    }
    lastSync = syncIsDue ? now : lastSync;
    return TierPolicy.TICK_NANOS;
  }

  private boolean isSnapshotDue(long now) {
    long period = TimeUnit.SECONDS.toNanos(state.setting(TIER_SNAPSHOT_PERIOD));
    return state.setting(TIER_POLICY).equals("active-inactive")
        && period > 0
        && now - lastSnapshot >= period
        && state.lastRequestAt() - lastSnapshot >= 0;
  }
}
