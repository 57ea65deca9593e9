package io.arcstore.stress.oracle;

import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;

/** What runs have done, so that a test can show that it did not pass by doing nothing. */
public final class Tally {
  private final Map<String, Long> counts = new ConcurrentSkipListMap<>();

  public void add(String name, long amount) {
    counts.merge(name, amount, Long::sum);
  }

  public long get(String name) {
    return counts.getOrDefault(name, 0L);
  }

  /** Returns those of {@code names} that were never counted. */
  public List<String> missing(List<String> names) {
    return names.stream().filter(name -> get(name) == 0).toList();
  }

  @Override
  public String toString() {
    return counts.toString();
  }
}
