package io.arcstore.stress.simulation;

import io.arcstore.Pool;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.stress.oracle.History;
import io.arcstore.stress.oracle.Tally;
import io.arcstore.testkit.simulation.ExternalProcess;
import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.tier.internal.Tier;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The real engine on simulated disks and a stepped clock, with a record of what they did. */
final class Machine {
  static final Duration TICK = Duration.ofMillis(4);

  static final Path ROOT = Path.of("/simulated/origin");

  /** The engine's statistics that are summed over all its starts. */
  private static final List<String> STATISTICS =
      List.of(
          "hits",
          "l2_hits",
          "l2_verified_blocks",
          "l2_verify_dropped_blocks",
          "l2_fill_bytes",
          "l2_lap_blocks",
          "l2_timeouts",
          "l2_cksum_bad",
          "l2_rebuild_dh_errors",
          "l2_rebuild_cksum_lb_errors");

  final RunSetup setup;
  final SimulatedStorage disks;
  final ExternalProcess outside;
  final Interleaver interleaver;
  final SteppedScheduler clock = new SteppedScheduler();
  final Tally tally;
  final DiskFaults faults;
  final History history = new History();

  private long originLossesAtStart;
  private long troubleAtStart;
  private long bootAtStart;
  private PoolEngine pool;
  private long bytesFed;
  private long deviceFailuresResolved;

  /** How the last run ended. */
  String ending = "a stop";

  boolean devicesMayBeDamaged;

  /** Whether a second thread may be in the pool. */
  boolean overlapping;

  Machine(RunSetup setup, long seed, Tally tally) {
    this.setup = setup;
    this.tally = tally;
    disks = new SimulatedStorage(seed);
    outside = disks.outside(ROOT);
    faults = new DiskFaults(this, seed);
    interleaver = new Interleaver(disks);
    disks.traceTo(line -> note("    " + line));
    setup.platform().apply(disks, clock);
  }

  Pool pool() {
    return pool;
  }

  /** Returns the names of the store's files. */
  List<String> names() {
    return outside.names().stream().filter(name -> !name.startsWith(Tier.MARKER)).toList();
  }

  boolean isRunning() {
    return pool != null;
  }

  void start(Map<String, String> changes) throws IOException {
    Environment environment =
        Environment.system()
            .withScheduler(clock)
            .withStorage(real -> interleaver)
            .withAvailableMemory(() -> 1L << 40);
    Map<String, Object> settings = new HashMap<>(setup.settings());
    settings.putAll(changes);
    long deviceFailures = disks.failures(Target.DEVICE);
    long failures = failures();
    bootAtStart = disks.bootId();
    troubleAtStart = failures + epoch();
    originLossesAtStart = disks.volumeLosses(Target.ORIGIN);
    if (setup.isTiered() && deviceFailures > deviceFailuresResolved) {
      // A tier that could not record its rescue asks the operator, who goes by the marker.
      boolean marked = outside.names().contains(Tier.MARKER);
      settings.put("tier_on_conflict", marked ? "keep-tier" : "keep-origin");
    }
    pool = PoolEngine.open(ROOT, settings, environment);
    if (!disks.isDown() && failures() == failures) {
      deviceFailuresResolved = deviceFailures;
    }
    tally.add("starts", 1);
  }

  void checkInvariants() {
    pool.checkInvariants();
  }

  void stop() throws IOException {
    PoolEngine closing = pool;
    pool = null;
    try (closing) {
      Map<String, Long> statistics = closing.statistics().asMap();
      STATISTICS.forEach(name -> tally.add(name, statistics.getOrDefault(name, 0L)));
      // Until a run has fed anything, its hits can only be on what the last run left.
      if (statistics.get("l2_write_bytes") == 0) {
        tally.add("l2_hits after " + ending, statistics.get("l2_hits"));
      }
      tally.add("origin volumes lost", disks.volumeLosses(Target.ORIGIN) - originLossesAtStart);
      bytesFed += statistics.get("l2_write_bytes");
      long capacity = statistics.get("l2_capacity");
      if (capacity > 0) {
        tally.add("laps of the rotor", bytesFed / capacity);
        bytesFed %= capacity;
      }
      if (disks.isDown() && disks.bootId() != bootAtStart && isSweeping(statistics)) {
        tally.add("power cuts during a sweep", 1);
      }
      if (disks.isDown() && statistics.getOrDefault("tier_dirty_bytes", 0L) > 0) {
        tally.add("crashes with a dirty tier", 1);
      }
    }
  }

  boolean isSweeping() {
    return isRunning() && isSweeping(pool.statistics().asMap());
  }

  private static boolean isSweeping(Map<String, Long> statistics) {
    return statistics.get("l2_rebuild_active") == 1
        && statistics.get("l2_verify_read_bytes") > 0
        && statistics.get("l2_unverified_blocks") > 0;
  }

  /** Returns how many planned failures may rightly have reached a caller. An L2ARC's may not. */
  long excuses() {
    return disks.failures(Target.ORIGIN) + (setup.isTiered() ? disks.failures(Target.DEVICE) : 0);
  }

  long failures() {
    return disks.failures(Target.ORIGIN) + disks.failures(Target.DEVICE);
  }

  /** Returns the model's epoch: how often writes that only a sync would save were put at risk. */
  long epoch() {
    return disks.syncFailures(Target.ORIGIN)
        + (setup.isTiered() ? disks.syncFailures(Target.DEVICE) : 0);
  }

  /** Returns whether a tier is running, and nothing has failed since it started. */
  boolean isHealthyTier() {
    return setup.isTiered()
        && isRunning()
        && failures() + epoch() == troubleAtStart
        && !disks.showsLostBytes(Target.DEVICE);
  }

  /** Returns how many calls on the cache devices have hung. */
  long hangs() {
    return setup.devices().stream().mapToLong(device -> disks.device(device).hangs()).sum();
  }

  /** Returns whether the pool's files are the origin's: it has no tier, and was not remounted. */
  boolean mirrorsOrigin() {
    return !setup.isTiered() && disks.volumeLosses(Target.ORIGIN) == originLossesAtStart;
  }

  void note(String line) {
    history.note(line);
  }
}
