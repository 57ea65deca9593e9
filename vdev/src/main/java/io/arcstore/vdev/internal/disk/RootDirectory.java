package io.arcstore.vdev.internal.disk;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileNames;
import io.arcstore.vdev.internal.FileStamp;
import java.io.IOException;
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
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** An origin's directory: where a name leads, and what {@code stat} says of the file there. */
final class RootDirectory {
  private static final String STAT = "unix:mode,dev,ino,nlink,size,lastModifiedTime,ctime";
  private static final int TYPE_MASK = 0xF000;
  private static final int REGULAR_FILE = 0x8000;

  /** On these the root's inode is part of its id. Devices store that id, so the set is fixed. */
  private static final Set<String> INODE_IN_ID =
      Set.of("ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "tmpfs", "nfs", "nfs4", "apfs");

  private final Path path;
  private final boolean isNative;
  private final long id;
  private final Volumes volumes;
  private final Volume providerVolume;

  /** Stand-ins for file keys, where the provider has none. They follow our moves and deletes. */
  private final Map<Path, FileId> idsByName = new ConcurrentHashMap<>();

  private RootDirectory(Path path, @Nullable Object key) throws IOException {
    this.path = path;
    // Other providers may offer the unix view too, with a "ctime" that never changes (jimfs).
    isNative =
        key != null
            && key.getClass().getName().equals("sun.nio.fs.UnixFileKey")
            && path.getFileSystem().supportedFileAttributeViews().contains("unix");
    boolean inodeInId = isNative && INODE_IN_ID.contains(KernelMounts.typeByJdk(path));
    id = Volumes.hash(path.toUri() + "#" + (inodeInId ? Files.getAttribute(path, "unix:ino") : ""));
    volumes = new Volumes(path);
    providerVolume = Volume.ofProvider(path);
    if (isNative) {
      volumes.holding(path, (Long) Files.getAttribute(path, "unix:dev"));
    }
  }

  static RootDirectory of(Path directory) throws IOException {
    Path real = directory.toRealPath();
    BasicFileAttributes attributes = Files.readAttributes(real, BasicFileAttributes.class);
    if (!attributes.isDirectory()) {
      throw new NotDirectoryException(directory.toString());
    }
    return new RootDirectory(real, attributes.fileKey());
  }

  Path path() {
    return path;
  }

  long id() {
    return id;
  }

  /** Returns whether these are a Unix kernel's files, perhaps behind a wrapper. */
  boolean isNative() {
    return isNative;
  }

  /** Returns how a file's changes are timed: not at all, if its volume has not been seen. */
  ChangeClock clockOf(FileId file) {
    Volume volume = volumes.numbered(file.volume());
    return volume == null ? ChangeClock.NONE : volume.clock;
  }

  Path resolve(String name) {
    return FileNames.resolve(path, name);
  }

  /** Returns the one spelling of a name: links are resolved in all but its last part. */
  Path locate(String name) {
    Path file = resolve(name);
    Path parent = file.getParent();
    if (parent == null || name.indexOf('/') < 0) {
      return file;
    }
    try {
      return parent.toRealPath().resolve(file.getFileName());
    } catch (IOException unreachable) {
      return file; // whatever is done with it fails again, under the full name
    }
  }

  /** Returns the status of a regular file, or null for anything else. It follows no link. */
  @Nullable FileStatus status(Path file) throws IOException {
    try {
      return isNative ? nativeStatus(file) : basicStatus(file);
    } catch (NoSuchFileException missing) {
      return null;
    } catch (FileSystemException e) {
      // ENOTDIR has no exception of its own.
      Path parent = file.getParent();
      if (e.getClass() == FileSystemException.class && parent != null && underFile(parent)) {
        return null;
      }
      throw e;
    }
  }

  void deleted(Path file) {
    idsByName.remove(file);
  }

  void moved(Path from, Path to, boolean directory) {
    volumes.moved(from, to);
    idsByName.remove(to);
    for (Path name : directory ? List.copyOf(idsByName.keySet()) : List.of(from)) {
      FileId moved = name.startsWith(from) ? idsByName.remove(name) : null;
      if (moved != null) {
        idsByName.put(to.resolve(from.relativize(name)), moved);
      }
    }
  }

  private @Nullable FileStatus nativeStatus(Path file) throws IOException {
    Map<String, Object> stat = Files.readAttributes(file, STAT, NOFOLLOW_LINKS);
    if (((Integer) requireNonNull(stat.get("mode")) & TYPE_MASK) != REGULAR_FILE) {
      return null;
    }
    Volume volume = volumes.holding(file, (Long) requireNonNull(stat.get("dev")));
    var stamp =
        new FileStamp(
            new FileId(volume.number, (Long) requireNonNull(stat.get("ino"))),
            (Long) requireNonNull(stat.get("size")),
            ((FileTime) requireNonNull(stat.get("lastModifiedTime"))).to(NANOSECONDS),
            ((FileTime) requireNonNull(stat.get("ctime"))).to(NANOSECONDS));
    return new FileStatus(file, volume, stamp, (Integer) requireNonNull(stat.get("nlink")));
  }

  private @Nullable FileStatus basicStatus(Path file) throws IOException {
    var stat = Files.readAttributes(file, BasicFileAttributes.class, NOFOLLOW_LINKS);
    if (!stat.isRegularFile()) {
      return null;
    }
    Object key = stat.fileKey();
    FileId fileId =
        key == null
            ? idsByName.computeIfAbsent(
                file, name -> new FileId(0, ThreadLocalRandom.current().nextLong()))
            : new FileId(0, key instanceof Number n ? n.longValue() : Volumes.hash("" + key));
    var stamp = new FileStamp(fileId, stat.size(), stat.lastModifiedTime().to(NANOSECONDS), 0);
    return new FileStatus(file, providerVolume, stamp, 1);
  }

  private static boolean underFile(Path path) {
    for (Path above = path; above != null; above = above.getParent()) {
      if (Files.isRegularFile(above)) {
        return true;
      }
    }
    return false;
  }
}
