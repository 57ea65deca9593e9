package io.arcstore.l2arc.internal.index;

import io.arcstore.l2arc.internal.format.LogEntry;

/** Where a copy is on its device, by the rotor's position, and how to check it. */
public record Location(long position, int shape, int checksum) {
  public long end() {
    return position + LogEntry.storedBytes(shape);
  }
}
