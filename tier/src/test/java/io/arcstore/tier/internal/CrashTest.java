package io.arcstore.tier.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.ForwardingDevice;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.file.Path;
import java.util.SplittableRandom;
import java.util.function.ObjLongConsumer;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;

/** {@code -Dtier.seeds=N} runs each test with so many workloads, from {@code -Dtier.seed}. */
class CrashTest {
  private static final long FIRST_SEED = Long.getLong("tier.seed", 1);
  private static final int SEEDS = Integer.getInteger("tier.seeds", 1);
  private static final int STEPS = 120;

  @Test
  void aPowerCutAtEveryIoLosesNoForcedWrite() {
    sweep(1, true, (rig, io) -> rig.machine.cutPowerAt(io), UnaryOperator.identity());
  }

  @Test
  void aKillAtEveryIoLosesNoWriteThatReturned() {
    sweep(1, false, (rig, io) -> rig.machine.killAt(io), UnaryOperator.identity());
  }

  @Test
  void aFailedIoAndThenAPowerCutLoseNoForcedWrite() {
    sweep(3, true, (rig, io) -> rig.machine.failAt(io, false), UnaryOperator.identity());
  }

  @Test
  void aFailedSyncThatDropsItsPagesLosesNoForcedWrite() {
    sweep(
        5,
        true,
        (rig, io) -> {
          rig.machine.dropWritesOnFailedForce(1);
          rig.machine.failAt(io, false);
        },
        UnaryOperator.identity());
  }

  @Test
  void anOriginThatStaysBrokenLosesNoForcedWrite() {
    sweep(
        7,
        true,
        (rig, io) -> rig.machine.failAt(io, Target.ORIGIN, true),
        UnaryOperator.identity());
  }

  @Test
  void theSweepCatchesADeviceThatIgnoresForces() {
    UnaryOperator<Storage> deaf =
        machine ->
            new ForwardingStorage(machine) {
              @Override
              public Device openDevice(Path path) throws IOException {
                return new ForwardingDevice(super.openDevice(path)) {
                  @Override
                  public void force(boolean metadata) {}
                };
              }
            };
    assertThatThrownBy(() -> sweep(5, true, (rig, io) -> rig.machine.cutPowerAt(io), deaf))
        .isInstanceOf(AssertionError.class)
        .hasMessageContaining("accident at I/O");
  }

  /** Files outgrow the tier here, and crashes strike recovery and closing too. */
  @Test
  void aLongLifeOfCrashesEndsInAnOriginThatHasEveryByte() {
    for (long seed = FIRST_SEED; seed < FIRST_SEED + 6L * SEEDS; seed++) {
      try {
        live(seed);
      } catch (IOException | RuntimeException | AssertionError e) {
        throw new AssertionError("seed " + seed, e);
      }
    }
  }

  private static void live(long seed) throws IOException {
    var random = new SplittableRandom(seed);
    var rig = new TierFixture(seed).set("tier_block_size", seed % 3 == 0 ? "16K" : "4K");
    if (seed % 2 == 0) {
      rig.set("cache_target_full_ratio", 1).set("tier_idle_ms", 0);
      rig.set("cache_target_dirty_ratio", 1).set("cache_target_dirty_high_ratio", 1);
    }
    var workload = new CrashWorkload(rig, seed, 120);
    rig.open();
    for (int life = 0; life < 12; life++) {
      boolean cut = plan(rig, random, 3000);
      if (workload.run(random.nextInt(250)) && random.nextBoolean()) {
        closeUnlessKilled(rig);
      }
      rig.crash(cut);
      while (random.nextBoolean()) {
        boolean cutAgain = plan(rig, random, 40);
        try {
          rig.open();
        } catch (IOException e) {
          assertThat(rig.machine.isDown()).as("%s", e).isTrue();
        }
        rig.crash(cutAgain);
        cut |= cutAgain;
      }
      rig.open();
      workload.verify(cut);
    }
    assertThat(workload.run(300)).isTrue();
    workload.verifyCleaned();
  }

  private static void closeUnlessKilled(TierFixture rig) {
    try {
      rig.tier.close();
    } catch (IOException e) {
      assertThat(rig.machine.isDown()).as("%s", e).isTrue();
    }
  }

  /** Plans a kill or a power cut, and returns whether it is the latter. */
  private static boolean plan(TierFixture rig, SplittableRandom random, int within) {
    long io = rig.machine.ioCount() + random.nextInt(within);
    boolean cut = random.nextBoolean();
    if (cut) {
      rig.machine.cutPowerAt(io);
    } else {
      rig.machine.killAt(io);
    }
    return cut;
  }

  private static void sweep(
      int stride,
      boolean cut,
      ObjLongConsumer<TierFixture> accident,
      UnaryOperator<Storage> disks) {
    for (long seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      long io = seed % stride;
      try {
        while (strikes(seed, io, cut, accident, disks)) {
          io += stride;
        }
      } catch (IOException | RuntimeException | AssertionError e) {
        throw new AssertionError("seed " + seed + ", accident at I/O " + io, e);
      }
      assertThat(io).as("I/Os in the workload").isGreaterThan(300);
    }
  }

  /** Returns whether the workload, from formatting to closing, got as far as this I/O. */
  private static boolean strikes(
      long seed,
      long io,
      boolean cut,
      ObjLongConsumer<TierFixture> accident,
      UnaryOperator<Storage> disks)
      throws IOException {
    var rig = new TierFixture(31 * seed + io);
    rig.set("cache_target_dirty_ratio", 0.05).set("cache_target_full_ratio", 0.1);
    rig.set("tier_snapshot_period", 1);
    rig.storage = disks.apply(rig.machine);
    var workload = new CrashWorkload(rig, seed, 12);
    accident.accept(rig, io);
    try {
      rig.open();
      if (workload.run(STEPS)) {
        rig.tier.close();
      } else if (!rig.machine.isDown()) {
        rig.advance(io % 2 * 3000);
      }
    } catch (IOException e) {
      assertThat(rig.machine.ioCount()).as("%s", e).isGreaterThan(io);
    }
    boolean struck = rig.machine.ioCount() > io;
    rig.crash(cut);
    rig.open();
    workload.verify(cut);
    workload.verifyCleaned();
    return struck;
  }
}
