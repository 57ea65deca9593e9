package io.arcstore.vdev.internal.disk;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileNames;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.CopyOption;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * A real directory, of any provider.
 *
 * <p>Lock order: {@code namespace}, which opens, deletes and moves take and I/O never does; then
 * files' locks, several only under {@code namespace}; then the budget's monitor.
 */
final class DiskOrigin implements Origin {
  /** An open starts over when another program changes the name under it. */
  private static final int MOST_ATTEMPTS = 16;

  private final ReentrantLock namespace = new ReentrantLock();
  private final Map<FileId, DiskFile> files = new ConcurrentHashMap<>();
  private final Volume volume;
  private final DirectIo directIo;
  private final Transfers transfers;
  private final DescriptorBudget budget;
  private boolean closed;

  DiskOrigin(Volume volume, DirectIo directIo, Transfers transfers, long maxOpenFiles) {
    this.volume = volume;
    this.directIo = directIo;
    this.transfers = transfers;
    budget = new DescriptorBudget(maxOpenFiles);
  }

  Volume volume() {
    return volume;
  }

  DirectIo directIo() {
    return directIo;
  }

  Transfers transfers() {
    return transfers;
  }

  DescriptorBudget budget() {
    return budget;
  }

  void forget(DiskFile file) {
    files.remove(file.id(), file);
  }

  @Override
  public long id() {
    return volume.id();
  }

  @Override
  public @Nullable FileStamp stamp(String name) throws IOException {
    return volume.stamp(
        volume.isNative() ? FileNames.resolve(volume.root(), name) : volume.locate(name));
  }

  @Override
  public long nanosUntilProof(FileStamp stamp) {
    return volume.clock().nanosUntilProof(stamp);
  }

  @Override
  public OriginFile open(
      String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    boolean write = options.contains(WRITE);
    boolean mustCreate = write && options.contains(CREATE_NEW);
    boolean mayCreate = write && options.contains(CREATE);
    Section section = new Section();
    try (section) {
      Path path = volume.locate(name);
      if (mustCreate) {
        DiskFile file = create(path, CREATE_NEW, attributes);
        if (file != null) {
          return file;
        }
      }
      for (int attempt = 1; attempt <= MOST_ATTEMPTS; attempt++) {
        try {
          DiskFile file = tryOpen(path, options, mayCreate || mustCreate, attributes);
          if (file != null) {
            return file;
          }
        } catch (NoSuchFileException e) {
          if (volume.stamp(path) == null) {
            throw e;
          }
        }
      }
      throw new FileSystemException(path.toString(), null, "keeps changing while being opened");
    }
  }

  private @Nullable DiskFile tryOpen(
      Path path, Set<? extends OpenOption> options, boolean create, FileAttribute<?>[] attributes)
      throws IOException {
    FileStamp stamp = volume.stamp(path);
    if (stamp == null && Files.isSymbolicLink(path)) {
      if (options.contains(NOFOLLOW_LINKS)) {
        throw new IOException(path + " is a symbolic link (NOFOLLOW_LINKS specified)");
      }
      if (create && Files.notExists(path)) {
        return create(path, CREATE, attributes);
      }
      path = path.toRealPath();
      stamp = volume.stamp(path);
    }
    if (stamp != null) {
      return share(path, stamp, options);
    }
    if (create) {
      try {
        return create(path, CREATE_NEW, attributes);
      } catch (FileAlreadyExistsException e) {
        requireRegularFile(path);
        return null;
      }
    }
    requireRegularFile(path);
    return null;
  }

  private static void requireRegularFile(Path path) throws IOException {
    BasicFileAttributes found = Files.readAttributes(path, BasicFileAttributes.class);
    if (!found.isRegularFile()) {
      String reason = found.isDirectory() ? "Is a directory" : "Not a regular file";
      throw new FileSystemException(path.toString(), null, reason);
    }
  }

