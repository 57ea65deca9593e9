package io.arcstore.vdev.internal;

import java.io.IOException;

/** A block device, or the free space of a file system, is smaller than what was claimed. */
public final class DeviceTooSmallException extends IOException {
  private static final long serialVersionUID = 1L;

  public DeviceTooSmallException(String message) {
    super(message);
  }
}
