package io.arcstore.arc.internal.memory;

import java.util.Arrays;
import java.util.Objects;

/** A growable list of unboxed longs, on the heap. Not thread-safe. */
public final class LongList {
  private long[] values = {};
  private int size;

  public void addLong(long value) {
    if (size == values.length) {
      values = Arrays.copyOf(values, Math.max(16, size + size / 2));
    }
    values[size++] = value;
  }

  public long getLong(int index) {
    return values[Objects.checkIndex(index, size)];
  }

  public int size() {
    return size;
  }

  public boolean isEmpty() {
    return size == 0;
  }

  public void clear() {
    size = 0;
  }

  public long[] toLongArray() {
    return Arrays.copyOf(values, size);
  }
}
