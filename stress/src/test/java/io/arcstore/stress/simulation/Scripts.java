package io.arcstore.stress.simulation;

import io.arcstore.stress.simulation.Simulation.Script;
import java.io.IOException;
import java.util.Map;
import java.util.function.LongConsumer;

/** What a store can be put through. Public so that a test can run one in another class loader. */
public final class Scripts implements LongConsumer {
  private static final Map<String, Script> BY_NAME =
      Map.of("life", Scripts::live, "damage", Scripts::damage, "crashes", Scripts::crashWhenWarm);

  private final String name;

  public Scripts(String name) {
    this.name = name;
  }

  @Override
  public void accept(long seed) {
    new Simulation(Setup.Kind.SMALL, seed, new Tally()).run(name, BY_NAME.get(name));
  }

  static void live(Simulation simulation) {
    simulation.stepsWithAccidents(600);
  }

  static void damage(Simulation simulation) {
    simulation.betweenRuns(new DeviceCorrupter(simulation.machine, simulation.seed)::corruptCaches);
    simulation.stepsWithAccidents(400);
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
