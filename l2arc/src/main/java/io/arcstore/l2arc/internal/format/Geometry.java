package io.arcstore.l2arc.internal.format;

import io.arcstore.vdev.internal.Vdev;

/**
 * Where things lie on a device, all of which follows from its size.
 *
 * <pre>
 * | label 0 | label 1 | ledger 0 | ledger 1 | log pages | blocks |
 * </pre>
 *
 * The rotor's positions count up without end; {@link #offsetOf} folds them onto the device.
 */
public record Geometry(long size) {
  public static final long MIN_SIZE = 1 << 20;
  public static final int LABEL_SPACING = 2 * Vdev.ALIGNMENT;
  public static final int LABEL_AREA = 2 * LABEL_SPACING;

  /** Labels and ledgers go through the page cache, whose pages must not reach into the log. */
  private static final int LARGEST_PAGE = 64 << 10;

  /** Enough for a device full of the smallest blocks. */
  public long logPages() {
    return size / (Page.ENTRIES * Entry.SECTOR) + 2;
  }

  /** The room in a ledger for files and for changes, beside what its pages need. */
  public long spareLedgerBytes() {
    return Math.max(32 << 10, Math.min(size / 256, 64 << 20));
  }

  public long ledgerBytes() {
    return roundUp(logPages() * Records.PAGE_BYTES + spareLedgerBytes(), Vdev.ALIGNMENT);
  }

  /** How many files are remembered over a restart. Any more are cached until then. */
  public int maxFiles() {
    return (int) (spareLedgerBytes() / 2 / (Records.FILE_BYTES + Records.CHANGE_BYTES));
  }

  public long ledgerOffset(long checkpoint) {
    return LABEL_AREA + (checkpoint & 1) * ledgerBytes();
  }

  public static long labelOffset(long checkpoint) {
    return (checkpoint & 1) * LABEL_SPACING;
  }

  public long logOffset(long page) {
    return logStart() + page % logPages() * Page.BYTES;
  }

  /** The bytes that there are for blocks. */
  public long capacity() {
    return (size & -Vdev.ALIGNMENT) - dataStart();
  }

  public long offsetOf(long position) {
    return dataStart() + position % capacity();
  }

  /** Returns the bytes from {@code position} to the end of its lap. */
  public long leftInLap(long position) {
    return capacity() - position % capacity();
  }

  public static long roundUp(long bytes, int unit) {
    return (bytes + unit - 1) & -unit;
  }

  private long logStart() {
    return roundUp(LABEL_AREA + 2 * ledgerBytes(), LARGEST_PAGE);
  }

  private long dataStart() {
    return logStart() + logPages() * Page.BYTES;
  }
}
