package io.arcstore.l2arc.internal.catalog;

import java.util.Collection;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The blocks of one file that were written after their entries were logged, and when. */
public final class StaleRanges {
  private final TreeMap<Long, Stale> ranges = new TreeMap<>();

  /**
   * Blocks {@code first} to {@code last} are stale in every entry numbered below {@code before}.
   */
  public record Stale(long first, long last, long before) {}

  /** Adds a range. Where it overlaps others, the later time stands. */
  public void add(long first, long last, long before) {
    long time = before;
    for (var entry = ranges.floorEntry(last);
        entry != null && entry.getValue().last >= first;
        entry = ranges.floorEntry(last)) {
      Stale old = entry.getValue();
      ranges.remove(old.first);
      time = Math.max(time, old.before);
      if (old.last > last) {
        put(new Stale(last + 1, old.last, old.before));
      }
      if (old.first < first) {
        put(new Stale(old.first, first - 1, old.before));
      }
    }
    put(new Stale(first, last, time));
  }

  public boolean covers(long block, long entry) {
    Map.Entry<Long, Stale> found = ranges.isEmpty() ? null : ranges.floorEntry(block);
    return found != null && block <= found.getValue().last && entry < found.getValue().before;
  }

  public Collection<Stale> all() {
    return ranges.values();
  }

  /** Returns a copy, or null for null. */
  public static @Nullable StaleRanges copyOf(@Nullable StaleRanges other) {
    if (other == null) {
      return null;
    }
    var copy = new StaleRanges();
    copy.ranges.putAll(other.ranges);
    return copy;
  }

  private void put(Stale range) {
    ranges.put(range.first, range);
  }
}
