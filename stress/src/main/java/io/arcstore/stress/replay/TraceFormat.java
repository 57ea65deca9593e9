package io.arcstore.stress.replay;

import java.util.List;
import java.util.Locale;

/** The layouts of a trace's lines. */
public enum TraceFormat {
  /** Megiddo and Modha's traces: a run of 512-byte blocks. */
  ARC(512, "start", "count", "ignored", "ignored"),
  /** Song Jiang's traces: one block, which we take to be 4 KiB. */
  LIRS(4096, "block"),
  /** CloudPhysics's traces: seconds, a SCSI opcode in hex, bytes, and 512-byte sectors. */
  CLOUDPHYSICS(4096, "version", "time", "op", "size", "lbn"),
  /** Microsoft Research Cambridge's traces, and those that a pool records. */
  MSR(4096, "Timestamp", "Hostname", "DiskNumber", "Type", "Offset", "Size", "ResponseTime");

  private final int blockSize;

  @SuppressWarnings("ImmutableEnumChecker") // List.of is immutable
  private final List<String> columns;

  TraceFormat(int blockSize, String... columns) {
    this.blockSize = blockSize;
    this.columns = List.of(columns);
  }

  /** Returns the size of the blocks in which such traces are usually counted. */
  public int blockSize() {
    return blockSize;
  }

  /** Returns whether the lines carry a time. */
  public boolean isTimed() {
    return this == CLOUDPHYSICS || this == MSR;
  }

  List<String> columns() {
    return columns;
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
