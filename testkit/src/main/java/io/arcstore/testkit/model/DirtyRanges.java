package io.arcstore.testkit.model;

import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/** Disk addresses that await writing, merged and in the order that an elevator would take them. */
final class DirtyRanges {
  private final NavigableMap<Long, Long> endByStart = new TreeMap<>();
  private long bytes;

  /** Adds a range, and returns how many of its bytes were clean. */
  long add(long start, long end) {
    long before = bytes;
    Map.Entry<Long, Long> touching = endByStart.floorEntry(end);
    while (touching != null && touching.getValue() >= start) {
      start = Math.min(start, touching.getKey());
      end = Math.max(end, touching.getValue());
      bytes -= touching.getValue() - touching.getKey();
      endByStart.remove(touching.getKey());
      touching = endByStart.floorEntry(end);
    }
    endByStart.put(start, end);
    bytes += end - start;
    return bytes - before;
  }

  long bytes() {
    return bytes;
  }

  /** Queues every range, and returns the time at which the last is written. */
  long writeTo(Spindle spindle, long now) {
    long done = now;
    for (Map.Entry<Long, Long> range : endByStart.entrySet()) {
      done = spindle.access(now, range.getKey(), range.getValue() - range.getKey());
    }
    return done;
  }
}
