package io.arcstore.stress.simulation;

import io.arcstore.stress.simulation.Client.Handle;
import io.arcstore.stress.simulation.Workload.Action;
import io.arcstore.testkit.simulation.SimulatedFailure;
import io.arcstore.testkit.simulation.SimulatedStorage;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Map;
import java.util.SplittableRandom;

/** One seeded life of a store: its work, its restarts, the accidents that befall it, the checks. */
final class Simulation {
  private static final int STEPS_ON_A_BROKEN_DISK = 12;

  final Machine machine;
  final long seed;
  final Client client;

  private final SimulatedStorage disks;
  private final SplittableRandom random;
  private final Model model;
  private final Workload workload;
  private final String title;
  private Runnable betweenRuns = () -> {};
  private boolean overlapping;
  private boolean calm;
  private boolean wholeAtEnd = true;
  private long boot;
  private long failuresAtStart;
  private int stepsSinceFailure;
  private int accidents;

  Simulation(Setup.Kind kind, long seed, Tally tally) {
    this.seed = seed;
    random = new SplittableRandom(seed);
    machine = new Machine(Setup.draw(kind, random), seed, tally);
    disks = machine.disks;
    model = new Model(machine);
    client = new Client(machine, model);
    workload = new Workload(machine, model, client, random.split());
    title = kind + " seed " + seed;
    boot = disks.bootId();
  }

  /** What can befall an I/O. */
  enum Accident {
    FAILURE,
    LASTING_FAILURE,
    KILL,
    POWER_CUT
  }

  /** What a test has the store go through. */
  interface Script {
    void run(Simulation simulation) throws IOException;
  }

  void plan(Accident accident, long io) {
    machine.note("plan " + accident + " at I/O " + io);
    switch (accident) {
      case FAILURE, LASTING_FAILURE -> disks.failAt(io, accident == Accident.LASTING_FAILURE);
      case KILL -> disks.killAt(io);
      case POWER_CUT -> disks.cutPowerAt(io);
    }
  }

  /** Has {@code action} run whenever the process is not running. */
  void betweenRuns(Runnable action) {
    betweenRuns = action;
  }

  /** Has background work and the store's calls run in the middle of each other's I/O. */
  void overlapWork() {
    overlapping = true;
  }

  /** For a script that has destroyed the only copy of some data. */
  void skipLastCheck() {
    wholeAtEnd = false;
  }

  /** Returns how many crashes and failed disks the store has come back from. */
  int accidents() {
    return accidents;
  }

  /** Runs a script between populating and a last check, and explains a failure. */
  void run(String what, Script script) {
    var log = new EngineLog(machine);
    try {
      workload.populate();
      script.run(this);
      if (wholeAtEnd) {
        finish();
      }
      log.requireNoUncheckedException();
    } catch (AssertionError | IOException | RuntimeException e) {
      Object cause = e instanceof Violation ? e.getMessage() : e;
      throw new Violation(
          "%s\n%s, %s, %s\n%s".formatted(cause, title, what, machine.setup, machine.history()), e);
    } finally {
      try (log) {
        if (machine.isRunning()) {
          disks.kill();
          attempt(machine::stop);
        }
      }
    }
  }

  /** Takes steps, in stormy spells of many accidents and restarts, and calm ones of none. */
  void stepsWithAccidents(int count) {
    for (int i = 0; i < count; i++) {
      if (i % 100 == 0) {
        calm = i > 0 && random.nextInt(3) == 0;
      }
      if (i % 20 == 10 && !calm) {
        Accident accident = Accident.values()[Math.min(3, random.nextInt(6))];
        plan(accident, disks.ioCount() + random.nextInt(100));
      }
      step();
    }
  }

  void step() {
    machine.tally.add("steps", 1);
    if (!machine.isRunning()) {
      start();
    }
    int choice = random.nextInt(100);
    if (choice < 3 && !calm) {
      stop();
    } else if (choice < 8) {
      changeFromOutside();
    } else if (overlapping && choice < 70) {
      overlap();
    } else {
      attempt(choice < 33 ? workload.backgroundStep() : workload::storeStep);
    }
    if (machine.isRunning() && disks.isDown()) {
      stop();
    } else if (machine.isRunning()
        && machine.failures() > failuresAtStart
        && ++stepsSinceFailure > STEPS_ON_A_BROKEN_DISK) {
      // What the engine could not record on a failing disk must not mislead its next run.
      switch (random.nextInt(3)) {
        case 0 -> disks.kill();
        case 1 -> disks.cutPower();
        default -> machine.note("give up on the failing disk");
      }
      stop();
    }
  }

