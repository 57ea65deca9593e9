package io.arcstore.tier.internal.state;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** The only copy of a block cannot be read. */
public final class DamagedBlockException extends IOException {
  private static final long serialVersionUID = 1L;

  /** Takes the device's error as {@code cause}, or null if the checksum failed. */
  DamagedBlockException(String name, long from, long to, @Nullable IOException cause) {
    super(
        ("%s: bytes %d to %d are only on tier_device, where they %s. Overwrite that whole range,"
                + " truncate it away or delete the file")
            .formatted(name, from, to - 1, cause == null ? "are damaged" : "cannot be read"),
        cause);
  }
}
