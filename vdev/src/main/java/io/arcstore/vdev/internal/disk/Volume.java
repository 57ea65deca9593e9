package io.arcstore.vdev.internal.disk;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileNames;
import io.arcstore.vdev.internal.FileStamp;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** The file system under an origin: what it can tell of a file's identity and of changes to it. */
final class Volume {
  private static final String STAT = "unix:mode,dev,ino,size,lastModifiedTime,ctime";
  private static final int TYPE_MASK = 0xF000;
  private static final int REGULAR_FILE = 0x8000;

  /** Others, such as FAT, FUSE and overlays, may renumber a directory when they are mounted. */
  private static final Set<String> LASTING_INODES =
      Set.of("ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "tmpfs", "nfs", "nfs4", "apfs");

  private final Path root;
  private final boolean isNative;
  private final long device;
  private final long id;
  private final ChangeClock clock;

  /** Stand-ins for file keys, where the provider has none. They follow our moves and deletes. */
  private final Map<Path, FileId> idsByName = new ConcurrentHashMap<>();

  private Volume(Path root, @Nullable Object key) throws IOException {
    this.root = root;
    // Other providers may offer the unix view too, with a "ctime" that never changes (jimfs).
    isNative =
        key != null
            && key.getClass().getName().equals("sun.nio.fs.UnixFileKey")
            && root.getFileSystem().supportedFileAttributeViews().contains("unix");
    String type = isNative ? typeOf(root) : "";
    device = isNative ? (Long) Files.getAttribute(root, "unix:dev") : 0;
    Object inode = LASTING_INODES.contains(type) ? Files.getAttribute(root, "unix:ino") : "";
    id = hash(root.toUri() + "#" + inode);
    clock =
        isNative
            ? ChangeClock.of(System.getProperty("os.name"), System.getProperty("os.version"), type)
            : ChangeClock.NONE;
  }

  static Volume of(Path directory) throws IOException {
    Path root = directory.toRealPath();
    BasicFileAttributes attributes = Files.readAttributes(root, BasicFileAttributes.class);
    if (!attributes.isDirectory()) {
      throw new NotDirectoryException(directory.toString());
    }
    return new Volume(root, attributes.fileKey());
  }

  Path root() {
    return root;
  }

  long id() {
    return id;
  }

  /** Returns whether these are the operating system's files, perhaps behind a wrapper. */
  boolean isNative() {
    return isNative;
  }

  long usableSpace() throws IOException {
    return Files.getFileStore(root).getUsableSpace();
  }

  ChangeClock clock() {
    return clock;
  }

  /** Returns the one spelling of a name: links are resolved in all but its last part. */
  Path locate(String name) {
    Path path = FileNames.resolve(root, name);
    Path parent = path.getParent();
    if (parent == null || name.indexOf('/') < 0) {
      return path;
    }
    try {
      return parent.toRealPath().resolve(path.getFileName());
    } catch (IOException unreachable) {
      return path; // whatever is done with it fails again, under the full name
    }
  }

  /** Returns the stamp of a regular file, or null for anything else, in one system call. */
  @Nullable FileStamp stamp(Path path) throws IOException {
    try {
      return isNative ? nativeStamp(path) : basicStamp(path);
    } catch (NoSuchFileException missing) {
      return null;
    } catch (FileSystemException e) {
      // ENOTDIR has no exception of its own.
      Path parent = path.getParent();
      if (e.getClass() == FileSystemException.class && parent != null && underFile(parent)) {
        return null;
      }
      throw e;
    }
  }

  void deleted(Path path) {
    idsByName.remove(path);
  }

  void moved(Path from, Path to, boolean directory) {
    idsByName.remove(to);
    for (Path name : directory ? List.copyOf(idsByName.keySet()) : List.of(from)) {
      FileId moved = name.startsWith(from) ? idsByName.remove(name) : null;
      if (moved != null) {
        idsByName.put(to.resolve(from.relativize(name)), moved);
      }
    }
  }

  private @Nullable FileStamp nativeStamp(Path path) throws IOException {
    Map<String, Object> stat = Files.readAttributes(path, STAT, NOFOLLOW_LINKS);
    if (((Integer) requireNonNull(stat.get("mode")) & TYPE_MASK) != REGULAR_FILE) {
      return null;
    }
    long on = (Long) requireNonNull(stat.get("dev"));
    return new FileStamp(
        new FileId(on == device ? 0 : on, (Long) requireNonNull(stat.get("ino"))),
        (Long) requireNonNull(stat.get("size")),
        ((FileTime) requireNonNull(stat.get("lastModifiedTime"))).to(NANOSECONDS),
        ((FileTime) requireNonNull(stat.get("ctime"))).to(NANOSECONDS));
  }

  private @Nullable FileStamp basicStamp(Path path) throws IOException {
    var stat = Files.readAttributes(path, BasicFileAttributes.class, NOFOLLOW_LINKS);
    if (!stat.isRegularFile()) {
      return null;
    }
    Object key = stat.fileKey();
    FileId file =
        key == null
            ? idsByName.computeIfAbsent(
                path, name -> new FileId(0, ThreadLocalRandom.current().nextLong()))
            : new FileId(0, key instanceof Number number ? number.longValue() : hash("" + key));
    return new FileStamp(file, stat.size(), stat.lastModifiedTime().to(NANOSECONDS), 0);
  }

  private static boolean underFile(Path path) {
    for (Path above = path; above != null; above = above.getParent()) {
      if (Files.isRegularFile(above)) {
        return true;
      }
    }
    return false;
  }

  private static String typeOf(Path root) {
    try {
      return Files.getFileStore(root).type();
    } catch (IOException e) {
      System.getLogger("io.arcstore").log(Level.DEBUG, "no mount entry for " + root, e);
      return "";
    }
  }

  private static long hash(String text) {
    UUID digest = UUID.nameUUIDFromBytes(text.getBytes(UTF_8));
    return digest.getMostSignificantBits() ^ digest.getLeastSignificantBits();
  }
}
