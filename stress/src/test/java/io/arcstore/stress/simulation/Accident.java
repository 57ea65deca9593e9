package io.arcstore.stress.simulation;

/** What can befall an I/O. {@link DiskFaults} brings each about. */
enum Accident {
  FAILURE,
  LASTING_FAILURE,
  KILL,
  POWER_CUT,
  /** The next force fails, and drops the writes if the platform does. */
  FORCE_FAILURE,
  /** Unsynced writes are dropped unseen, and each file's next force reports it. */
  WRITE_BACK_FAILURE,
  /** The disks drop out and are mounted again, in the same boot. */
  VOLUME_LOSS,
  /** A cache device stops answering. */
  HANG,
  /** A neighbour takes the free space, of the origin or of a device's file system. */
  FULL_DISK,
  /** A device's file is deleted, or a cache device's folder goes. */
  DEVICE_GONE
}