  private void overlap() {
    Action background = workload.backgroundStep();
    Runnable unchecked = () -> attempt(background);
    Runnable checked = () -> attempt(workload::storeStep);
    int point = random.nextInt(random.nextBoolean() ? 3 : 12);
    boolean overlapped =
        random.nextInt(3) == 0
            ? machine.interleaver.overlap(checked, point, unchecked)
            : machine.interleaver.overlap(unchecked, point, checked);
    machine.tally.add("overlaps", overlapped ? 1 : 0);
  }

  void start() {
    while (!machine.isRunning()) {
      Map<String, String> changes = machine.setup.drawChangeForOneRun(random);
      machine.note("start " + changes);
      failuresAtStart = machine.failures();
      stepsSinceFailure = 0;
      attempt(() -> machine.start(changes));
      if (machine.isRunning() && random.nextInt(4) > 0) {
        machine.clock.advance(Duration.ofMillis(100)); // otherwise work begins during the rebuild
      }
      if (!machine.isRunning() || disks.isDown()) {
        machine.tally.add("accidents during recovery", 1);
        stop();
      }
    }
  }

  /** Ends the process, cleanly if it is still alive, and gets the machine ready for the next. */
  void stop() {
    if (machine.isRunning()) {
      machine.note(disks.isDown() ? "the process is dead" : "stop");
      if (random.nextInt(4) == 0) {
        machine.checkInvariants();
      }
      attempt(machine::stop);
      client.poolClosed();
    }
    boolean crashed = disks.isDown();
    machine.ending = !crashed ? "a stop" : disks.bootId() == boot ? "a kill" : "a power cut";
    if (crashed || machine.failures() > failuresAtStart) {
      accidents++;
      disks.heal();
    }
    try {
      if (crashed) {
        recover();
      }
      if (!machine.setup.isTiered()) {
        model.checkOrigin();
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    if (random.nextInt(3) == 0) {
      changeFromOutside();
    }
    betweenRuns.run();
  }

  private void recover() throws IOException {
    boolean rebooted = disks.bootId() != boot;
    machine.tally.add(rebooted ? "power cuts" : "kills", 1);
    if (rebooted) {
      boot = disks.bootId();
      model.powerWasCut();
    }
    machine.clock.sleepUninterruptibly(Machine.TICK.toNanos());
    disks.restart();
    if (random.nextInt(3) == 0) {
      Accident again = random.nextBoolean() ? Accident.KILL : Accident.POWER_CUT;
      plan(again, disks.ioCount() + random.nextInt(20));
    }
  }

  /** With the tier, the origin is not the whole truth, and other programs must keep away. */
  private void changeFromOutside() {
    if (!machine.setup.isTiered()) {
      attempt(
          () -> {
            model.checkOrigin();
            workload.outsideStep();
          });
    }
  }

  /** On healthy disks, reads everything through the pool, and then in the origin. */
  private void finish() throws IOException {
    betweenRuns = () -> {};
    if (machine.failures() > failuresAtStart) {
      stop();
    }
    readEverything();
    if (machine.setup.isTiered()) {
      start();
      cleanTier();
      readEverything();
    }
    model.checkOrigin();
  }

  /** Checks every file through the pool on healthy disks, and stops the pool. */
  void readEverything() throws IOException {
    disks.heal();
    failuresAtStart = machine.failures();
    start();
    for (String name : machine.names()) {
      Handle handle = client.open(name);
      client.settle(handle);
      client.readAll(handle);
    }
    machine.checkInvariants();
    machine.stop();
    client.poolClosed();
    machine.ending = "a stop";
  }

  private void cleanTier() {
    machine.note("clean the tier");
    machine.pool().tune(Map.of("tier_policy", "cleaner"));
    for (int second = 0; machine.pool().statistics().get("tier_dirty_bytes") > 0; second++) {
      if (second == 120) {
        throw new Violation("the tier is still dirty after two minutes of cleaning");
      }
      machine.clock.advance(Duration.ofSeconds(1));
    }
  }

  /** Runs calls on the pool, which may fail only for a reason that the simulation gave them. */
  private void attempt(Action action) {
    long excuses = machine.excuses();
    try {
      action.run();
    } catch (IOException e) {
      machine.note("  threw " + e);
      // A tier whose device has failed may go on refusing until it is opened again.
      boolean tierFailed = machine.setup.isTiered() && machine.failures() > failuresAtStart;
      // The failure of a force that the pool made unasked is owed to the file's next force.
      boolean owed =
          e.getCause() instanceof SimulatedFailure
              && e.getMessage().contains("could not be written back");
      if (!disks.isDown() && machine.excuses() == excuses && !tierFailed && !owed) {
        throw new Violation("a call failed for no reason: " + e, e);
      }
      machine.tally.add("errors that reached the caller", disks.isDown() ? 0 : 1);
    }
  }
}
