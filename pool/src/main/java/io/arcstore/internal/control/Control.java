package io.arcstore.internal.control;

import io.arcstore.Pool;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;

/** Starts and stops a pool's JMX bean and, if {@code control_dir} is set, its control folder. */
public final class Control {
  private Control() {}

  /**
   * Starts both. The pool must be ready for use, and stay so until the result is closed.
   *
   * @throws IOException if the control folder cannot be used, saying why
   */
  public static Closeable start(Pool pool, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    Optional<Path> path = settings.current().get(Tunables.CONTROL_DIR);
    Closeable folder =
        path.isPresent() ? ControlFolder.open(path.get(), pool, settings, scheduler) : () -> {};
    // A runtime cut down by jlink may lack JMX, and then PoolBean cannot even be loaded.
    boolean hasJmx = ModuleLayer.boot().findModule("java.management").isPresent();
    Runnable unregister = hasJmx ? PoolBean.register(pool, nameOf(pool)) : () -> {};
    var open = new AtomicBoolean(true);
    return () -> {
      // Once only: by a second close, the name and the folder may be another pool's.
      if (open.getAndSet(false)) {
        try (folder) {
          unregister.run();
        }
      }
    };
  }

  /** Returns {@code pool_name}, or else the name of the root folder. */
  private static String nameOf(Pool pool) {
    String name = String.valueOf(pool.tunables().getOrDefault(Tunables.POOL_NAME.name(), ""));
    Path folder = pool.root().getFileName();
    return !name.isEmpty() ? name : folder == null ? "root" : folder.toString();
  }
}
