package io.arcstore.stress.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.stress.simulation.RunSetup.Kind;
import java.util.function.LongConsumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Long runs in which accidents pile up: failures, kills and power cuts, also during recovery. */
class RandomRunTest extends SimulationTestBase {
  @Test
  void everyReadIsRightOnFilesThatFitInRam() {
    runSeeds(
        3,
        life(Kind.SMALL),
        "power cuts",
        "kills",
        "accidents during recovery",
        "laps of the rotor",
        "errors that reached the caller",
        "outside changes",
        "l2_fill_bytes",
        "l2_timeouts",
        "renumberings",
        "full disks");
  }

  @Test
  void everyReadIsRightOnFilesThatDoNot() {
    runSeeds(1, life(Kind.LARGE), "power cuts", "l2_hits");
  }

  @Test
  void noForcedWriteIsLostOnTheTier() {
    runSeeds(2, life(Kind.TIERED), "power cuts", "kills", "crashes with a dirty tier");
  }

  @Test
  void aWarmL2ArcServesHitsAfterACrashAndNoneIsStale() {
    runSeeds(
        1,
        seed -> new Simulation(Kind.SMALL, seed, tally).run("warm crashes", Scripts::crashWhenWarm),
        "l2_hits after a stop",
        "l2_hits after a kill",
        "l2_hits after a power cut");
  }

  @Test
  void noUnverifiedCopyIsServedWhateverInterruptsTheSweep() {
    runSeeds(
        3,
        seed -> Scenario.SWEEPS.run(seed, tally),
        "l2_verified_blocks",
        "l2_verify_dropped_blocks",
        "writes during a sweep",
        "truncations during a sweep",
        "renames during a sweep",
        "outside changes during a sweep",
        "power cuts during a sweep");
  }

  @Test
  void aWriteCancelsTheLapOfItsBlock() {
    runSeeds(
        1, seed -> Scenario.LAPS.run(seed, tally), "l2_lap_blocks", "writes to a block in mid-lap");
  }

  @Test
  void aFailedSyncIsFinal() {
    runSeeds(
        1,
        seed -> {
          Scenario.SYNC_FAILURES.run(seed, tally);
          Scenario.TIER_SYNC_FAILURES.run(seed, tally);
          Scenario.LOST_PAGES.run(seed, tally);
          Scenario.FAILURES_BESIDE_FLUSHES.run(seed, tally);
        },
        "forces told of a failed sync",
        "reads checked after a failed sync");
  }

  @Test
  void aLostVolumeCostsOnlyWhatWasNotForced() {
    runSeeds(
        1,
        seed -> {
          Scenario.VOLUME_LOSSES.run(seed, tally);
          Scenario.TIER_VOLUME_LOSSES.run(seed, tally);
        },
        "origin volumes lost");
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource({"SMALL", "LARGE", "TIERED"})
  void everyReadIsRightWhenWorkOverlaps(Kind kind) {
    runSeeds(
        1,
        seed -> {
          var simulation = new Simulation(kind, seed, tally);
          simulation.overlapWork();
          simulation.run("overlapping work", s -> s.stepsWithAccidents(400));
        },
        "overlaps");
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource({"SMALL", "TIERED"})
  void aSeedGivesTheSameCallsAndTheSameIo(Kind kind) {
    assertThat(fingerprint(kind, 1))
        .isEqualTo(fingerprint(kind, 1))
        .isNotEqualTo(fingerprint(kind, 2));
  }

  private LongConsumer life(Kind kind) {
    return seed -> new Simulation(kind, seed, tally).run("accidents", Scripts::live);
  }

  private long fingerprint(Kind kind, long seed) {
    var simulation = new Simulation(kind, seed, tally);
    simulation.run("accidents", s -> s.stepsWithAccidents(120));
    return simulation.machine.history.fingerprint();
  }
}
