package io.arcstore.mapdb;

import io.arcstore.nio.ArcFileSystems;
import java.io.File;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;
import org.mapdb.CC;
import org.mapdb.DB;
import org.mapdb.DBException;
import org.mapdb.Store;
import org.mapdb.StoreDirect;
import org.mapdb.StoreWAL;
import org.mapdb.volume.Volume;
import org.mapdb.volume.VolumeFactory;

/**
 * Keeps MapDB's files on a {@linkplain ArcFileSystems mount}. They are the files that {@code
 * DBMaker.fileDB} makes and opens.
 *
 * <pre>{@code
 * try (DB db = ArcVolumeFactory.openWithTransactions(fs.getPath("/app.db"))) {
 *   db.hashMap("users", Serializer.LONG, Serializer.STRING).createOrOpen().put(1L, "Ada");
 *   db.commit();
 * }
 * }</pre>
 *
 * <p>{@code DBMaker} accepts no factory. For other options than its defaults, give an instance of
 * this class to {@code StoreDirect.Companion.make} or {@code StoreWAL.make}. Name the file by its
 * plain path, such as {@code /hdd/data/app.db}: MapDB also hands that name to {@code java.io.File},
 * where a path of the mount would be some other file. Close MapDB before the mount.
 */
public final class ArcVolumeFactory extends VolumeFactory {
  private final FileSystem mount;
  private final Path root;
  private volatile @Nullable Volume lastMade;

  /**
   * Creates a factory for the files under a mount's directory.
   *
   * @throws IllegalArgumentException if {@code mount} is not a mount
   */
  public ArcVolumeFactory(FileSystem mount) {
    this.root = ArcFileSystems.pool(mount).root();
    this.mount = mount;
  }

  /**
   * Opens or creates a database with no write-ahead log, as {@code DBMaker.fileDB(file).make()}
   * does.
   *
   * @throws IllegalArgumentException if the path is not of a mount
   */
  public static DB open(Path file) {
    return openDatabase(
        file,
        (name, volumes) ->
            StoreDirect.Companion.make(
                name,
                volumes,
                /* fileLockWait= */ 0,
                /* isReadOnly= */ false,
                /* isThreadSafe= */ true,
                CC.STORE_DIRECT_CONC_SHIFT,
                /* allocateIncrement= */ CC.PAGE_SIZE,
                /* allocateStartSize= */ 0,
                /* fileDeleteAfterClose= */ false,
                /* fileDeleteAfterOpen= */ false,
                /* checksum= */ false,
                /* checksumHeader= */ true,
                /* checksumHeaderBypass= */ false));
  }

  /**
   * Opens or creates a database with a write-ahead log, as {@code
   * DBMaker.fileDB(file).transactionEnable().make()} does.
   *
   * @throws IllegalArgumentException if the path is not of a mount
   */
  public static DB openWithTransactions(Path file) {
    return openDatabase(
        file,
        (name, volumes) ->
            StoreWAL.make(
                name,
                volumes,
                /* fileLockWait= */ 0,
                /* isThreadSafe= */ true,
                CC.STORE_DIRECT_CONC_SHIFT,
                /* allocateIncrement= */ CC.PAGE_SIZE,
                /* allocateStartSize= */ 0,
                /* fileDeleteAfterClose= */ false,
                /* fileDelteAfterOpen= */ false,
                /* checksum= */ false,
                /* checksumHeader= */ true,
                /* checksumHeaderBypass= */ false));
  }

  private static DB openDatabase(Path file, BiFunction<String, VolumeFactory, Store> makeStore) {
    var factory = new ArcVolumeFactory(file.getFileSystem());
    String inMount = file.toAbsolutePath().normalize().toString();
    String name = factory.root.resolve(inMount.substring(1)).toString();
    boolean existed = factory.exists(name);
    ClassLoader loader = Thread.currentThread().getContextClassLoader();
    try {
      Store store = makeStore.apply(name, factory);
      return new DB(store, existed, /* isThreadSafe= */ true, loader, /* shutdownHook= */ 0);
    } catch (RuntimeException e) {
      // MapDB leaves a file that it refuses open and locked, so that no repair could open it.
      Volume refused = factory.lastMade;
      try (refused) {
        throw e;
      }
    }
  }

  /**
   * Opens a file as MapDB's own factories do.
   *
   * @param file a plain path under the mount's directory
   * @param fileLockWait the milliseconds to wait for the file's lock, or less than 0 to take none
   * @throws IllegalArgumentException if the file is not under the mount's directory
   */
  @Override
  public Volume makeVolume(
      @Nullable String file,
      boolean readOnly,
      long fileLockWait,
      int sliceShift,
      long initSize,
      boolean fixedSize) {
    Path path = inMount(file);
    var plain = new File(Objects.requireNonNull(file));
    Volume volume = MountedVolume.open(path, plain, readOnly, fileLockWait, sliceShift, initSize);
    lastMade = volume;
    return volume;
  }

  @Override
  public boolean exists(@Nullable String file) {
    return Files.exists(inMount(file));
  }

  @Override
  public boolean handlesReadonly() {
    return true;
  }

  private Path inMount(@Nullable String file) {
    if (file != null) {
      Path plain = root.getFileSystem().getPath(file).toAbsolutePath().normalize();
      if (!plain.startsWith(root)) {
        plain = withRealParent(plain); // The mount's root has its symbolic links resolved.
      }
      if (plain.startsWith(root)) {
        String separator = root.getFileSystem().getSeparator();
        return mount.getPath("/", root.relativize(plain).toString().replace(separator, "/"));
      }
    }
    throw new IllegalArgumentException("expected a file under " + root + ", but found " + file);
  }

  private static Path withRealParent(Path file) {
    Path parent = file.getParent();
    try {
      return parent == null || !Files.exists(parent)
          ? file
          : parent.toRealPath().resolve(file.getFileName());
    } catch (IOException e) {
      throw new DBException.VolumeIOError(e.toString(), e);
    }
  }
}
