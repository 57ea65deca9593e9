package io.arcstore.vdev.internal.disk;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.CopyOption;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A real directory, of any provider.
 *
 * <p>No lock that all files need is held over I/O. Locks are taken in this order:
 *
 * <ol>
 *   <li>{@link PathLocks}: an open, delete or move holds the names that it concerns.
 *   <li>Each file's lock, held while its descriptors are opened or closed or its names change. A
 *       move takes several, in order of file id. Parking only tries another file's lock. Reads,
 *       writes and syncs take it only when they need a descriptor opened.
 *   <li>The {@link DescriptorBudget}'s monitor or a {@link SyncGroup}'s lock, for a moment.
 * </ol>
 */
final class DiskOrigin implements Origin {
  /** An open starts over when another program changes the name under it. */
  private static final int MOST_ATTEMPTS = 16;

  private static final Comparator<DiskFile> LOCK_ORDER =
      Comparator.comparing(
          DiskFile::id, Comparator.comparingLong(FileId::volume).thenComparingLong(FileId::inode));

  private final PathLocks names = new PathLocks();
  private final OpenFileTable files = new OpenFileTable();
  private final RootDirectory root;
  private final DirectIo directIo;
  private final Transfers transfers;
  private final DescriptorBudget budget;
  private final DirectorySyncs directories;

  DiskOrigin(RootDirectory root, DirectIo directIo, Transfers transfers, long maxOpenFiles) {
    this.root = root;
    this.directIo = directIo;
    this.transfers = transfers;
    budget = new DescriptorBudget(maxOpenFiles);
    directories = new DirectorySyncs(transfers);
  }

  @Override
  public long id() {
    return root.id();
  }

  @Override
  public @Nullable FileStamp stamp(String name) throws IOException {
    FileStatus status = root.status(root.locate(name));
    if (status == null) {
      return null;
    }
    List<DiskFile> candidates = files.candidates(status);
    DiskFile open = OpenFileTable.find(status, candidates);
    return status.stampAs(open != null ? open.id() : OpenFileTable.unusedId(status, candidates));
  }

  @Override
  public long nanosUntilProof(FileStamp stamp) {
    return root.clockOf(stamp.id()).nanosUntilProof(stamp);
  }

  @Override
  public boolean hasLastingIds(FileId file) {
    return root.clockOf(file) != ChangeClock.NONE;
  }

  @Override
  public OriginFile open(
      String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    Path path = root.locate(name);
    for (int attempt = 1; attempt <= MOST_ATTEMPTS; attempt++) {
      PathLocks.Held held = names.acquire(path);
      try (held) {
        boolean exclusive = attempt == 1 && options.contains(WRITE) && options.contains(CREATE_NEW);
        DiskFile file =
            exclusive ? create(path, CREATE_NEW, attributes) : tryOpen(path, options, attributes);
        if (file != null) {
          return file;
        }
        if (Files.isSymbolicLink(path)) {
          path = path.toRealPath();
        }
      } catch (NoSuchFileException e) {
        if (root.status(path) == null) {
          throw e;
        }
      }
    }
    throw new FileSystemException(path.toString(), null, "keeps changing while being opened");
  }

