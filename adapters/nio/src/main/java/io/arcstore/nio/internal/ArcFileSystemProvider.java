package io.arcstore.nio.internal;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.APPEND;

import io.arcstore.Pool;
import java.io.IOException;
import java.net.URI;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.AccessMode;
import java.nio.file.CopyOption;
import java.nio.file.DirectoryStream;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.FileAttributeView;
import java.nio.file.spi.FileSystemProvider;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ExecutorService;
import org.jspecify.annotations.Nullable;

/**
 * The provider of the {@code arc:} scheme.
 *
 * <p>Whatever reads or changes a file's bytes, deletes it or renames it goes through the pool. The
 * rest goes to the origin's own provider, and nothing of it is cached.
 *
 * <p>POSIX releases all of a process's locks on a file when any descriptor of that file is closed.
 * So no call here lets the origin's provider open a regular file that may be locked.
 */
public final class ArcFileSystemProvider extends FileSystemProvider {
  static final String SCHEME = "arc";

  /** Creates a provider. All of them share one table of mounts. */
  public ArcFileSystemProvider() {}

  /** Opens a pool and mounts it. */
  public FileSystem mount(Path root, Map<String, ?> settings) throws IOException {
    return MountTable.mount(this, root, settings);
  }

  /** Mounts a pool that stays its caller's to close. */
  public FileSystem mount(Pool pool) {
    return MountTable.mount(this, pool);
  }

  /** Returns the pool under a mount. */
  public static Pool pool(FileSystem fileSystem) {
    if (fileSystem instanceof ArcFileSystem mount) {
      return mount.pool();
    }
    throw new IllegalArgumentException(
        "not an arc: file system, but one of the scheme " + fileSystem.provider().getScheme());
  }

  @Override
  public String getScheme() {
    return SCHEME;
  }

  @Override
  public FileSystem newFileSystem(URI uri, Map<String, ?> settings) throws IOException {
    return mount(MountTable.directoryOf(uri), settings);
  }

  @Override
  public FileSystem newFileSystem(Path root, Map<String, ?> settings) throws IOException {
    if (!Files.isDirectory(root) || settings.isEmpty()) {
      // This tells FileSystems to ask the next provider. So archives stay with theirs, and a tool
      // that only probes a path opens no pool.
      throw new UnsupportedOperationException("a mount needs a directory and a setting: " + root);
    }
    return mount(root, settings);
  }

  @Override
  public FileSystem getFileSystem(URI uri) {
    return MountTable.fileSystem(uri);
  }

  @Override
  public Path getPath(URI uri) {
    return MountTable.path(uri);
  }

  @Override
  public SeekableByteChannel newByteChannel(
      Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    return newFileChannel(path, options, attributes);
  }

  @Override
  public FileChannel newFileChannel(
      Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    return MountChannel.open(ArcPath.cast(path), options, attributes);
  }

  @Override
  public AsynchronousFileChannel newAsynchronousFileChannel(
      Path path,
      Set<? extends OpenOption> options,
      @Nullable ExecutorService executor,
      FileAttribute<?>... attributes)
      throws IOException {
    if (options.contains(APPEND)) {
      throw new UnsupportedOperationException("APPEND not allowed");
    }
    ArcPath file = ArcPath.cast(path);
    return new ArcAsynchronousChannel(
        MountChannel.open(file, options, attributes),
        executor == null ? file.getFileSystem().workers() : executor);
  }

  @Override
  public DirectoryStream<Path> newDirectoryStream(
      Path directory, DirectoryStream.Filter<? super Path> filter) throws IOException {
    return ArcDirectoryStream.open(ArcPath.cast(directory), filter);
  }

  @Override
  public void createDirectory(Path directory, FileAttribute<?>... attributes) throws IOException {
    Files.createDirectory(MountLocation.of(directory, NOFOLLOW_LINKS).origin(), attributes);
  }

  @Override
  public void createSymbolicLink(Path link, Path target, FileAttribute<?>... attributes)
      throws IOException {
    MountLocation location = MountLocation.of(link, NOFOLLOW_LINKS);
    Path stored = location.mount().links().toStored(ArcPath.cast(target));
    Files.createSymbolicLink(location.origin(), stored, attributes);
  }

  @Override
  public Path readSymbolicLink(Path link) throws IOException {
    MountLocation location = MountLocation.of(link, NOFOLLOW_LINKS);
    ArcFileSystem mount = location.mount();
    return mount.getPath(mount.links().toShown(Files.readSymbolicLink(location.origin())));
  }

  @Override
  public void createLink(Path link, Path existing) throws IOException {
    MountLocation file = MountLocation.of(existing, NOFOLLOW_LINKS);
    file.requireReachable();
    file.requireExists();
    Path newName = MountLocation.of(link, NOFOLLOW_LINKS).origin();
    file.changeAttributes(() -> Files.createLink(newName, file.origin()));
  }

  @Override
  public void delete(Path path) throws IOException {
    MountLocation.ofEntry(path).delete();
  }

  @Override
  public void copy(Path source, Path target, CopyOption... options) throws IOException {
    Copier.copy(source, target, options);
  }

  @Override
  public void move(Path source, Path target, CopyOption... options) throws IOException {
    Copier.move(source, target, options);
  }

  @Override
  public boolean isSameFile(Path first, Path second) throws IOException {
    if (ArcPath.cast(first).equals(second)) {
      return true;
    }
    if (!(second.getFileSystem() instanceof ArcFileSystem)) {
      return false;
    }
    MountLocation file = MountLocation.of(first);
    file.requireReachable();
    file.requireExists();
    return Files.isSameFile(file.origin(), MountLocation.of(second).origin());
  }

  @Override
  public boolean isHidden(Path path) {
    Path name = ArcPath.cast(path).getFileName();
    return name != null && name.toString().startsWith(".");
  }

  @Override
  public FileStore getFileStore(Path path) throws IOException {
    checkAccess(path);
    return ArcPath.cast(path).getFileSystem().fileStore();
  }

  @Override
  public void checkAccess(Path path, AccessMode... modes) throws IOException {
    Path origin = MountLocation.of(path).origin();
    origin.getFileSystem().provider().checkAccess(origin, modes);
  }

  @Override
  public <V extends FileAttributeView> @Nullable V getFileAttributeView(
      Path path, Class<V> type, LinkOption... options) {
    return AttributeViews.of(ArcPath.cast(path), type, options);
  }

  @Override
  public <A extends BasicFileAttributes> A readAttributes(
      Path path, Class<A> type, LinkOption... options) throws IOException {
    return Attributes.read(MountLocation.of(path, options), type);
  }

  @Override
  public Map<String, Object> readAttributes(Path path, String names, LinkOption... options)
      throws IOException {
    return Attributes.read(MountLocation.of(path, options), names);
  }

  @Override
  public void setAttribute(Path path, String name, Object value, LinkOption... options)
      throws IOException {
    Attributes.set(MountLocation.of(path, options), name, value);
  }
}
