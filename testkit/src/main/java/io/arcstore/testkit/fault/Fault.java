package io.arcstore.testkit.fault;

/** A way in which a disk goes wrong. */
public enum Fault {
  /** A read throws. */
  READ_ERROR(false),
  /** A write or truncation throws. Part of a write may have been done. */
  WRITE_ERROR(false),
  /** A force throws. */
  FORCE_ERROR(false),
  /**
   * A write, claim or reservation throws "No space left on device". Part of a write may have been
   * done.
   */
  DISK_FULL(false),
  /** A read, write or force hangs for a while, then works. */
  STALL(false),
  /** A write reports success, but only its first sectors arrive. */
  TORN_WRITE(true),
  /** A write reports success, but nothing arrives. */
  LOST_WRITE(true),
  /** A write reports success, but lands elsewhere on the device. */
  MISDIRECTED_WRITE(true),
  /** One bit of a read or a write is inverted. */
  BIT_FLIP(true);

  private final boolean silent;

  Fault(boolean silent) {
    this.silent = silent;
  }

  /** Returns whether it damages data without a word. No cache survives that on its origin. */
  public boolean isSilent() {
    return silent;
  }
}
