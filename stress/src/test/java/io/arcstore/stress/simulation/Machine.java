package io.arcstore.stress.simulation;

import io.arcstore.Pool;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.simulation.ExternalProcess;
import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.tier.internal.Tier;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The real engine on simulated disks and a stepped clock, with a record of what they did. */
final class Machine {
  static final Duration TICK = Duration.ofMillis(4);

  private static final Path ROOT = Path.of("/simulated/origin");

  private static final int HISTORY = Integer.getInteger("simulation.history", 60);

  final Setup setup;
  final SimulatedStorage disks;
  final ExternalProcess outside;
  final Interleaver interleaver;
  final SteppedScheduler clock = new SteppedScheduler();
  final Tally tally;

  private final Deque<String> history = new ArrayDeque<>();
  private long fingerprint;
  private PoolEngine pool;
  private long bytesFed;
  private long deviceFailuresResolved;

  /** How the last run ended. */
  String ending = "a stop";

  boolean devicesMayBeDamaged;

  Machine(Setup setup, long seed, Tally tally) {
    this.setup = setup;
    this.tally = tally;
    disks = new SimulatedStorage(seed);
    outside = disks.outside(ROOT);
    interleaver = new Interleaver(disks);
    disks.traceTo(line -> note("    " + line));
    if (setup.coarseTimes()) {
      disks.useCoarseTimes(clock, TICK);
    }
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
      Tally.STATISTICS.forEach(name -> tally.add(name, statistics.getOrDefault(name, 0L)));
      // Until a run has fed anything, its hits can only be on what the last run left.
      if (statistics.get("l2_write_bytes") == 0) {
        tally.add("l2_hits after " + ending, statistics.get("l2_hits"));
      }
      bytesFed += statistics.get("l2_write_bytes");
      long capacity = statistics.get("l2_capacity");
      if (capacity > 0) {
        tally.add("laps of the rotor", bytesFed / capacity);
        bytesFed %= capacity;
      }
      if (disks.isDown() && statistics.getOrDefault("tier_dirty_bytes", 0L) > 0) {
        tally.add("crashes with a dirty tier", 1);
      }
    }
  }

  /** Returns how many planned failures may rightly have reached a caller. An L2ARC's may not. */
  long excuses() {
    return disks.failures(Target.ORIGIN) + (setup.isTiered() ? disks.failures(Target.DEVICE) : 0);
  }

  long failures() {
    return disks.failures(Target.ORIGIN) + disks.failures(Target.DEVICE);
  }

  void note(String line) {
    synchronized (history) {
      fingerprint = fingerprint * 31 + line.hashCode();
      history.add(line);
      if (history.size() > HISTORY) {
        history.remove();
      }
    }
  }

  /** Returns a hash of every operation and I/O so far. */
  long fingerprint() {
    synchronized (history) {
      return fingerprint;
    }
  }

  String history() {
    synchronized (history) {
      return String.join("\n", history);
    }
  }
}