  /** Returns null if the path is a link to follow, or has to be tried again. */
  private @Nullable DiskFile tryOpen(
      Path path, Set<? extends OpenOption> options, FileAttribute<?>[] attributes)
      throws IOException {
    boolean write = options.contains(WRITE);
    boolean create = write && (options.contains(CREATE) || options.contains(CREATE_NEW));
    FileStatus status = root.status(path);
    if (status != null) {
      boolean read = options.contains(READ) || !write;
      return share(status, false, descriptors -> descriptors.open(path, read, write));
    }
    if (Files.isSymbolicLink(path)) {
      if (options.contains(NOFOLLOW_LINKS)) {
        throw new IOException(path + " is a symbolic link (NOFOLLOW_LINKS specified)");
      }
      return create && Files.notExists(path) ? create(path, CREATE, attributes) : null;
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

  /** Returns null if the new file has to be opened by name, as in a zip file. */
  private @Nullable DiskFile create(Path path, OpenOption how, FileAttribute<?>[] attributes)
      throws IOException {
    budget.makeRoom();
    Descriptor descriptor = Descriptor.open(path, Set.of(how, READ, WRITE), attributes);
    try {
      FileStatus status = root.status(how == CREATE ? path.toRealPath() : path);
      if (status != null) {
        return share(status, true, descriptors -> descriptors.created(status, descriptor));
      }
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, descriptor);
      throw e;
    }
    descriptor.close();
    return null;
  }

  /** Counts one more open of a file, in the object that its other users have or in a new one. */
  private DiskFile share(FileStatus status, boolean justCreated, DiskFile.Opening opening)
      throws IOException {
    while (true) {
      List<DiskFile> candidates = files.candidates(status);
      for (DiskFile candidate : candidates) {
        if (candidate.tryShare(status, justCreated, opening)) {
          return candidate;
        }
      }
      var identity = new FileIdentity(root, status);
      var descriptors = new FileDescriptors(root, identity, directIo, transfers, budget);
      FileId id = OpenFileTable.unusedId(status, candidates);
      var file = new DiskFile(id, identity, descriptors, transfers, files);
      if (files.tryAdd(file, candidates) && file.tryShare(status, justCreated, opening)) {
        return file;
      }
    }
  }

  @Override
  public int linkCount(String name) throws IOException {
    Path path = root.resolve(name);
    return path.getFileSystem().supportedFileAttributeViews().contains("unix")
        ? (Integer) Files.getAttribute(path, "unix:nlink", NOFOLLOW_LINKS)
        : 1;
  }

  @Override
  public void delete(String name) throws IOException {
    Path path = root.locate(name);
    PathLocks.Held held = names.acquire(path);
    try (held) {
      FileStatus status = root.status(path);
      DiskFile file = files.find(status);
      whileLocked(
          Stream.ofNullable(file),
          () -> {
            if (file != null) {
              file.descriptors.prepareToUnlink();
            }
            Files.delete(path);
            root.deleted(path);
            if (file != null && status != null) {
              file.identity.unlinked(status);
            }
          });
    }
  }

  @Override
  public void move(String from, String to, CopyOption... options) throws IOException {
    Path source = root.locate(from);
    Path target = root.locate(to);
    PathLocks.Held held = names.acquire(source, target);
    try (held) {
      FileStatus targetStatus = root.status(target);
      DiskFile replaced = files.find(targetStatus);
      boolean directory = Files.isDirectory(source, NOFOLLOW_LINKS);
      List<DiskFile> renamed =
          directory
              ? files.all().filter(file -> file.identity.hasNameUnder(source)).toList()
              : Stream.ofNullable(files.find(root.status(source))).toList();
      whileLocked(
          Stream.concat(renamed.stream(), Stream.ofNullable(replaced)),
          () -> {
            if (replaced != null) {
              replaced.descriptors.prepareToUnlink();
            }
            Files.move(source, target, options);
            if (source.equals(target) || (replaced != null && renamed.contains(replaced))) {
              return; // moving a file onto itself, or onto a link to itself, does nothing
            }
            root.moved(source, target, directory);
            if (replaced != null && targetStatus != null) {
              replaced.identity.unlinked(targetStatus);
            }
            for (DiskFile file : renamed) {
              file.identity.rename(
                  name -> name.startsWith(source) ? target.resolve(source.relativize(name)) : name);
            }
          });
    }
  }

  /** Keeps the files from being parked or reopened by a name that is about to change. */
  private static void whileLocked(Stream<DiskFile> affected, IoAction change) throws IOException {
    List<DiskFile> locked = affected.sorted(LOCK_ORDER).toList();
    locked.forEach(file -> file.identity.lock.lock());
    try {
      change.run();
    } finally {
      locked.forEach(file -> file.identity.lock.unlock());
    }
  }

  @Override
  public void forceDirectory(String name) throws IOException {
    Path directory = root.resolve(name);
    if (!Files.readAttributes(directory, BasicFileAttributes.class).isDirectory()) {
      throw new FileSystemException(directory.toString(), null, "Not a directory");
    }
    if (root.isNative()) { // elsewhere a directory cannot be opened, and needs no force
      directories.sync(directory);
    }
  }

  @Override
  public void close() throws IOException {
    names.close();
    try (transfers) {
      Closer.closeAll(files.all().<Closeable>map(file -> file::discard).toList());
    }
  }
}
