package io.arcstore.stress.simulation;

import io.arcstore.stress.oracle.Tally;
import io.arcstore.stress.oracle.Violation;
import java.util.List;
import java.util.stream.Stream;

/**
 * Runs seeds until the power has been cut so many times: {@code LongRun CUTS [FIRST_SEED
 * [SCENARIO...]]}. So {@code LongRun 0 SEED SCENARIO} replays one seed.
 */
public final class LongRun {
  private static final int REPORT_EVERY = 5_000;
  private static final int MOST_FAILURES = Integer.getInteger("simulation.failures", 5);

  private LongRun() {}

  /**
   * Two thirds of the time would go into what a starting pool asks of the real kernel: mapping its
   * memory, and reading the host's limits. So it gets direct buffers, and a host of a fixed size.
   */
  public static void main(String[] args) throws ReflectiveOperationException {
    System.getProperties().putIfAbsent("io.arcstore.memory", "direct");
    new Mutant()
        .stub("tunables.internal.HostMemory#totalBytes", 16L << 30)
        .loadClass(LongRun.class.getName())
        .getMethod("run", String[].class)
        .invoke(null, (Object) args);
  }

  /** Public because it is called across class loaders. */
  public static void run(String[] args) {
    long cuts = Long.parseLong(args[0]);
    long first = args.length > 1 ? Long.parseLong(args[1]) : 1;
    List<Scenario> mix =
        args.length > 2 ? Stream.of(args).skip(2).map(Scenario::valueOf).toList() : Scenario.mix();
    var tally = new Tally();
    long seed = first;
    long reported = 0;
    int failures = 0;
    do {
      try {
        mix.get(Math.floorMod(seed, mix.size())).run(seed, tally);
      } catch (Violation failure) {
        failure.printStackTrace(System.out);
        failures++;
      }
      if (tally.get("power cuts") >= reported + REPORT_EVERY) {
        reported = tally.get("power cuts");
        System.out.println(reported + " power cuts by seed " + seed);
      }
      seed++;
    } while (tally.get("power cuts") < cuts && failures < MOST_FAILURES);
    System.out.println(
        "Seeds " + first + " to " + (seed - 1) + ", " + failures + " failed: " + tally);
    System.exit(failures == 0 ? 0 : 1);
  }
}
