package io.arcstore.nio.internal;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.nio.file.attribute.PosixFilePermission.OWNER_WRITE;

import io.arcstore.PoolFile;
import io.arcstore.vdev.internal.FileNames;
import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.CopyOption;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Copies and moves, within a mount or between two. A file's bytes pass through the pools. */
final class Copier {
  private static final System.Logger LOG = System.getLogger("io.arcstore");
  private static final int BUFFER_BYTES = 1 << 20;

  private Copier() {}

  static void copy(Path source, Path target, CopyOption... requested) throws IOException {
    List<CopyOption> options =
        supported(requested, Set.of(REPLACE_EXISTING, COPY_ATTRIBUTES, NOFOLLOW_LINKS));
    MountLocation from =
        options.contains(NOFOLLOW_LINKS)
            ? MountLocation.of(source, NOFOLLOW_LINKS)
            : MountLocation.of(source);
    BasicFileAttributes attributes = attributesOf(from);
    MountLocation to = MountLocation.of(target, NOFOLLOW_LINKS);
    if (!isSameFile(from, to)) {
      removeTarget(target, options);
      duplicate(from, attributes, to, options.contains(COPY_ATTRIBUTES));
    }
  }

  static void move(Path source, Path target, CopyOption... requested) throws IOException {
    List<CopyOption> options =
        supported(requested, Set.of(REPLACE_EXISTING, ATOMIC_MOVE, NOFOLLOW_LINKS));
    MountLocation from = MountLocation.ofEntry(source);
    // Of two faults, report the one that the default provider would meet first.
    if (options.contains(ATOMIC_MOVE)) {
      from.requireReachable();
      Files.readAttributes(from.origin().getParent(), BasicFileAttributes.class);
    } else {
      from.requireExists();
    }
    MountLocation to = MountLocation.ofEntry(target);
    if (from.mount().pool().equals(to.mount().pool())) {
      from.mount().pool().rename(from.poolName(), to.poolName(), requested);
      return;
    }
    if (options.contains(ATOMIC_MOVE)) {
      throw new AtomicMoveNotSupportedException(
          source.toString(), target.toString(), "they are on different mounts");
    }
    BasicFileAttributes attributes = attributesOf(from);
    if (attributes.isDirectory()) {
      requireEmpty(from);
    }
    if (!isSameFile(from, to)) {
      removeTarget(target, options);
      duplicate(from, attributes, to, /* withAttributes= */ true);
      from.delete();
    }
  }

  private static List<CopyOption> supported(CopyOption[] requested, Set<CopyOption> known) {
    for (CopyOption option : requested) {
      if (!known.contains(option)) {
        throw new UnsupportedOperationException("Unsupported option: " + option);
      }
    }
    return List.of(requested);
  }

  private static BasicFileAttributes attributesOf(MountLocation location) throws IOException {
    return hasPosix(location)
        ? Attributes.read(location, PosixFileAttributes.class)
        : Attributes.read(location, BasicFileAttributes.class);
  }

  private static boolean hasPosix(MountLocation location) {
    return location.mount().origin().supportedFileAttributeViews().contains("posix");
  }

  private static boolean isSameFile(MountLocation from, MountLocation to) throws IOException {
    return from.mount().origin().equals(to.mount().origin())
        && to.attributesIfExists() != null
        && (from.origin().equals(to.origin()) || hasSameKey(from, to));
  }

  private static boolean hasSameKey(MountLocation from, MountLocation to) throws IOException {
    Object key = from.requireExists().fileKey();
    return key != null && key.equals(to.requireExists().fileKey());
  }

  private static void requireEmpty(MountLocation directory) throws IOException {
    try (DirectoryStream<Path> entries = Files.newDirectoryStream(directory.origin())) {
      if (entries.iterator().hasNext()) {
        throw new DirectoryNotEmptyException(directory.toString());
      }
    }
  }

  private static void removeTarget(Path target, List<CopyOption> options) throws IOException {
    if (Files.exists(target, NOFOLLOW_LINKS)) {
      if (!options.contains(REPLACE_EXISTING)) {
        throw new FileAlreadyExistsException(target.toString());
      }
      MountLocation.ofEntry(target).delete();
    }
  }

  private static void duplicate(
      MountLocation from, BasicFileAttributes attributes, MountLocation to, boolean withAttributes)
      throws IOException {
    if (attributes.isSymbolicLink()) {
      Path target = Files.readSymbolicLink(from.origin());
      Path empty = to.mount().origin().getPath("");
      Files.createSymbolicLink(to.origin(), FileNames.resolve(empty, FileNames.spell(target)));
      return;
    }
    PosixFileAttributes posix =
        hasPosix(to) && attributes instanceof PosixFileAttributes known ? known : null;
    FileAttribute<?>[] mode = {};
    if (posix != null) {
      // Never more open to others than the source, even while it is being filled.
      Set<PosixFilePermission> permissions = new HashSet<>(posix.permissions());
      permissions.add(OWNER_WRITE);
      mode = new FileAttribute<?>[] {PosixFilePermissions.asFileAttribute(permissions)};
    }
    if (attributes.isDirectory()) {
      Files.createDirectory(to.origin(), mode);
    } else {
      copyBytes(from, to, mode);
    }
    if (withAttributes) {
      Attributes.setTimes(
          to,
          attributes.lastModifiedTime(),
          attributes.lastAccessTime(),
          attributes.creationTime());
    }
    if (posix != null) {
      to.changeAttributes(() -> finishMode(posix, to, withAttributes));
    }
  }

  private static void copyBytes(MountLocation from, MountLocation to, FileAttribute<?>[] mode)
      throws IOException {
    try (PoolFile source = from.mount().pool().open(from.poolName(), READ)) {
      PoolFile target = to.mount().pool().open(to.poolName(), Set.of(CREATE_NEW, WRITE), mode);
      try (target) {
        long size = source.size();
        ByteBuffer buffer = ByteBuffer.allocate((int) Math.min(size, BUFFER_BYTES));
        long position = 0;
        while (position < size && source.read(buffer.clear(), position) > 0) {
          int count = buffer.flip().remaining();
          target.write(buffer, position);
          position += count;
        }
      } catch (IOException | RuntimeException e) {
        Closeable deletePartialCopy = to::delete;
        try (deletePartialCopy) {
          throw e;
        }
      }
    }
  }

  private static void finishMode(
      PosixFileAttributes source, MountLocation to, boolean withAttributes) throws IOException {
    PosixFileAttributeView view =
        Files.getFileAttributeView(to.origin(), PosixFileAttributeView.class);
    if (withAttributes) {
      try {
        view.setGroup(source.group());
        view.setOwner(source.owner());
      } catch (FileSystemException e) {
        // Only root may give a file away. The default provider's copy goes on too.
        LOG.log(Level.DEBUG, "the copy " + to + " keeps its creator as its owner", e);
      }
      view.setPermissions(source.permissions());
    } else if (!source.permissions().contains(OWNER_WRITE)) {
      Set<PosixFilePermission> permissions = new HashSet<>(view.readAttributes().permissions());
      permissions.remove(OWNER_WRITE);
      view.setPermissions(permissions);
    }
  }
}
