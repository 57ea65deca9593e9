package io.arcstore.stress.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.stress.simulation.RunSetup.Kind;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Whatever an L2ARC device holds costs misses only. Damage to a tier may also cost errors. */
class DeviceFuzzTest extends SimulationTestBase {
  @Test
  void damageToLabelsJournalsLogsAndBlocksIsHarmless() {
    runSeeds(
        1,
        seed -> new Simulation(Kind.SMALL, seed, tally).run("damage", Scripts::damage),
        "damages",
        "l2_hits",
        "l2_cksum_bad",
        "l2_rebuild_dh_errors");
  }

  /** The files never change here: a forged record could vouch for an outdated copy. */
  @Test
  void absurdValuesUnderRepairedChecksumsAreHarmless() {
    runSeeds(
        3,
        seed -> new Simulation(Kind.SMALL, seed, tally).run("forgery", DeviceFuzzTest::forge),
        "forgeries",
        "l2_hits");
  }

  @Test
  void aDamagedTierGivesTheRightBytesOrAnError() {
    runSeeds(
        3,
        seed ->
            new Simulation(Kind.TIERED, seed, tally).run("tier damage", DeviceFuzzTest::damageTier),
        "damages",
        "refusals");
  }

  static void damageTier(Simulation simulation) throws IOException {
    Machine machine = simulation.machine;
    Client client = simulation.client;
    for (int step = 0; step < 60; step++) {
      simulation.step();
    }
    simulation.start();
    for (String name : machine.names()) {
      client.force(client.open(name), false);
    }
    if (simulation.seed % 2 == 0) {
      machine.disks.kill();
    }
    simulation.stop();
    machine.disks.heal();
    var corrupter = new DeviceCorrupter(machine, simulation.seed);
    for (int round = 0; round < 5; round++) {
      corrupter.corruptTier();
      try {
        machine.start(Map.of());
      } catch (IOException refused) {
        machine.note("  threw " + refused);
        machine.tally.add("refusals", 1);
        break;
      }
      for (String name : machine.names()) {
        try {
          client.readAll(client.open(name));
        } catch (IOException refused) {
          machine.note("  threw " + refused);
          machine.tally.add("refusals", 1);
        }
      }
      machine.disks.kill();
      simulation.stop();
      machine.disks.heal();
    }
    simulation.skipLastCheck();
  }

  static void forge(Simulation simulation) throws IOException {
    Machine machine = simulation.machine;
    var forger = new RecordForger(machine, simulation.seed);
    for (int round = 0; round < 8; round++) {
      simulation.readEverything();
      for (Path device : machine.setup.devices()) {
        byte[] before = machine.disks.deviceBytes(device);
        forger.forge(device, 0);
        assertThat(machine.disks.deviceBytes(device)).isEqualTo(before);
        forger.forge(device, 1 + round % 3);
      }
    }
  }
}
