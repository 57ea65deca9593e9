package io.arcstore.ignite;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.Pool;
import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.locks.ReentrantLock;
import java.util.regex.Pattern;
import org.apache.ignite.IgniteException;
import org.apache.ignite.internal.processors.cache.persistence.file.FileIO;
import org.apache.ignite.internal.processors.cache.persistence.file.FileIOFactory;
import org.apache.ignite.internal.processors.cache.persistence.file.RandomAccessFileIO;
import org.apache.ignite.lifecycle.LifecycleBean;
import org.apache.ignite.lifecycle.LifecycleEventType;

/**
 * Serves one node's partition and index files through a {@link Pool}. The write-ahead log,
 * checkpoint markers and all other files get Ignite's own I/O.
 *
 * <pre>{@code
 * var files = new ArcFileIOFactory(Path.of("/hdd/ignite"),
 *     Map.of("zfs_arc_max", "1G", "cache_device", "/ssd/l2arc", "cache_size", "200G"));
 * storage.setStoragePath("/hdd/ignite").setFileIOFactory(files);
 * configuration.setDataStorageConfiguration(storage).setLifecycleBeans(files);
 * }</pre>
 *
 * <p>As a lifecycle bean it opens the pool before the node starts and closes it after the node
 * stops. Otherwise the pool opens on first use, and ends at {@link #close}.
 */
public final class ArcFileIOFactory implements FileIOFactory, LifecycleBean, Closeable {
  private static final long serialVersionUID = 1L;
  private static final Pattern PAGE_FILE = Pattern.compile("(part-\\d+|index)\\.bin");

  /** Held while a pool opens or closes. A monitor would pin a virtual thread's carrier. */
  private static final ReentrantLock POOLS_LOCK = new ReentrantLock();

  /** Ignite may copy a factory by serializing it, and two pools over one file would disagree. */
  @GuardedBy("POOLS_LOCK")
  private static final Map<Path, OpenPool> POOLS = new HashMap<>();

  private final String root;
  private final HashMap<String, String> settings = new HashMap<>();
  private transient volatile boolean warnedOfOutsider;

  /**
   * Describes a node's pool, and opens nothing yet.
   *
   * @param root the node's storage path or a folder above it; made if it is missing
   * @param settings any of a pool's keys but the write-back tier's. Unless they give {@code
   *     recordsize} or {@code config}, blocks have the size of Ignite's default page, 4K.
   */
  public ArcFileIOFactory(Path root, Map<String, ?> settings) {
    this.root = root.toAbsolutePath().normalize().toString();
    settings.forEach(
        (key, value) -> this.settings.put(key, Objects.requireNonNull(value, key).toString()));
    if (!settings.containsKey("config")) {
      this.settings.putIfAbsent("recordsize", "4K");
    }
  }

  @Override
  public FileIO create(File file, OpenOption... modes) throws IOException {
    if (PAGE_FILE.matcher(file.getName()).matches()) {
      Pool pool = pool();
      Path path = file.toPath().toAbsolutePath();
      Path real = Objects.requireNonNull(path.getParent()).toRealPath().resolve(file.getName());
      Path realRoot = pool.root().toRealPath();
      if (real.startsWith(realRoot)) {
        return new ArcFileIO(pool.open(realRoot.relativize(real).toString(), modes));
      }
      if (!warnedOfOutsider) {
        warnedOfOutsider = true;
        System.getLogger("io.arcstore")
            .log(
                Level.WARNING, "{0} and its like are not cached: they lie outside {1}", real, root);
      }
    }
    return new RandomAccessFileIO(file, modes);
  }

  /**
   * Returns the node's pool, for its statistics and tunables, opening it if need be.
   *
   * @throws IllegalArgumentException if a setting is wrong, naming its key
   * @throws IllegalStateException if a factory with other settings has the same folder open
   */
  public Pool pool() throws IOException {
    Path folder = Path.of(root);
    if (!Files.isDirectory(folder)) {
      Files.createDirectories(folder);
    }
    Path real = folder.toRealPath();
    POOLS_LOCK.lock();
    try {
      OpenPool open = POOLS.get(real);
      if (open == null || !open.pool().isOpen()) {
        open = new OpenPool(openWithoutTier(real), settings);
        POOLS.put(real, open);
      } else if (!open.settings().equals(settings)) {
        throw new IllegalStateException(
            root + " is cached already, with other settings: give each node a folder of its own");
      }
      return open.pool();
    } finally {
      POOLS_LOCK.unlock();
    }
  }

  @Override
  public void onLifecycleEvent(LifecycleEventType event) {
    try {
      if (event == LifecycleEventType.BEFORE_NODE_START) {
        pool();
      } else if (event == LifecycleEventType.AFTER_NODE_STOP) {
        close();
      }
    } catch (IOException e) {
      throw new IgniteException("the cache over " + root + " failed: " + e, e);
    }
  }

  /** Closes the pool, if it is open. A node that starts again opens it again. */
  @Override
  public void close() throws IOException {
    Path folder = Path.of(root);
    Path real = Files.exists(folder) ? folder.toRealPath() : folder;
    POOLS_LOCK.lock();
    try {
      OpenPool open = POOLS.get(real);
      if (open != null && open.settings().equals(settings)) {
        POOLS.remove(real);
        open.pool().close();
      }
    } finally {
      POOLS_LOCK.unlock();
    }
  }

  private Pool openWithoutTier(Path folder) throws IOException {
    // The effective value counts, since a tuning file or a system property can set it too.
    Pool pool = Pool.builder(folder).set(settings).open();
    String tier = String.valueOf(pool.tunables().get("tier_device"));
    if (!tier.isEmpty()) {
      pool.close();
      throw new IllegalArgumentException(
          "tier_device cannot serve Ignite, which measures, copies and deletes its files directly");
    }
    return pool;
  }

  private record OpenPool(Pool pool, Map<String, String> settings) {}
}
