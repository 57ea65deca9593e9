package io.arcstore.internal;

import io.arcstore.Pool;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;

/** Opens pools. */
public final class PoolEngine {
  private PoolEngine() {}

  /** Opens a pool in the given surroundings. */
  public static Pool open(Path root, Map<String, ?> settings, Environment environment)
      throws IOException {
    Path real = root.toRealPath();
    throw new IOException("the engine is not built yet: " + real);
  }
}
