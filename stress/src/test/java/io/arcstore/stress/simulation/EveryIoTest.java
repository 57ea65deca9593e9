package io.arcstore.stress.simulation;

import static org.junit.jupiter.params.provider.EnumSource.Mode.EXCLUDE;

import io.arcstore.stress.simulation.RunSetup.Kind;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Has an accident befall each I/O of a script in turn. The script first runs to a clean restart, so
 * that there are warm copies to go stale. Two accidents are left out, as they wait for no I/O.
 */
class EveryIoTest extends SimulationTestBase {
  /** Each accident takes every so many I/Os, and no two take the same. With 1 each takes all. */
  private static final int STRIDE = Integer.getInteger("simulation.stride", 31);

  private static final int STEPS_BEFORE_RESTART = 10;
  private static final int STEPS = 30;
  private static final int STEPS_AFTER_RECOVERY = 5;

  @ParameterizedTest(name = "{0}")
  @EnumSource(
      mode = EXCLUDE,
      names = {"FULL_DISK", "DEVICE_GONE"})
  void atEachIoOfAPoolWithAnL2Arc(Accident accident) {
    runSeeds(1, seed -> tryEachIo(Kind.SMALL, seed, accident), "I/Os tried", "l2_hits");
  }

  @ParameterizedTest(name = "{0}")
  @EnumSource(
      mode = EXCLUDE,
      names = {"FULL_DISK", "DEVICE_GONE"})
  void atEachIoOfAPoolWithATier(Accident accident) {
    runSeeds(1, seed -> tryEachIo(Kind.TIERED, seed, accident), "I/Os tried");
  }

  private void tryEachIo(Kind kind, long seed, Accident accident) {
    long io = accident.ordinal() * STRIDE / 8;
    while (runWith(kind, seed, accident, io)) {
      io += STRIDE;
    }
  }

  /** Returns false once the script ends before that I/O. */
  private boolean runWith(Kind kind, long seed, Accident accident, long io) {
    var simulation = new Simulation(kind, seed, tally);
    simulation.plan(accident, io);
    var reached = new AtomicBoolean();
    simulation.run(
        accident + " at I/O " + io,
        s -> {
          for (int step = 0; step < STEPS && s.accidents() == 0; step++) {
            s.step();
            if (step == STEPS_BEFORE_RESTART || step == STEPS - 1) {
              s.stop();
            }
          }
          reached.set(s.machine.disks.ioCount() > io);
          for (int step = 0; step < STEPS_AFTER_RECOVERY && s.accidents() > 0; step++) {
            s.step();
          }
        });
    // A write-back failure does nothing while all is synced.
    tally.add("I/Os tried", Math.min(1, simulation.accidents()));
    return reached.get();
  }
}
