package io.arcstore.internal.handle;

import io.arcstore.PoolFile.Migration;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;

/** Carries out {@link io.arcstore.PoolFile#migrate}. */
public interface Migrator {
  void migrate(Migration migration, OriginFile file, long position, long length) throws IOException;
}
