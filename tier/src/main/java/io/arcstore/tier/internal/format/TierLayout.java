package io.arcstore.tier.internal.format;

import io.arcstore.vdev.internal.Vdev;

/**
 * Where things lie on a device: the labels, the journal's halves, then the slots. All of it follows
 * from these two numbers, so a change to the arithmetic is a change of format.
 */
public record TierLayout(long deviceBytes, int blockBytes) {
  private static final int LABELS_BYTES = 2 * Vdev.ALIGNMENT;
  private static final int JOURNAL_BYTES_PER_BLOCK = 64;
  private static final long AUTOMATIC_BLOCKS = 1 << 22;
  private static final long MOST_BLOCKS = 1 << 28;
  private static final int MIB = 1 << 20;

  /** Returns the geometry for these settings. A {@code blockBytes} of 0 chooses one. */
  public static TierLayout of(long deviceBytes, long blockBytes) {
    int chosen = Vdev.ALIGNMENT;
    while (chosen < MIB && deviceBytes / chosen > AUTOMATIC_BLOCKS) {
      chosen *= 2;
    }
    return new TierLayout(deviceBytes, blockBytes == 0 ? chosen : (int) blockBytes);
  }

  /** Returns whether the device has neither too few blocks nor too many. */
  public boolean isUsable() {
    return Integer.bitCount(blockBytes) == 1
        && blockBytes >= Vdev.ALIGNMENT
        && blockBytes <= MIB
        && deviceBytes >= MIB
        && deviceBytes / blockBytes <= MOST_BLOCKS
        && capacity() >= 4;
  }

  /** Returns how many bytes of file records a snapshot is meant to hold. It can hold half more. */
  public long fileRecordBytes() {
    return Math.max(32 << 10, Math.min(deviceBytes / 256, 16 * MIB));
  }

  /** Returns the size of one half of the journal. */
  public long journalBytes() {
    long bytes = deviceBytes / blockBytes * JOURNAL_BYTES_PER_BLOCK + 2 * fileRecordBytes();
    return (bytes + Vdev.ALIGNMENT - 1) & -Vdev.ALIGNMENT;
  }

  /**
   * Returns the room that the largest snapshot leaves in a half, for the changes that follow it.
   */
  public long journalSpareBytes() {
    return journalBytes() - (long) capacity() * JournalRecord.Put.BYTES - fileRecordBytes() / 2 * 3;
  }

  public long journalStart(int half) {
    return LABELS_BYTES + half * journalBytes();
  }

  public int slots() {
    return (int) ((deviceBytes - slotStart(0)) / blockBytes);
  }

  public long slotStart(int slot) {
    return journalStart(2) + (long) slot * blockBytes;
  }

  /** Returns how many blocks the tier holds. The other slots let a full tier be overwritten. */
  public int capacity() {
    return slots() - Math.max(2, Math.min(slots() / 32, 4096));
  }

  /** Returns how many blocks are moved in one step. */
  public int batchBlocks() {
    return MIB / blockBytes;
  }

  /** Returns the block that holds a position. */
  public long blockOf(long position) {
    return position / blockBytes;
  }

  /** Returns the first block that lies wholly at or past a position. */
  public long blockAfter(long position) {
    return -Math.floorDiv(-position, blockBytes);
  }
}
