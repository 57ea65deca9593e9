package io.arcstore.stress.simulation;

import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.assertj.core.api.Assertions.fail;

import java.util.function.LongConsumer;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Shows that the simulation can fail: each safeguard is cut out of a copy of the engine in turn.
 */
class PlantedFaultTest {
  private static final int MOST_SEEDS = 300;
  private static final String WRONG = "^wrong (read|size)";
  private static final String LOST = "^(lost write|wrong read)|damaged";
  private static final String CONFLICT = "ConflictException";

  /** A method to stub, its answer, and how the simulation must notice. */
  enum Fault {
    NO_INVALIDATION("l2arc.internal.L2Arc#invalidate", 0, Scenario.SMALL, WRONG),
    NO_CHECKSUM("l2arc.internal.device.CacheVdev#matchesChecksum", 1, Scenario.DAMAGE, WRONG),
    DEVICE_STAMP_UNCHECKED("l2arc.internal.index.DeviceFiles#isProvenBy", 1, Scenario.SMALL, WRONG),
    RAM_STAMP_UNCHECKED(
        "internal.sync.FileStampTracker#isContradictedBy", 0, Scenario.SMALL, WRONG),
    STAMP_OUTLIVES_OVERWRITE(
        "vdev.internal.Stamps#rewriteOneByte", 0, Scenario.WARM_CRASHES, WRONG),
    SERVED_UNVERIFIED("l2arc.internal.index.DeviceIndex#doubt", 0, Scenario.SWEEPS, WRONG),
    VERIFIED_UNSEEN("l2arc.internal.verify.Verifier#isEqual", 1, Scenario.SWEEPS, WRONG),
    LAP_NOT_CANCELLED("l2arc.internal.index.PendingBlocks#cancel", 0, Scenario.LAPS, WRONG),
    COPIES_KEPT_AFTER_FAILED_FORCE(
        "internal.sync.Syncer#dropUnsynced", 0, Scenario.SYNC_FAILURES, WRONG),
    OTHER_HANDLES_NOT_TOLD(
        "internal.file.SyncState#failures", 0, Scenario.LOST_PAGES, "^lost write"),
    LOST_WRITES_CACHED_AGAIN("internal.file.SyncState#isLost", 0, Scenario.LOST_PAGES, WRONG),
    UNSYNCED_STAMP_TRUSTED(
        "internal.sync.BackgroundSync#tryForce", 1, Scenario.VOLUME_LOSSES, WRONG),
    EVERY_VOLUME_TRUSTED(
        "testkit.simulation.SimulatedOrigin#nanosUntilProof", 0, Scenario.WARM_CRASHES, WRONG),
    NO_TIME_LIMIT(
        "l2arc.internal.device.TimedDevice#limitNanos",
        Long.MAX_VALUE,
        Scenario.SMALL,
        "hung disk"),
    FLUSH_OVERLAPS_FAILED_FSYNC(
        "tier.internal.origin.OriginSync#requireNoFailureSince",
        0,
        Scenario.FAILURES_BESIDE_FLUSHES,
        LOST),
    DEVICE_FSYNC_RETRIED(
        "tier.internal.state.UnsyncedBlocks#repair", 0, Scenario.TIER_SYNC_FAILURES, LOST),
    TIER_TRUSTS_INODE_NUMBERS(
        "testkit.simulation.SimulatedOrigin#hasLastingIds",
        1,
        Scenario.TIERED,
        CONFLICT + "|" + LOST),
    TIER_TRUSTS_BOOT_ID(
        "tier.internal.recovery.Recovery#distrustStamp",
        0,
        Scenario.TIER_VOLUME_LOSSES,
        CONFLICT + "|" + LOST);

    private final String method;
    private final long answer;
    private final Scenario scenario;

    private final String symptom;

    Fault(String method, long answer, Scenario scenario, String symptom) {
      this.method = method;
      this.answer = answer;
      this.scenario = scenario;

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
    for (long seed = 1; seed <= MOST_SEEDS; seed++) {
      long tried = seed;
      Throwable caught = catchThrowable(() -> run.accept(tried));
      String finding = caught == null ? "" : caught.getMessage().lines().findFirst().orElse("");
      if (Pattern.compile(fault.symptom).matcher(finding).find()) {
        System.out.println(fault + ", seed " + seed + ": " + finding);
        return;
      }
    }
    fail("%d seeds did not find %s", MOST_SEEDS, fault);
  }

  @Test
  void aFaultThatCannotBePlantedFailsTheTest() {
    assertThatThrownBy(() -> new Mutant().stub("l2arc.internal.L2Arc#renamed", 0))
        .hasMessageContaining("0 methods renamed");
  }
}
