package io.arcstore.vdev.internal;

import java.io.IOException;
import java.nio.file.Path;

/** Another pool, in this process or another, holds the device. */
public final class DeviceBusyException extends IOException {
  private static final long serialVersionUID = 1L;

  public DeviceBusyException(Path device) {
    super(device + " is in use by another pool");
  }
}
