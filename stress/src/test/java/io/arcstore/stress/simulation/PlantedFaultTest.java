package io.arcstore.stress.simulation;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.function.LongConsumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Shows that the simulation can fail: each safeguard is cut out of a copy of the engine in turn.
 */
class PlantedFaultTest {
  private static final int MOST_SEEDS = 2000;
  private static final String WRONG = "^wrong (read|size)";
  private static final String LOST = "^(lost write|wrong read)|damaged";
  private static final String CONFLICT = "ConflictException";

  /**
   * A method to stub, its answer, and how the simulation must notice. The search begins at a seed
   * that found the fault when this was written. A change to the engine may make it take longer.
   */
  enum Fault {
    NO_INVALIDATION("l2arc.internal.L2Arc#invalidate", 0, Scenario.SMALL, 1, WRONG),
    NO_CHECKSUM("l2arc.internal.device.CacheVdev#matchesChecksum", 1, Scenario.DAMAGE, 1, WRONG),
    DEVICE_STAMP_UNCHECKED(
        "l2arc.internal.index.DeviceFiles#isProvenBy", 1, Scenario.SMALL, 1, WRONG),
    RAM_STAMP_UNCHECKED(
        "internal.sync.FileStampTracker#isContradictedBy", 0, Scenario.SMALL, 1, WRONG),
    STAMP_OUTLIVES_OVERWRITE(
        "vdev.internal.Stamps#rewriteOneByte", 0, Scenario.WARM_CRASHES, 1, WRONG),
    SERVED_UNVERIFIED("l2arc.internal.index.DeviceIndex#doubt", 0, Scenario.SWEEPS, 1, WRONG),
    VERIFIED_UNSEEN("l2arc.internal.verify.Verifier#isEqual", 1, Scenario.SWEEPS, 1, WRONG),
    LAP_NOT_CANCELLED("l2arc.internal.index.PendingBlocks#cancel", 0, Scenario.LAPS, 1, WRONG),
    COPIES_KEPT_AFTER_FAILED_FORCE(
        "internal.sync.Syncer#dropUnsynced", 0, Scenario.SYNC_FAILURES, 1, WRONG),
    OTHER_HANDLES_NOT_TOLD(
        "internal.file.SyncState#failures", 0, Scenario.SYNC_FAILURES, 1, "^lost write"),
    LOST_WRITES_CACHED_AGAIN("internal.file.SyncState#isLost", 0, Scenario.SYNC_FAILURES, 1, WRONG),
    UNSYNCED_STAMP_TRUSTED(
        "internal.sync.BackgroundSync#tryForce", 1, Scenario.VOLUME_LOSSES, 1, WRONG),
    EVERY_VOLUME_TRUSTED(
        "testkit.simulation.SimulatedOrigin#nanosUntilProof", 0, Scenario.WARM_CRASHES, 1, WRONG),
    NO_TIME_LIMIT(
        "l2arc.internal.device.TimedDevice#limitNanos",
        Long.MAX_VALUE,
        Scenario.SMALL,
        1,
        "hung disk"),
    FLUSH_OVERLAPS_FAILED_FSYNC(
        "tier.internal.origin.OriginSync#requireNoFailureSince",
        0,
        Scenario.TIER_SYNC_FAILURES,
        1,
        LOST),
    DEVICE_FSYNC_RETRIED(
        "tier.internal.state.UnsyncedBlocks#repair", 0, Scenario.TIER_SYNC_FAILURES, 1, LOST),
    TIER_TRUSTS_INODE_NUMBERS(
        "testkit.simulation.SimulatedOrigin#hasLastingIds",
        1,
        Scenario.TIERED,
        1,
        CONFLICT + "|" + LOST),
    TIER_TRUSTS_BOOT_ID(
        "tier.internal.recovery.Recovery#distrustStamp",
        0,
        Scenario.TIER_VOLUME_LOSSES,
        1,
        CONFLICT + "|" + LOST);

    private final String method;
    private final long answer;
    private final Scenario scenario;
    private final long firstSeed;
    private final String symptom;

    Fault(String method, long answer, Scenario scenario, long firstSeed, String symptom) {
      this.method = method;
      this.answer = answer;
      this.scenario = scenario;
      this.firstSeed = firstSeed;
      this.symptom = symptom;
    }
  }

  @ParameterizedTest(name = "{0}")
  @EnumSource(Fault.class)
  void isCaught(Fault fault) throws ReflectiveOperationException {
    var run =
        (LongConsumer)
            new Mutant()
                .stub(fault.method, fault.answer)
                .loadClass(Scenario.class.getName())
                .getField(fault.scenario.name())
                .get(null);
    assertThatThrownBy(
            () -> {
              for (long seed = fault.firstSeed; seed < fault.firstSeed + MOST_SEEDS; seed++) {
                run.accept(seed);
              }
            })
        .satisfies(
            caught -> {
              var lines =
                  caught.getMessage().lines().limit(2).map(line -> line.split(", RunSetup")[0]);
              System.out.println(fault + ": " + lines.toList());
            })
        .extracting(caught -> caught.getMessage().lines().findFirst().orElseThrow())
        .asString()
        .containsPattern(fault.symptom);
  }

  @Test
  void aFaultThatCannotBePlantedFailsTheTest() {
    assertThatThrownBy(() -> new Mutant().stub("l2arc.internal.L2Arc#renamed", 0))
        .hasMessageContaining("0 methods renamed");
  }
}
