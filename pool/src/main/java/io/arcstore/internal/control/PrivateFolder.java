package io.arcstore.internal.control;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.Closeable;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A folder that one pool holds, and only its owner can enter: whoever writes there can tune. */
final class PrivateFolder implements Closeable {
  private static final String LOCK = "arcstore.lock";
  private static final boolean POSIX =
      FileSystems.getDefault().supportedFileAttributeViews().contains("posix");
  private static final Set<PosixFilePermission> OWNER_ONLY =
      PosixFilePermissions.fromString("rwx------");

  /** Opening a lock file a second time in this process would drop the lock when it is closed. */
  private static final Set<Path> HELD = ConcurrentHashMap.newKeySet();

  private final Path path;
  private final RandomAccessFile lock;

  private PrivateFolder(Path path, RandomAccessFile lock) {
    this.path = path;
    this.lock = lock;
  }

  /** Creates or takes over a folder in which we will write {@code ourNames}. */
  static PrivateFolder claim(Path folder, Set<String> ourNames) throws IOException {
    if (!Files.isDirectory(folder)) {
      if (Files.exists(folder, NOFOLLOW_LINKS)) {
        throw new IOException("it is not a folder");
      }
      Files.createDirectories(folder);
    }
    Path path = folder.toRealPath();
    if (!HELD.add(path)) {
      throw new IOException("another pool of this process uses it");
    }
    try {
      makePrivate(path, ourNames);
      return new PrivateFolder(path, lock(path));
    } catch (IOException | RuntimeException e) {
      HELD.remove(path);
      throw e;
    }
  }

  /** Never changes the mode of a folder that others use, such as /tmp, nor touches their files. */
  private static void makePrivate(Path path, Set<String> ourNames) throws IOException {
    List<String> names = list(path).stream().map(file -> file.getFileName().toString()).toList();
    boolean usedBefore = names.contains(LOCK);
    for (String name : names) {
      if (!usedBefore && ourNames.contains(name)) {
        throw new IOException("its " + name + " is not arcstore's; name a new or empty folder");
      }
    }
    if (!POSIX) {
      return;
    }
    Path probe = Files.createTempFile(path, ".", ".tmp");
    try {
      if (!Files.getOwner(probe).equals(Files.getOwner(path))) {
        throw new IOException("it belongs to another user, " + Files.getOwner(path).getName());
      }
    } finally {
      Files.delete(probe);
    }
    if (!OWNER_ONLY.containsAll(Files.getPosixFilePermissions(path))) {
      if (!usedBefore && !names.isEmpty()) {
        throw new IOException("it is open to others and not empty; name a new or empty folder");
      }
      Files.setPosixFilePermissions(path, OWNER_ONLY);
    }
  }

  private static RandomAccessFile lock(Path path) throws IOException {
    var file = new RandomAccessFile(path.resolve(LOCK).toFile(), "rw");
    try {
      if (file.getChannel().tryLock() == null) {
        throw new IOException("a pool of another process uses it");
      }
      return file;
    } catch (IOException | RuntimeException e) {
      file.close();
      throw e;
    }
  }

  static List<Path> list(Path folder) throws IOException {
    try (Stream<Path> files = Files.list(folder)) {
      return files.sorted().toList();
    }
  }

  /** Returns a folder within, creating it if it is missing. */
  Path subfolder(String... names) throws IOException {
    Path folder = path;
    for (String name : names) {
      folder = folder.resolve(name);
      if (!Files.isDirectory(folder, NOFOLLOW_LINKS)) {
        Files.createDirectory(folder);
      }
    }
    return folder;
  }

  /** Replaces a file in one step, so that a reader sees all of the old text or all of the new. */
  void replace(Path file, String text) throws IOException {
    replace(file, text, false, null);
  }

  /** Replaces a file, which may be one for the owner to write, with a given modification time. */
  void replace(Path file, String text, boolean writable, @Nullable FileTime mtime)
      throws IOException {
    Path draft = path.resolve(".draft");
    Files.deleteIfExists(draft);
    Files.write(draft, text.getBytes(StandardCharsets.UTF_8));
    if (mtime != null) {
      Files.setLastModifiedTime(draft, mtime);
    }
    if (POSIX) {
      Files.setPosixFilePermissions(
          draft, PosixFilePermissions.fromString(writable ? "rw-------" : "r--------"));
    }
    Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
  }

  Path path() {
    return path;
  }

  @Override
  public void close() throws IOException {
    try {
      lock.close();
    } finally {
      HELD.remove(path);
    }
  }
}
