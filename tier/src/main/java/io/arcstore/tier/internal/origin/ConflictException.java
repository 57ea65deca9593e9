package io.arcstore.tier.internal.origin;

import io.arcstore.tier.internal.state.TrackedFile;
import java.io.IOException;

/** Others changed an origin file while the tier held dirty blocks of it. */
public final class ConflictException extends IOException {
  private static final long serialVersionUID = 1L;

  ConflictException(TrackedFile file) {
    super(
        ("%s %s while the tier held %d dirty blocks of it, which were kept and not flushed. Run"
                + " `arcstore tier resolve --keep origin` to discard them, or `--keep tier` to"
                + " write them over the file (the setting is tier_on_conflict)")
            .formatted(file.name, file.conflict, file.dirtyBlocks));
  }
}
