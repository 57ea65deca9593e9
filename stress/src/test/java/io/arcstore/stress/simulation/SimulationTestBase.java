package io.arcstore.stress.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.stress.oracle.Tally;
import io.arcstore.stress.oracle.Violation;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongConsumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.TestInfo;

/** Runs a test's seeds and prints their tally. docs/simulation.md lists the system properties. */
abstract class SimulationTestBase {
  private static final int SCALE = Integer.getInteger("simulation.scale", 1);
  private static final long FIRST = Long.getLong("simulation.first", 1);
  private static final Long ONLY = Long.getLong("simulation.seed");
  private static final int MOST_EXTRA_SEEDS = 30;
  private static final int MOST_FAILURES = 5;

  final Tally tally = new Tally();

  /**
   * Runs {@code usual} seeds times the scale, and then more until each of {@code required} has been
   * counted, so that the test cannot pass without doing what it is about.
   */
  void runSeeds(int usual, LongConsumer run, String... required) {
    if (ONLY != null) {
      run.accept(ONLY);
      return;
    }
    List<Violation> failures = new ArrayList<>();
    long end = FIRST + (long) usual * SCALE;
    for (long seed = FIRST; seed < end + MOST_EXTRA_SEEDS; seed++) {
      boolean enough = seed >= end && (missing(required).isEmpty() || !failures.isEmpty());
      if (enough || failures.size() == MOST_FAILURES) {
        break;
      }
      try {
        run.accept(seed);
      } catch (Violation failure) {
        failures.add(failure);
      }
    }
    if (!failures.isEmpty()) {
      failures.stream().skip(1).forEach(failures.get(0)::addSuppressed);
      throw failures.get(0);
    }
    assertThat(missing(required)).as("what no seed brought about").isEmpty();
  }

  private List<String> missing(String[] required) {
    return tally.missing(List.of(required));
  }

  @AfterEach
  void print(TestInfo test) {
    System.out.println(
        test.getTestMethod().orElseThrow().getName() + " " + test.getDisplayName() + " " + tally);
  }
}
