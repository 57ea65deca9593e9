package io.arcstore.vdev.internal.cache;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The vdev cache's contents under one size and line length: least recently used out first. A line's
 * bytes never change, so they are read with no lock.
 */
final class Lines {
  /** What a line's bookkeeping takes, so that many tiny files cannot outgrow the size. */
  private static final int OVERHEAD = 160;

  final long capacity;
  final int shift;

  @GuardedBy("this")
  private final Map<Object, FileLines> files = new HashMap<>();

  @GuardedBy("this")
  private final Set<Line> oldestFirst = new LinkedHashSet<>();

  @GuardedBy("this")
  private long bytes;

  Lines(long capacity, int shift) {
    this.capacity = capacity;
    this.shift = shift;
  }

  synchronized long bytes() {
    return bytes;
  }

  synchronized byte @Nullable [] get(Object file, long index) {
    FileLines known = files.get(file);
    Line line = known == null ? null : known.byIndex.get(index);
    if (line == null) {
      return null;
    }
    oldestFirst.remove(line);
    oldestFirst.add(line);
    return line.data;
  }

  synchronized void put(Object file, long index, byte[] data) {
    remove(file, index);
    FileLines known = files.computeIfAbsent(file, unused -> new FileLines());
    var line = new Line(file, index, data);
    known.byIndex.put(index, line);
    if (data.length < 1 << shift) {
      known.tail = index;
    }
    oldestFirst.add(line);
    bytes += data.length;
    while (bytes > capacity || oldestFirst.size() > capacity / OVERHEAD) {
      Iterator<Line> lines = oldestFirst.iterator();
      Line oldest = lines.next();
      remove(oldest.file, oldest.index);
    }
  }

  /** Drops the lines of a range, and a short last line, which a write past it would lengthen. */
  synchronized void drop(Object file, long start, long end) {
    FileLines known = files.get(file);
    if (known != null) {
      remove(file, known.tail);
      for (long index = start >> shift; index <= (end - 1) >> shift; index++) {
        remove(file, index);
      }
    }
  }

  synchronized void dropAll(Object file) {
    FileLines known = files.remove(file);
    if (known != null) {
      for (Line line : known.byIndex.values()) {
        uncount(line);
      }
    }
  }

  @GuardedBy("this")
  private void remove(Object file, long index) {
    FileLines known = files.get(file);
    Line line = known == null ? null : known.byIndex.remove(index);
    if (line != null) {
      uncount(line);
    }
  }

  @GuardedBy("this")
  private void uncount(Line line) {
    oldestFirst.remove(line);
    bytes -= line.data.length;
  }

  private static final class FileLines {
    final Map<Long, Line> byIndex = new HashMap<>();
    long tail = -1;
  }

  private static final class Line {
    final Object file;
    final long index;
    final byte[] data;

    Line(Object file, long index, byte[] data) {
      this.file = file;
      this.index = index;
      this.data = data;
    }
  }
}
