package io.arcstore.stress.simulation;

import io.arcstore.stress.oracle.Tally;
import io.arcstore.stress.simulation.RunSetup.Kind;
import io.arcstore.stress.simulation.Simulation.Script;
import java.util.Collections;
import java.util.List;
import java.util.function.LongConsumer;
import java.util.stream.Stream;

/**
 * A kind of pool and a script for it. Public so that a test can run one in another class loader.
 */
public enum Scenario implements LongConsumer {
  SMALL(Kind.SMALL, Scripts::live, 3),
  LARGE(Kind.LARGE, Scripts::live, 1),
  TIERED(Kind.TIERED, Scripts::live, 3),
  CRASHES(Kind.SMALL, Scripts::crashOften, 6),
  TIER_CRASHES(Kind.TIERED, Scripts::crashOften, 10),
  WARM_CRASHES(Kind.SMALL, Scripts::crashWhenWarm, 6),
  SWEEPS(Kind.SMALL, Scripts::interruptSweeps, 8),
  LAPS(Kind.OUTGROWN, Scripts::overwriteLaps, 1),
  SYNC_FAILURES(Kind.SMALL, Scripts::failSyncs, 1),
  TIER_SYNC_FAILURES(Kind.TIERED, Scripts::failSyncs, 2),
  LOST_PAGES(Kind.SMALL, Scripts::reclaimLostPages, 1),
  FAILURES_BESIDE_FLUSHES(Kind.TIERED, Scripts::failSyncBesideFlush, 2),
  VOLUME_LOSSES(Kind.SMALL, Scripts::loseVolumes, 1),
  TIER_VOLUME_LOSSES(Kind.TIERED, Scripts::loseVolumes, 1),
  DAMAGE(Kind.SMALL, Scripts::damage, 1),
  OVERLAPPING(Kind.SMALL, Scripts::overlap, 1),
  TIER_OVERLAPPING(Kind.TIERED, Scripts::overlap, 1);

  private final Kind kind;
  private final Script script;
  private final int shareOfLongRun;

  Scenario(Kind kind, Script script, int shareOfLongRun) {
    this.kind = kind;
    this.script = script;
    this.shareOfLongRun = shareOfLongRun;
  }

  /** Returns the scenarios that the long run takes in turn. */
  static List<Scenario> mix() {
    return Stream.of(values())
        .flatMap(each -> Collections.nCopies(each.shareOfLongRun, each).stream())
        .toList();
  }

  void run(long seed, Tally tally) {
    new Simulation(kind, seed, tally).run(name(), script);
  }

  @Override
  public void accept(long seed) {
    run(seed, new Tally());
  }
}
