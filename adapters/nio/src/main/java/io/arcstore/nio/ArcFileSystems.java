package io.arcstore.nio;

import io.arcstore.Pool;
import io.arcstore.nio.internal.ArcFileSystemProvider;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemAlreadyExistsException;
import java.nio.file.Path;
import java.util.Map;

/**
 * Mounts a directory as a file system whose reads are cached by an ARC and an L2ARC.
 *
 * <pre>{@code
 * try (FileSystem fs = ArcFileSystems.mount(Path.of("/hdd/data"), Map.of("zfs_arc_max", "4G"))) {
 *   byte[] bytes = Files.readAllBytes(fs.getPath("/table.db")); // is /hdd/data/table.db
 * }
 * }</pre>
 *
 * <p>{@code FileSystems.newFileSystem(URI.create("arc:///hdd/data"), settings)} does the same when
 * this library is on the application's class path.
 *
 * <p>A mount behaves as the default file system does, except that an interrupt closes no channel,
 * and that {@code FileChannel.map} and watch services are unsupported. Its file store has each
 * statistic as the attribute {@code arc:NAME}, and its paths have each setting as {@code
 * tunable:NAME}.
 */
public final class ArcFileSystems {
  private static final ArcFileSystemProvider PROVIDER = new ArcFileSystemProvider();

  private ArcFileSystems() {}

  /**
   * Opens a pool over {@code root} and mounts it. Closing the file system closes the pool.
   *
   * @param root an existing directory of any provider
   * @param settings the keys of {@link Pool.Builder#set(Map)}
   * @throws IllegalArgumentException if a setting is wrong, naming its key
   * @throws FileSystemAlreadyExistsException if the directory is mounted already
   */
  public static FileSystem mount(Path root, Map<String, ?> settings) throws IOException {
    return PROVIDER.mount(root, settings);
  }

  /**
   * Mounts a pool that is open already. Closing the file system closes the channels that were
   * opened through it, and leaves the pool open.
   *
   * @throws IllegalStateException if the pool is closed
   */
  public static FileSystem of(Pool pool) {
    return PROVIDER.mount(pool);
  }

  /**
   * Returns the pool under a mount.
   *
   * @throws IllegalArgumentException if {@code fileSystem} is not a mount
   */
  public static Pool pool(FileSystem fileSystem) {
    return ArcFileSystemProvider.pool(fileSystem);
  }
}
