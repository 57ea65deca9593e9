package io.arcstore.h2;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.h2.api.ErrorCode;
import org.h2.message.DbException;
import org.h2.store.fs.FilePath;
import org.h2.store.fs.FileUtils;
import org.jspecify.annotations.Nullable;

/**
 * H2's file interface over a mount. It is not a {@code FilePathWrapper}, which would delete, rename
 * and stream files without the cache's knowledge.
 */
final class ArcFilePath extends FilePath {

  private H2Mount mount() {
    return H2Mount.holding(name);
  }

  private Path path() {
    return mount().pathOf(name);
  }

  private ArcFilePath onSameMount(Path path) {
    return getPath(mount().nameOf(path));
  }

  @Override
  public String getScheme() {
    return H2Mount.SCHEME;
  }

  @Override
  public ArcFilePath getPath(String name) {
    ArcFilePath path = new ArcFilePath();
    path.name = name;
    return path;
  }

  /** Returns the mount's own channel, so that nothing stands between H2 and a hit. */
  @Override
  public FileChannel open(String mode) throws IOException {
    return FileChannel.open(path(), FileUtils.modeToOptions(mode));
  }

  @Override
  public OutputStream newOutputStream(boolean append) throws IOException {
    createParents();
    return Channels.newOutputStream(
        FileChannel.open(path(), Set.of(CREATE, WRITE, append ? APPEND : TRUNCATE_EXISTING)));
  }

  @Override
  public FilePath createTempFile(String suffix, boolean inTempDir) throws IOException {
    if (inTempDir) {
      // Spilled results are read once: they belong in java.io.tmpdir, outside the cache.
      return FilePath.get("file:" + getName()).createTempFile(suffix, true);
    }
    return onSameMount(Files.createTempFile(createParents(), getName() + ".", suffix));
  }

  private Path createParents() throws IOException {
    Path parent = path().getParent();
    if (parent == null) {
      throw new IOException(name + " is the root of its mount");
    }
    return Files.isDirectory(parent) ? parent : Files.createDirectories(parent);
  }

  @Override
  public boolean createFile() {
    try {
      Files.createFile(path());
      return true;
    } catch (FileAlreadyExistsException e) {
      return false;
    } catch (IOException e) {
      throw DbException.get(ErrorCode.FILE_CREATION_FAILED_1, e, name);
    }
  }

  @Override
  public void createDirectory() {
    try {
      Files.createDirectory(path());
    } catch (IOException e) {
      if (!isDirectory()) {
        throw DbException.get(ErrorCode.FILE_CREATION_FAILED_1, e, name);
      }
    }
  }

  @Override
  public void delete() {
    try {
      Files.deleteIfExists(path());
    } catch (IOException e) {
      throw DbException.get(ErrorCode.FILE_DELETE_FAILED_1, e, name);
    }
  }

  @Override
  public void moveTo(FilePath target, boolean atomicReplace) {
    if (!(target instanceof ArcFilePath ours)) {
      throw DbException.get(ErrorCode.FILE_RENAME_FAILED_2, name, target + " (not on a mount)");
    }
    try {
      if (atomicReplace) {
        replace(path(), ours.path());
      } else {
        Files.move(path(), ours.path());
      }
    } catch (IOException e) {
      throw DbException.get(ErrorCode.FILE_RENAME_FAILED_2, e, name, target.name);
    }
  }

  private static void replace(Path source, Path target) throws IOException {
    try {
      Files.move(source, target, ATOMIC_MOVE, REPLACE_EXISTING);
    } catch (AtomicMoveNotSupportedException e) {
      Files.move(source, target, REPLACE_EXISTING); // H2 asks for atomicity only where possible.
    }
  }

  @Override
  public List<FilePath> newDirectoryStream() {
    try (Stream<Path> entries = Files.list(real(path()))) {
      return entries.map(this::onSameMount).collect(Collectors.toCollection(ArrayList::new));
    } catch (NoSuchFileException e) {
      return new ArrayList<>();
    } catch (IOException e) {
      throw DbException.convertIOException(e, name);
    }
  }

  @Override
  public FilePath toRealPath() {
    try {
      return onSameMount(real(path()));
    } catch (IOException e) {
      throw DbException.convertIOException(e, name);
    }
  }

  /** H2 asks for the real paths of files that it has yet to create. */
  private static Path real(Path path) throws IOException {
    Path parent = path.getParent();
    return parent == null || Files.exists(path)
        ? path.toRealPath()
        : real(parent).resolve(path.getFileName()).normalize();
  }

  @Override
  public @Nullable FilePath getParent() {
    Path parent = path().getParent();
    return parent == null ? null : onSameMount(parent);
  }

  @Override
  public long size() {
    try {
      return Files.size(path());
    } catch (NoSuchFileException e) {
      return 0;
    } catch (IOException e) {
      throw DbException.convertIOException(e, name);
    }
  }

  @Override
  public long lastModified() {
    try {
      return Files.getLastModifiedTime(path()).toMillis();
    } catch (NoSuchFileException e) {
      return 0;
    } catch (IOException e) {
      throw DbException.convertIOException(e, name);
    }
  }

  @Override
  public boolean setReadOnly() {
    Path path = path();
    if (!path.getFileSystem().supportedFileAttributeViews().contains("posix")) {
      return false;
    }
    try {
      Set<PosixFilePermission> permissions = new HashSet<>(Files.getPosixFilePermissions(path));
      permissions.removeAll(PosixFilePermissions.fromString("-w--w--w-"));
      Files.setPosixFilePermissions(path, permissions);
      return true;
    } catch (NoSuchFileException e) {
      return false;
    } catch (IOException e) {
      throw DbException.convertIOException(e, name);
    }
  }

  @Override
  public boolean exists() {
    return Files.exists(path());
  }

  @Override
  public boolean isDirectory() {
    return Files.isDirectory(path());
  }

  @Override
  public boolean isRegularFile() {
    return Files.isRegularFile(path());
  }

  @Override
  public boolean canWrite() {
    return Files.isWritable(path());
  }

  @Override
  public boolean isAbsolute() {
    return true;
  }
}
