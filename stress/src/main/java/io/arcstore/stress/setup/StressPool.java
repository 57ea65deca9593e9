package io.arcstore.stress.setup;

import io.arcstore.Pool;
import io.arcstore.Statistics;
import io.arcstore.internal.Environment;
import io.arcstore.stress.measure.Clients;
import io.arcstore.testkit.model.ModelledHdd;
import io.arcstore.vdev.internal.Storage;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** An open pool on the real engine, with the models and the fault injector under it. */
public final class StressPool implements Closeable {
  private final SkippingClock clock = new SkippingClock();
  private final @Nullable ModelledPageCache pageCache;
  private final Pool pool;

  /** Opens pools. Tests substitute one whose pool returns wrong results. */
  public interface Opener {
    Pool open(Path root, Map<String, ?> settings, Environment environment) throws IOException;
  }

  /**
   * What lies between the pool and the real disks.
   *
   * @param pageCacheBytes the size of a {@link ModelledPageCache}, or 0 for none
   */
  public record Layers(
      boolean coarseTimes,
      boolean modelledHdd,
      long pageCacheBytes,
      @Nullable FaultInjector injector) {

    /** Returns the disks at their real speed, with no faults. */
    public static Layers real(boolean coarseTimes) {
      return new Layers(coarseTimes, false, 0, null);
    }
  }

  /**
   * Opens the pool.
   *
   * @param waitForModel see {@link #waitForModel}
   */
  public StressPool(
      Opener opener, Path root, Map<String, String> settings, Layers layers, boolean waitForModel)
      throws IOException {
    waitForModel(waitForModel);
    Environment environment = Environment.system().withStorage(disks -> stack(disks, layers));
    if (layers.modelledHdd()) {
      environment = environment.withScheduler(clock.forPool());
    }
    if (layers.pageCacheBytes() > 0) {
      Runnable onMiss = () -> Clients.noteMiss(Statistics.Source.ORIGIN);
      pageCache =
          new ModelledPageCache(layers.pageCacheBytes(), root.resolveSibling("page-cache"), onMiss);
    } else {
      pageCache = null;
      environment = environment.withMissListener(Clients::noteMiss);
    }
    try {
      pool = opener.open(root, settings, environment);
    } catch (IOException | RuntimeException e) {
      if (pageCache != null) {
        pageCache.close();
      }
      throw e;
    }
  }

  public Pool pool() {
    return pool;
  }

  /** Says whether the modelled disk takes its time, as it must while anything is measured. */
  public void waitForModel(boolean wait) {
    clock.skipWaits(!wait);
  }

  /** Returns the time, including the waits for the modelled disk that were skipped. */
  public long nanoTime() {
    return clock.nanoTime();
  }

  @Override
  public void close() throws IOException {
    waitForModel(false);
    try (pageCache) {
      pool.close();
    }
  }

  private Storage stack(Storage disks, Layers layers) {
    Storage storage = layers.coarseTimes() ? new CoarseFileTimes(disks) : disks;
    storage = layers.modelledHdd() ? ModelledHdd.under(storage, clock.forDisk()) : storage;
    FaultInjector injector = layers.injector();
    storage = injector == null ? storage : injector.around(storage);
    return pageCache == null ? storage : pageCache.over(storage);
  }
}