  /** Returns null if the file's last user closed it just now. */
  private @Nullable DiskFile share(Path path, FileStamp stamp, Set<? extends OpenOption> options)
      throws IOException {
    boolean write = options.contains(WRITE);
    DiskFile file = lockFileOf(stamp, false);
    try {
      if (file.descriptors.isClosed()) {
        return null;
      }
      file.opens++;
      file.descriptors.open(path, options.contains(READ) || !write, write);
      return file;
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, file);
      throw e;
    } finally {
      file.descriptors.lock.unlock();
    }
  }

  /** Returns null if the new file has to be opened by name, as in a zip file. */
  private @Nullable DiskFile create(Path path, OpenOption how, FileAttribute<?>[] attributes)
      throws IOException {
    budget.makeRoom();
    Descriptor descriptor = Descriptor.open(path, Set.of(how, READ, WRITE), attributes);
    try {
      Path real = how == CREATE ? path.toRealPath() : path;
      FileStamp stamp = volume.stamp(real);
      while (stamp != null) {
        DiskFile file = lockFileOf(stamp, true);
        try {
          if (!file.descriptors.isClosed()) {
            file.opens++;
            file.descriptors.created(real, descriptor);
            return file;
          }
        } finally {
          file.descriptors.lock.unlock();
        }
      }
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, descriptor);
      throw e;
    }
    descriptor.close();
    return null;
  }

  /** Returns the shared object for a file, locked. Its last user may have closed it just now. */
  private DiskFile lockFileOf(FileStamp stamp, boolean justCreated) throws IOException {
    DiskFile known = files.get(stamp.id());
    if (known != null) {
      known.discardIfSupersededBy(stamp, justCreated);
    }
    DiskFile file = files.computeIfAbsent(stamp.id(), id -> new DiskFile(this, id));
    file.descriptors.lock.lock();
    return file;
  }

  @Override
  public int linkCount(String name) throws IOException {
    Path path = FileNames.resolve(volume.root(), name);
    return path.getFileSystem().supportedFileAttributeViews().contains("unix")
        ? (Integer) Files.getAttribute(path, "unix:nlink", NOFOLLOW_LINKS)
        : 1;
  }

  @Override
  public void delete(String name) throws IOException {
    try (Section section = new Section()) {
      Path path = volume.locate(name);
      DiskFile file = section.holdForUnlinking(openFileAt(path));
      Files.delete(path);
      volume.deleted(path);
      if (file != null) {
        file.descriptors.removeName(path);
      }
    }
  }

  @Override
  public void move(String from, String to, CopyOption... options) throws IOException {
    try (Section section = new Section()) {
      Path source = volume.locate(from);
      Path target = volume.locate(to);
      DiskFile moving = openFileAt(source);
      DiskFile replaced = section.holdForUnlinking(openFileAt(target));
      boolean directory = moving == null && Files.isDirectory(source, NOFOLLOW_LINKS);
      List<DiskFile> renamed = new ArrayList<>();
      if (moving != null) {
        renamed.add(moving);
      } else if (directory) {
        files.values().stream()
            .filter(f -> f.descriptors.hasNameUnder(source))
            .forEach(renamed::add);
      }
      renamed.forEach(section::hold);
      Files.move(source, target, options);
      if (source.equals(target) || (moving != null && moving.equals(replaced))) {
        return; // moving a file onto itself, or onto a link to itself, does nothing
      }
      volume.moved(source, target, directory);
      if (replaced != null) {
        replaced.descriptors.removeName(target);
      }
      for (DiskFile file : renamed) {
        file.descriptors.rename(
            name -> name.startsWith(source) ? target.resolve(source.relativize(name)) : name);
      }
    }
  }

  private @Nullable DiskFile openFileAt(Path path) throws IOException {
    FileStamp stamp = files.isEmpty() ? null : volume.stamp(path);
    return stamp == null ? null : files.get(stamp.id());
  }

  @Override
  public void forceDirectory(String name) throws IOException {
    Path directory = FileNames.resolve(volume.root(), name);
    if (!Files.readAttributes(directory, BasicFileAttributes.class).isDirectory()) {
      throw new FileSystemException(directory.toString(), null, "Not a directory");
    }
    if (volume.isNative()) { // elsewhere a directory cannot be opened, and needs no force
      try (Descriptor descriptor = Descriptor.open(directory, Set.of(READ))) {
        descriptor.force(true);
      }
    }
  }

  @Override
  public void close() throws IOException {
    namespace.lock();
    try {
      closed = true;
      Closer.closeAll(files.values().stream().<Closeable>map(file -> file::discard).toList());
    } finally {
      namespace.unlock();
    }
  }

  /** Holds the namespace and the files whose names are changing, with any interrupt hidden. */
  private final class Section implements AutoCloseable {
    private final List<DiskFile> held = new ArrayList<>(0);
    private final boolean interrupted;

    Section() throws ClosedChannelException {
      namespace.lock();
      if (closed) {
        namespace.unlock();
        throw new ClosedChannelException();
      }
      interrupted = Thread.interrupted();
    }

    void hold(DiskFile file) {
      file.descriptors.lock.lock();
      held.add(file);
    }

    /** Also gives a parked file a descriptor, while it still has a name to open. */
    @Nullable DiskFile holdForUnlinking(@Nullable DiskFile file) throws IOException {
      if (file != null) {
        hold(file);
        try {
          file.descriptors.primary();
        } catch (ClosedChannelException | NoSuchFileException closedOrAlreadyLost) {
          return null;
        }
      }
      return file;
    }

    @Override
    public void close() {
      held.forEach(file -> file.descriptors.lock.unlock());
      namespace.unlock();
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
