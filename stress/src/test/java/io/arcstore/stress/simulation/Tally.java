package io.arcstore.stress.simulation;

import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;

/** What runs have done, so that a test can show that it did not pass by doing nothing. */
final class Tally {
  /** The engine's statistics that are summed over all its starts. */
  static final List<String> STATISTICS =
      List.of(
          "hits", "l2_hits", "l2_cksum_bad", "l2_rebuild_dh_errors", "l2_rebuild_cksum_lb_errors");

  private final Map<String, Long> counts = new ConcurrentSkipListMap<>();

  void add(String name, long amount) {
    counts.merge(name, amount, Long::sum);
  }

  long get(String name) {
    return counts.getOrDefault(name, 0L);
  }

  @Override
  public String toString() {
    return counts.toString();
  }
}
