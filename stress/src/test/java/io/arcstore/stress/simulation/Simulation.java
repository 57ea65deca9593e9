package io.arcstore.stress.simulation;

import io.arcstore.stress.oracle.History;
import io.arcstore.stress.oracle.Tally;
import io.arcstore.stress.oracle.Violation;
import io.arcstore.stress.simulation.Client.Handle;
import io.arcstore.stress.simulation.RandomWorkload.Action;
import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import io.arcstore.tier.internal.state.DamagedBlockException;
import java.io.EOFException;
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
  final RandomWorkload workload;
  final SplittableRandom random;

  private final SimulatedStorage disks;
  private final Model model;
  private final String title;
  private Runnable betweenRuns = () -> {};
  private boolean calm;
  private boolean wholeAtEnd = true;
  private long boot;
  private long failuresAtStart;
  private int stepsSinceFailure;
  private int accidents;

  Simulation(RunSetup.Kind kind, long seed, Tally tally) {
    this.seed = seed;
    random = new SplittableRandom(seed);
    machine = new Machine(RunSetup.draw(kind, random), seed, tally);
    disks = machine.disks;
    model = new Model(machine);
    client = new Client(machine, model);
    workload = new RandomWorkload(machine, model, client, random.split());
    title = kind + " seed " + seed;
    boot = disks.bootId();
  }

  /** What a test has the store go through. */
  interface Script {
    void run(Simulation simulation) throws IOException;
  }

  void plan(Accident accident, long io) {
    machine.faults.plan(accident, io);
  }

  /** Has {@code action} run whenever the process is not running. */
  void betweenRuns(Runnable action) {
    betweenRuns = action;
  }

  /** Has background work and the store's calls run in the middle of each other's I/O. */
  void overlapWork() {
    machine.overlapping = true;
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
    History.Capture log = machine.history.captureEngineLog();
    try {
      workload.populate();
      script.run(this);
      if (wholeAtEnd) {
        finish();
      }
      log.requireNoUncheckedException();
    } catch (AssertionError | IOException | RuntimeException e) {
      throw machine.history.explain(e, title + ", " + what + ", " + machine.setup);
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
    stepsWithAccidents(count, Accident.values());
  }

  /** The same with only these accidents, and power cuts. */
  void stepsWithAccidents(int count, Accident... kinds) {
    for (int i = 0; i < count; i++) {
      if (i % 100 == 0) {
        calm = i > 0 && random.nextInt(3) == 0;
      }
      if (i % 20 == 10 && !calm) {
        Accident accident =
            random.nextInt(5) < 2 ? Accident.POWER_CUT : kinds[random.nextInt(kinds.length)];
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
    } else if (machine.overlapping && choice < 70) {
      overlap(workload.backgroundStep(), workload::storeStep);
    } else {
      attempt(choice < 33 ? workload.backgroundStep() : workload::storeStep);
    }
    if (machine.isRunning() && disks.isDown()) {
      stop();
    } else if (machine.isRunning()
        && hasMetFaults()
        && ++stepsSinceFailure > STEPS_ON_A_BROKEN_DISK) {
      // What the engine could not record on a failing disk must not mislead its next run.
      switch (machine.faults.allowsCrashes() ? random.nextInt(3) : 2) {
        case 0 -> disks.kill();
        case 1 -> disks.cutPower();
        default -> machine.note("give up on the failing disk");
      }
      stop();
    }
  }

  private boolean hasMetFaults() {
    return machine.failures() > failuresAtStart
        || machine.faults.areActive()
        || model.hasUnstableFiles();
  }

  /** Runs either of the two in the middle of the other's I/O. */
  void overlap(Action background, Action call) {
    Runnable unchecked = () -> attempt(background);
    Runnable checked = () -> attempt(call);
    int point = random.nextInt(random.nextBoolean() ? 3 : 12);
    boolean overlapped =
        random.nextInt(3) == 0
            ? machine.interleaver.overlap(checked, point, unchecked)
            : machine.interleaver.overlap(unchecked, point, checked);
    machine.tally.add("overlaps", overlapped ? 1 : 0);
  }

  void start() {
    start(random.nextInt(4) > 0);
  }

  /**
   * Starts the pool unless it is running. Without {@code pause}, work begins during the rebuild.
   */
  void start(boolean pause) {
    while (!machine.isRunning()) {
      Map<String, String> changes = machine.setup.drawChangeForOneRun(random);
      machine.note("start " + changes);
      failuresAtStart = machine.failures();
      stepsSinceFailure = 0;
      attempt(() -> machine.start(changes));
      if (machine.isRunning() && pause) {
        machine.clock.advance(Duration.ofMillis(100));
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
    if (crashed || hasMetFaults()) {
      accidents++;
      machine.faults.heal();
    }
    try {
      if (crashed) {
        recover();
      }
      betweenProcesses();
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

  private void betweenProcesses() {
    // Nothing could tell a new process that the origin's page cache shows what the disk lacks.
    disks.dropCleanPages(Target.ORIGIN);
    if (random.nextBoolean()) {
      disks.dropCleanPages(Target.DEVICE);
    }
    if (!machine.setup.isTiered() || !disks.showsLostBytes(Target.DEVICE)) {
      model.restarted();
    }
    if (random.nextInt(3) == 0 && machine.setup.platform().renumber(disks, random)) {
      machine.note("the volumes come back renumbered");
      machine.tally.add("renumberings", 1);
    }
  }

  /** With the tier, the origin is not the whole truth, and other programs must keep away. */
  void changeFromOutside() {
    if (!machine.setup.isTiered() && !disks.isDown()) {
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
    if (hasMetFaults()) {
      stop();
    }
    machine.faults.heal();
    disks.reportPendingErrors();
    failuresAtStart = machine.failures();
    start();
    for (String name : machine.names()) {
      Handle handle = client.open(name);
      client.resolveDoubt(handle);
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
  void attempt(Action action) {
    long excuses = machine.excuses();
    try {
      action.run();
    } catch (IOException e) {
      machine.note("  threw " + e);
      // A tier whose device has failed may go on refusing until it is opened again.
      boolean tierFailed = machine.setup.isTiered() && machine.failures() > failuresAtStart;
      // The model's size of an unstable file is a guess, so a pin may be past the real end.
      boolean guessed = e instanceof EOFException && model.hasUnstableFiles();
      boolean refused = machine.setup.isTiered() && machine.faults.refusesWrites();
      // Until a sync tells it why, the tier can only take a dropped block for a damaged one.
      boolean dropped =
          e instanceof DamagedBlockException
              && disks.device(RunSetup.TIER_DEVICE).hasUnreportedError();
      boolean explained =
          machine.excuses() != excuses || tierFailed || guessed || refused || dropped;
      if (!disks.isDown() && !explained) {
        throw new Violation("a call failed for no reason: " + e, e);
      }
      machine.tally.add("errors that reached the caller", disks.isDown() ? 0 : 1);
    }
  }
}
