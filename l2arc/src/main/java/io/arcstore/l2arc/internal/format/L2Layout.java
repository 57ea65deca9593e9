package io.arcstore.l2arc.internal.format;

import io.arcstore.vdev.internal.Vdev;

/**
 * Where things lie on a device, all of which follows from its size.
 *
 * <pre>
 * | label 0 | label 1 | journal 0 | journal 1 | log pages | blocks |
 * </pre>
 *
 * The rotor's positions count up without end; {@link #offsetOf} folds them onto the device.
 */
public record L2Layout(long size) {
  public static final long MIN_SIZE = 1 << 20;
  public static final int LABEL_SPACING = 2 * Vdev.ALIGNMENT;
  public static final int LABEL_AREA = 2 * LABEL_SPACING;

  /** What a page takes in a journal. */
  public static final int PAGE_RECORD_BYTES = 67;

  /**
   * Files get one such share each of half the spare room. Their names take a further fifth of it.
   */
  private static final int FILE_ROOM_BYTES = 92;

  /** Labels and journals go through the page cache, whose pages must not reach into the log. */
  private static final int LARGEST_PAGE = 64 << 10;

  /** Enough for a device full of the smallest blocks. */
  public long logPages() {
    return size / (LogEntry.PER_PAGE * LogEntry.SECTOR) + 2;
  }

  /** The room in a journal for files and for changes, beside what its pages need. */
  public long spareJournalBytes() {
    return Math.max(32 << 10, Math.min(size / 256, 64 << 20));
  }

  public long journalBytes() {
    return roundUp(logPages() * PAGE_RECORD_BYTES + spareJournalBytes(), Vdev.ALIGNMENT);
  }

  /** How many files are remembered over a restart. Any more are cached until then. */
  public int maxFiles() {
    return (int) (spareJournalBytes() / 2 / FILE_ROOM_BYTES);
  }

  public long journalOffset(long checkpoint) {
    return LABEL_AREA + (checkpoint & 1) * journalBytes();
  }

  public static long labelOffset(long checkpoint) {
    return (checkpoint & 1) * LABEL_SPACING;
  }

  public long logOffset(long page) {
    return logStart() + page % logPages() * LogEntry.PAGE_BYTES;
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
    return roundUp(LABEL_AREA + 2 * journalBytes(), LARGEST_PAGE);
  }

  private long dataStart() {
    return logStart() + logPages() * LogEntry.PAGE_BYTES;
  }
}
