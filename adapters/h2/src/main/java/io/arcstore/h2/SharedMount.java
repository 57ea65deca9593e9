package io.arcstore.h2;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.nio.ArcFileSystems;
import io.arcstore.nio.internal.IdleMounts;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;

/**
 * A mount that the driver made, counted by its connections. Each acquire takes one close, and the
 * last of those hands the mount to {@link IdleMounts}.
 */
final class SharedMount implements Closeable {
  /** Long enough for a service that is idle overnight. */
  private static final long DEFAULT_DELAY_MILLIS = TimeUnit.DAYS.toMillis(1);

  /** Held while mounting and unmounting. A monitor would pin a virtual thread's carrier. */
  private static final ReentrantLock LOCK = new ReentrantLock();

  @GuardedBy("LOCK")
  private static final Map<Path, SharedMount> BY_DIRECTORY = new HashMap<>();

  private final Map<String, String> settings;
  private final FileSystem mount;

  @GuardedBy("LOCK")
  private int connections;

  @GuardedBy("LOCK")
  private long delayMillis = DEFAULT_DELAY_MILLIS;

  /** False until a connection succeeds, so that a refused URL leaves nothing running. */
  private volatile boolean keepWhenIdle;

  private SharedMount(Path directory, Map<String, String> settings) throws IOException {
    this.settings = settings;
    this.mount = ArcFileSystems.mount(directory, settings);
  }

  static SharedMount acquire(DriverUrl url) throws IOException {
    Path real = url.directory().toRealPath();
    Map<String, String> settings = url.settings();
    LOCK.lock();
    try {
      BY_DIRECTORY.values().removeIf(other -> !other.mount.isOpen());
      SharedMount shared = BY_DIRECTORY.get(real);
      boolean suits = shared != null && (settings.isEmpty() || settings.equals(shared.settings));
      if (shared != null && !suits && shared.connections > 0) {
        throw new IllegalArgumentException(
            real + " is mounted with " + shared.settings + ", but this URL asks for " + settings);
      }
      if (shared == null || !suits || !IdleMounts.resume(shared.mount)) {
        shared = new SharedMount(real, settings); // This closes an idle mount of the directory.
        BY_DIRECTORY.put(real, shared);
      }
      shared.delayMillis = url.unmountDelayMillis().orElse(shared.delayMillis);
      shared.connections++;
      return shared;
    } finally {
      LOCK.unlock();
    }
  }

  Path path(String name) {
    return mount.getPath("/", name);
  }

  void keepWhenIdle(boolean keep) {
    keepWhenIdle = keep;
  }

  @Override
  public void close() throws IOException {
    LOCK.lock();
    try {
      if (--connections == 0) {
        IdleMounts.add(mount, keepWhenIdle && !cleansTierAtClose() ? delayMillis : 0);
      }
    } finally {
      LOCK.unlock();
    }
  }

  /** Whoever asks for the cleaner expects plain files as soon as the last connection is closed. */
  private boolean cleansTierAtClose() {
    return mount.isOpen()
        && "cleaner".equals(ArcFileSystems.pool(mount).tunables().get("tier_policy"));
  }
}
