package io.arcstore.vdev.internal;

import java.io.IOException;
import java.nio.file.Path;

/** The machine's disks: the real ones, a model or a fault injector around them, or a simulation. */
public interface Storage {

  /** Opens the directory that holds a store's files. It must exist. */
  Origin openOrigin(Path root) throws IOException;

  /**
   * Opens and locks a device, creating an empty private file if there is none.
   *
   * @throws DeviceBusyException if it has another user
   * @throws java.nio.file.NoSuchFileException if its folder is missing
   */
  Device openDevice(Path path) throws IOException;

  /**
   * Returns a number that stays the same for as long as unsynced writes cannot have been lost: one
   * for each boot. Where that cannot be known, one for each process.
   */
  long bootId();
}
