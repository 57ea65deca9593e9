package io.arcstore.bench.kit;

import io.arcstore.Statistics;

/** Checks that reads were served by the tier that a row claims to measure. */
public final class CounterChecks {
  private CounterChecks() {}

  /** Fails the row unless {@code counter} counts 99% of the blocks read between two moments. */
  public static void requireNearlyAll(String counter, Statistics before, Statistics after) {
    long reads =
        after.get("hits") + after.get("misses") - before.get("hits") - before.get("misses");
    long counted = after.get(counter) - before.get(counter);
    Run.require(counted >= 0.99 * reads, counter + " was " + counted + " of " + reads + " reads");
  }
}
