package io.arcstore.l2arc.internal.catalog;

import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;

/** A set of one file's block numbers, kept as ranges. Not thread-safe. */
public final class BlockRanges {
  /** The last block of each range, by its first. */
  private final TreeMap<Long, Long> ranges = new TreeMap<>();

  /** The blocks from {@code first} to {@code last}, both included. */
  public record Range(long first, long last) {}

  public void add(long first, long last) {
    long from = first;
    long to = last;
    for (var old = ranges.floorEntry(to + 1);
        old != null && old.getValue() >= from - 1;
        old = ranges.lowerEntry(old.getKey())) {
      if (old.getKey() <= first && old.getValue() >= last) {
        return;
      }
      ranges.remove(old.getKey());
      from = Math.min(from, old.getKey());
      to = Math.max(to, old.getValue());
    }
    ranges.put(from, to);
  }

  public void addAll(BlockRanges other) {
    other.ranges.forEach(this::add);
  }

  public void remove(long first, long last) {
    for (var old = ranges.floorEntry(last);
        old != null && old.getValue() >= first;
        old = ranges.floorEntry(last)) {
      ranges.remove(old.getKey());
      if (old.getValue() > last) {
        ranges.put(last + 1, old.getValue());
      }
      if (old.getKey() < first) {
        ranges.put(old.getKey(), first - 1);
      }
    }
  }

  public boolean overlaps(long first, long last) {
    Map.Entry<Long, Long> found = ranges.floorEntry(last);
    return found != null && found.getValue() >= first;
  }

  /** Fills the smallest gaps, until there are no more than {@code most} ranges. */
  public void coarsen(int most) {
    if (ranges.size() > most) {
      List<Range> all = toList();
      IntStream.range(1, all.size())
          .mapToObj(i -> new Range(all.get(i - 1).last + 1, all.get(i).first - 1))
          .sorted(Comparator.comparingLong(gap -> gap.last - gap.first))
          .limit(all.size() - most)
          .forEach(gap -> add(gap.first, gap.last));
    }
  }

  /** Returns the number of ranges. */
  public int size() {
    return ranges.size();
  }

  public List<Range> toList() {
    return ranges.entrySet().stream().map(e -> new Range(e.getKey(), e.getValue())).toList();
  }

  public void clear() {
    ranges.clear();
  }
}
