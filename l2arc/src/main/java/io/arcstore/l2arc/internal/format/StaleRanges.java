package io.arcstore.l2arc.internal.format;

import java.util.Collection;
import java.util.Map;
import java.util.TreeMap;

/** The blocks of one file that were written after their entries were logged, and when. */
public final class StaleRanges {
  private final TreeMap<Long, Range> ranges = new TreeMap<>();

  /**
   * Blocks {@code first} to {@code last} are stale in every entry numbered below {@code before}.
   */
  public record Range(long first, long last, long before) {}

  /** Adds a range. Where it overlaps others, the later time stands. */
  public void add(long first, long last, long before) {
    long time = before;
    for (var entry = ranges.floorEntry(last);
        entry != null && entry.getValue().last >= first;
        entry = ranges.floorEntry(last)) {
      Range old = entry.getValue();
      ranges.remove(old.first);
      time = Math.max(time, old.before);
      if (old.last > last) {
        put(new Range(last + 1, old.last, old.before));
      }
      if (old.first < first) {
        put(new Range(old.first, first - 1, old.before));
      }
    }
    put(new Range(first, last, time));
  }

  public boolean covers(long block, long entry) {
    Map.Entry<Long, Range> found = ranges.isEmpty() ? null : ranges.floorEntry(block);
    return found != null && block <= found.getValue().last && entry < found.getValue().before;
  }

  public Collection<Range> all() {
    return ranges.values();
  }

  private void put(Range range) {
    ranges.put(range.first, range);
  }
}
