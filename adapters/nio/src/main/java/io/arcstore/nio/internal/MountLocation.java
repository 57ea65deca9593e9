package io.arcstore.nio.internal;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.arcstore.vdev.internal.FileNames;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A path with its dots and symbolic links resolved, as they are at this moment.
 *
 * @param name relative to the root, and empty for the root itself
 * @param follow whether a link of this name stands for its target
 */
record MountLocation(ArcFileSystem mount, String name, boolean follow) {

  static MountLocation of(Path path, LinkOption... options) throws IOException {
    ArcPath ours = ArcPath.cast(path);
    ArcFileSystem mount = ours.getFileSystem();
    mount.ensureOpen();
    boolean follow = !List.of(options).contains(NOFOLLOW_LINKS);
    String name = mount.links().resolve(ours, follow);
    return new MountLocation(mount, name, follow || name.isEmpty());
  }

  /** Locates a directory entry that is to be removed or replaced: never the root or a dot. */
  static MountLocation ofEntry(Path path) throws IOException {
    MountLocation location = of(path, NOFOLLOW_LINKS);
    if (location.name.isEmpty()) {
      throw new FileSystemException(path.toString(), null, "is the root of the mount");
    }
    if (path.endsWith(".") || path.endsWith("..")) {
      throw new FileSystemException(path.toString(), null, "Invalid argument");
    }
    return location;
  }

  /** Returns the name for the pool. It normalizes names, and so would open "file/." as "file". */
  String poolName() throws IOException {
    requireReachable();
    return name;
  }

  void requireReachable() throws IOException {
    if (name.endsWith(LinkResolver.NOT_A_DIRECTORY)) {
      String blockerName = name.substring(0, name.length() - LinkResolver.NOT_A_DIRECTORY.length());
      Path blocker = FileNames.resolve(mount.pool().root(), blockerName);
      Files.readAttributes(blocker, BasicFileAttributes.class);
      throw new FileSystemException(blocker.toString(), null, "Not a directory");
    }
  }

  Path origin() {
    return FileNames.resolve(mount.pool().root(), name);
  }

  /**
   * Returns the options with which to ask the origin. NOFOLLOW_LINKS is kept for links alone: given
   * it, the JDK opens a file to change its mode, and that would release the file's locks.
   */
  LinkOption[] linkOptions() {
    return !follow && Files.isSymbolicLink(origin())
        ? new LinkOption[] {NOFOLLOW_LINKS}
        : new LinkOption[0];
  }

  BasicFileAttributes requireExists() throws IOException {
    return Files.readAttributes(origin(), BasicFileAttributes.class, linkOptions());
  }

  @Nullable BasicFileAttributes attributesIfExists() throws IOException {
    try {
      return requireExists();
    } catch (NoSuchFileException e) {
      return null;
    }
  }

  /**
   * Changes the file's mode, owner or links. That moves its ctime, which the pool would otherwise
   * take for another program's write, and so drop what it has cached. The change must not use the
   * pool.
   */
  void changeAttributes(OriginAction change) throws IOException {
    change(false, change);
  }

  /** Does the same for a change of its times. */
  void changeTimes(OriginAction change) throws IOException {
    change(true, change);
  }

  private void change(boolean setsTimes, OriginAction change) throws IOException {
    mount
        .pool()
        .changeAttributes(
            poolName(),
            setsTimes,
            () -> {
              change.run();
              return true;
            });
  }

  void delete() throws IOException {
    mount.pool().delete(poolName());
  }

  @Override
  public String toString() {
    return "/" + name;
  }
}
