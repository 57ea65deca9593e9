package io.arcstore.nio.internal;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.arcstore.Pool;
import io.arcstore.vdev.internal.FileNames;
import java.io.IOException;
import java.net.URI;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.file.FileSystemAlreadyExistsException;
import java.nio.file.FileSystemNotFoundException;
import java.nio.file.FileSystems;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;

/**
 * The open mounts of this process, and their URIs.
 *
 * <p>A path's URI is that of its origin file under our scheme, {@code arc:///hdd/data/table.db},
 * and belongs to the innermost mount that holds that file. Where this would name another mount or
 * none, as over a foreign provider, the URI names the mount itself: {@code arc://mount-3/table.db}.
 */
final class MountTable {
  private static final List<ArcFileSystem> MOUNTS = new CopyOnWriteArrayList<>();
  private static final Set<Path> BEING_MOUNTED = ConcurrentHashMap.newKeySet();

  private MountTable() {}

  static ArcFileSystem mount(ArcFileSystemProvider provider, Path root, Map<String, ?> settings)
      throws IOException {
    Path real = root.toRealPath();
    if (!BEING_MOUNTED.add(real)) {
      throw new FileSystemAlreadyExistsException(root + " is being mounted");
    }
    try {
      IdleMounts.closeThoseNeededBy(real, settings);
      // Two caches over one file would each miss the other's writes.
      if (open().anyMatch(mount -> mount.links().roots().contains(real))) {
        throw new FileSystemAlreadyExistsException(root + " is mounted already");
      }
      Pool pool = Pool.builder(real).set(settings).open();
      return add(new ArcFileSystem(provider, pool, root.toAbsolutePath(), /* ownsPool= */ true));
    } finally {
      BEING_MOUNTED.remove(real);
    }
  }

  static ArcFileSystem mount(ArcFileSystemProvider provider, Pool pool) {
    if (!pool.isOpen()) {
      throw new IllegalStateException("the pool over " + pool.root() + " is closed");
    }
    return add(new ArcFileSystem(provider, pool, pool.root(), /* ownsPool= */ false));
  }

  private static ArcFileSystem add(ArcFileSystem mount) {
    MOUNTS.removeIf(other -> !other.isOpen());
    MOUNTS.add(mount);
    return mount;
  }

  static void remove(ArcFileSystem mount) {
    MOUNTS.remove(mount);
  }

  /** Returns the file of the default file system that a URI without an authority stands for. */
  static Path directoryOf(URI uri) {
    check(uri);
    if (uri.getAuthority() != null) {
      throw new IllegalArgumentException(
          uri + " names a host; a directory takes three slashes, as in arc:///hdd/data");
    }
    return Path.of(withScheme("file", "", URI.create(uri.toASCIIString()).getRawPath()));
  }

  static ArcFileSystem fileSystem(URI uri) {
    ArcPath path = path(uri);
    if (path.getNameCount() > 0) {
      throw new FileSystemNotFoundException(uri + " is inside a mount, and is not its root");
    }
    return path.getFileSystem();
  }

  static ArcPath path(URI uri) {
    check(uri);
    Optional<ArcPath> path =
        uri.getAuthority() == null
            ? pathOf(directoryOf(uri))
            : open()
                .filter(mount -> mount.id().equals(uri.getAuthority()))
                .findAny()
                .map(mount -> mount.getPath(decode(uri)));
    return path.orElseThrow(() -> new FileSystemNotFoundException("no mount holds " + uri));
  }

  static URI uriOf(ArcPath absolute) {
    ArcFileSystem mount = absolute.getFileSystem();
    Path root = mount.links().roots().get(0);
    if (root.getFileSystem() == FileSystems.getDefault()) {
      Path file = FileNames.resolve(root, absolute.toString().substring(1));
      if (pathOf(file).equals(Optional.of(absolute))) {
        return withScheme(ArcFileSystemProvider.SCHEME, "", file.toUri().getRawPath());
      }
    }
    return withScheme(ArcFileSystemProvider.SCHEME, mount.id(), encode(absolute.toString()));
  }

  private static Optional<ArcPath> pathOf(Path file) {
    return open()
        .flatMap(mount -> Stream.ofNullable(mount.links().inside(file)).map(mount::getPath))
        .min(Comparator.comparingInt(Path::getNameCount));
  }

  private static Stream<ArcFileSystem> open() {
    return MOUNTS.stream().filter(ArcFileSystem::isOpen);
  }

  private static void check(URI uri) {
    if (!ArcFileSystemProvider.SCHEME.equalsIgnoreCase(uri.getScheme())
        || uri.isOpaque()
        || uri.getPath().isEmpty()
        || uri.getQuery() != null
        || uri.getFragment() != null) {
      throw new IllegalArgumentException(
          "expected an absolute path and nothing more, as in arc:///hdd/data, but found " + uri);
    }
  }

  private static URI withScheme(String scheme, String authority, String rawPath) {
    return URI.create(scheme + "://" + authority + rawPath);
  }

  /** {@link URI}'s own encoding would lose the bytes of a name that is not valid UTF-8. */
  private static String encode(String path) {
    String oneCharPerByte = new String(FileNames.toBytes(path), ISO_8859_1);
    return URLEncoder.encode(oneCharPerByte, ISO_8859_1).replace("+", "%20").replace("%2F", "/");
  }

  private static String decode(URI uri) {
    String encoded = URI.create(uri.toASCIIString()).getRawPath().replace("+", "%2B");
    return FileNames.fromBytes(URLDecoder.decode(encoded, ISO_8859_1).getBytes(ISO_8859_1));
  }
}
