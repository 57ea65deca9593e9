package io.arcstore.stress.simulation;

import io.arcstore.stress.simulation.RandomWorkload.Action;
import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import java.io.IOException;
import java.time.Duration;
import java.util.SplittableRandom;

/** What a store can be put through. */
final class Scripts {
  private Scripts() {}

  static void live(Simulation simulation) {
    simulation.stepsWithAccidents(600);
  }

  static void overlap(Simulation simulation) {
    simulation.overlapWork();
    simulation.stepsWithAccidents(400);
  }

  /**
   * On the tier, half of the seeds overlap work, so that a flush can meet another's failed sync.
   */
  static void failSyncs(Simulation simulation) {
    if (simulation.machine.setup.isTiered() && simulation.seed % 2 == 0) {
      simulation.overlapWork();
    }
    simulation.stepsWithAccidents(400, Accident.FORCE_FAILURE, Accident.WRITE_BACK_FAILURE);
  }

  /**
   * Reads what a failed sync has left, before and after the kernel reclaims the pages that it could
   * not write. A cache that took them in meanwhile then disagrees with the file.
   */
  static void reclaimLostPages(Simulation simulation) {
    Machine machine = simulation.machine;
    for (int round = 0; round < 6; round++) {
      simulation.start();
      simulation.attempt(simulation.workload::openAll);
      simulation.attempt(simulation.workload::openAll); // each of two handles has to be told
      simulation.attempt(simulation.workload::failWriteBackAndForce);
      simulation.attempt(simulation.workload::readAllOpen);
      machine.disks.dropCleanPages(Target.ORIGIN);
      simulation.attempt(simulation.workload::readAllOpen);
      simulation.stop();
    }
  }

  /** Has a write-back error reach the store's force while the tier is flushing the same file. */
  static void failSyncBesideFlush(Simulation simulation) {
    Machine machine = simulation.machine;
    RandomWorkload workload = simulation.workload;
    machine.overlapping = true;
    for (int round = 0; round < 10; round++) {
      simulation.start();
      simulation.attempt(workload::openAll);
      simulation.attempt(workload::overwriteAndForce);
      machine.interleaver.overlapOriginWrite(
          () -> simulation.attempt(workload::flushAllOpen),
          () -> simulation.attempt(workload::failWriteBackAndForce));
      machine.disks.cutPower();
      simulation.stop();
    }
  }

  static void loseVolumes(Simulation simulation) {
    simulation.stepsWithAccidents(400, Accident.VOLUME_LOSS);
  }

  static void damage(Simulation simulation) {
    simulation.betweenRuns(new DeviceCorrupter(simulation.machine, simulation.seed)::corruptCaches);
    simulation.stepsWithAccidents(400);
  }

  /**
   * Gives a warm L2ARC cause for doubt. While the sweep then verifies it, a read at a time, the
   * store works, others change its files, and the power fails.
   */
  static void interruptSweeps(Simulation simulation) throws IOException {
    Machine machine = simulation.machine;
    SplittableRandom random = simulation.random;
    machine.disks.limitBackgroundReads(16 << 10);
    machine.overlapping = random.nextInt(4) == 0;
    for (int round = 0; round < 12; round++) {
      if (round % 3 == 0) {
        simulation.readEverything();
        for (String name : machine.names()) {
          machine.outside.touch(name);
        }
        simulation.changeFromOutside();
      }
      simulation.start(random.nextBoolean());
      simulation.attempt(simulation.workload::openAll);
      simulation.plan(Accident.POWER_CUT, machine.disks.ioCount() + random.nextInt(150));
      for (int step = 0; step < 40 && !machine.disks.isDown(); step++) {
        stepBesideSweep(simulation);
      }
      simulation.stop();
    }
  }

  private static void stepBesideSweep(Simulation simulation) {
    Machine machine = simulation.machine;
    int count = machine.isSweeping() ? 1 : 0;
    if (simulation.random.nextInt(10) == 0) {
      simulation.changeFromOutside();
      machine.tally.add("outside changes during a sweep", count);
      return;
    }
    Duration time = Duration.ofMillis(1 + simulation.random.nextInt(3));
    Action sweep = () -> machine.clock.advance(time);
    Action call =
        () -> machine.tally.add(simulation.workload.stepBesideSweep() + " during a sweep", count);
    if (machine.overlapping) {
      simulation.overlap(sweep, call);
    } else {
      simulation.attempt(sweep);
      simulation.attempt(call);
    }
  }

  /**
   * Reads files that outgrow RAM and the device, so that the rotor carries hot blocks into its next
   * lap. Whenever the feed is held at a read of the device, which is a lap's, the store overwrites
   * that very block.
   */
  static void overwriteLaps(Simulation simulation) {
    Machine machine = simulation.machine;
    SplittableRandom random = simulation.random;
    RandomWorkload workload = simulation.workload;
    machine.overlapping = true;
    for (int round = 0; round < 3; round++) {
      simulation.start(true);
      simulation.attempt(workload::openAll);
      for (int step = 0; step < 100 && !machine.disks.isDown(); step++) {
        if (step == 80) {
          simulation.plan(Accident.POWER_CUT, machine.disks.ioCount() + random.nextInt(200));
        }
        simulation.attempt(() -> workload.readBlocks(8));
        Runnable feed = () -> machine.clock.advance(Duration.ofMillis(250));
        if (step % 2 == 0 || machine.disks.isDown() || machine.isSweeping()) {
          feed.run();
        } else {
          machine.interleaver.overlapDeviceRead(
              feed, read -> simulation.attempt(() -> workload.overwriteBlockWith(read)));
        }
      }
      simulation.stop();
    }
  }

  /** Cuts the power within a few calls of each start, so that each recovery builds on the last. */
  static void crashOften(Simulation simulation) {
    Machine machine = simulation.machine;
    for (int round = 0; round < 40; round++) {
      simulation.start();
      simulation.attempt(simulation.workload::openAll); // which checks all that the last cut left
      simulation.plan(Accident.POWER_CUT, machine.disks.ioCount() + simulation.random.nextInt(60));
      for (int step = 0; step < 30 && machine.isRunning(); step++) {
        simulation.step();
      }
    }
  }

  /** Crashes soon after each start, while the devices have the most copies that could go stale. */
  static void crashWhenWarm(Simulation simulation) throws IOException {
    for (int round = 0; round < 8; round++) {
      simulation.readEverything();
      for (int step = 0; step < 4 + 2 * round; step++) {
        simulation.step();
      }
      if (round % 4 == 3) {
        simulation.machine.disks.kill();
      } else {
        simulation.machine.disks.cutPower();
      }
      simulation.stop();
    }
  }
}
