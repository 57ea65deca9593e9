package io.arcstore.stress.setup;

import io.arcstore.Pool;
import io.arcstore.internal.Environment;
import io.arcstore.stress.measure.Clients;
import io.arcstore.testkit.model.ModelledHdd;
import io.arcstore.tunables.internal.time.SystemScheduler;
import io.arcstore.vdev.internal.Storage;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** An open pool on the real engine, with the disk model and the fault injector under it. */
public final class StressPool implements Closeable {
  private final SkippingClock modelClock = new SkippingClock(new SystemScheduler());
  private final Pool pool;

  /** Opens pools. Tests substitute one whose pool returns wrong results. */
  public interface Opener {
    Pool open(Path root, Map<String, ?> settings, Environment environment) throws IOException;
  }

  /** Opens the pool. A modelled disk makes nobody wait until {@link #waitForModel}. */
  public StressPool(
      Opener opener,
      Path root,
      Map<String, String> settings,
      boolean modelledHdd,
      @Nullable FaultInjector injector)
      throws IOException {
    Environment environment =
        Environment.system()
            .withMissListener(Clients::noteMiss)
            .withStorage(
                disks -> {
                  Storage slow = modelledHdd ? ModelledHdd.under(disks, modelClock) : disks;
                  return injector == null ? slow : injector.around(slow);
                });
    pool = opener.open(root, settings, environment);
  }

  public Pool pool() {
    return pool;
  }

  /** Says whether the modelled disk takes its time, as it must while anything is measured. */
  public void waitForModel(boolean wait) {
    modelClock.skipWaits(!wait);
  }

  @Override
  public void close() throws IOException {
    waitForModel(false);
    pool.close();
  }
}
