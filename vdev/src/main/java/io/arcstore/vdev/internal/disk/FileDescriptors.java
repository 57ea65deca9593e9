package io.arcstore.vdev.internal.disk;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileLock;
import java.nio.channels.NonWritableChannelException;
import java.nio.file.AccessDeniedException;
import java.nio.file.AccessMode;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * The descriptors of one open file, and the names by which more can be had.
 *
 * <p>A file opened for writing has a buffered writer, and gets a direct reader at its first read;
 * if its names are gone by then, the writer reads too. A read-only file has just the reader.
 * Descriptors are closed all together or not at all, since closing one drops the process's locks. A
 * file with none is <em>parked</em>, and opens them again by name when it is next used.
 *
 * <p>I/O runs between {@link #enter} and {@link #exit} and takes no lock. Parking clears the two
 * volatile fields and then looks at {@code users}, while a user counts itself and then looks at the
 * fields; so one of them sees the other. {@link #lock} guards everything else.
 */
final class FileDescriptors {
  /** Also held by the origin while it changes one of this file's names. */
  final ReentrantLock lock = new ReentrantLock();

  private final DiskOrigin origin;
  private final FileId id;
  private final AtomicInteger users = new AtomicInteger();
  private final List<Descriptor> all = new ArrayList<>(2);
  private final List<FileLock> locks = new ArrayList<>(0);
  private volatile List<Path> names = List.of();
  private volatile @Nullable Descriptor reader;
  private volatile @Nullable Descriptor writer;
  private volatile @Nullable IOException failureAtParking;
  private volatile boolean closed;
  private boolean writable;
  private long sizeAtParking = -1;

  FileDescriptors(DiskOrigin origin, FileId id) {
    this.origin = origin;
    this.id = id;
  }

  void enter() {
    users.incrementAndGet();
  }

  void exit() {
    users.decrementAndGet();
  }

  boolean isClosed() {
    return closed;
  }

  Descriptor reader() throws IOException {
    Descriptor ready = reader;
    if (ready != null && ready.isOpen()) {
      return ready;
    }
    lock.lock();
    try {
      dropBroken();
      ready = reader;
      if (ready == null) {
        ready = openReader();
        reader = ready;
      }
      return ready;
    } finally {
      lock.unlock();
    }
  }

  Descriptor writer() throws IOException {
    Descriptor ready = writer;
    if (ready != null && ready.isOpen()) {
      return ready;
    }
    lock.lock();
    try {
      dropBroken();
      if (!writable) {
        throw new NonWritableChannelException();
      }
      ready = writer;
      return ready != null ? ready : openWriter(requireName());
    } finally {
      lock.unlock();
    }
  }

  /** Returns the descriptor that has seen every write. */
  Descriptor primary() throws IOException {
    Descriptor ready = writer;
    if (ready != null && ready.isOpen()) {
      return ready;
    }
    lock.lock();
    try {
      return writable ? writer() : reader();
    } finally {
      lock.unlock();
    }
  }

  /** Keeps the file from being parked while {@code taken} is valid. */
  void locked(FileLock taken) {
    lock.lock();
    try {
      locks.removeIf(earlier -> !earlier.isValid());
      locks.add(taken);
    } finally {
      lock.unlock();
    }
  }

  /** Throws, once, what closing a descriptor reported: on NFS that can be a failed write. */
  void reportFailureAtParking() throws IOException {
    IOException failure = failureAtParking;
    if (failure != null) {
      failureAtParking = null;
      throw failure;
    }
  }

  /** Returns the stamp by a name that still leads here. Exact only under {@link #lock}. */
  @Nullable FileStamp stamp() throws IOException {
    for (Path name : names) {
      FileStamp stamp = origin.volume().stamp(name);
      if (stamp != null && stamp.id().equals(id)) {
        return stamp;
      }
    }
    return null;
  }

  boolean setModified(long epochNanos) throws IOException {
    lock.lock();
    try {
      Path name = locks.stream().anyMatch(FileLock::isValid) ? null : findName();
      if (name != null) {
        Files.setLastModifiedTime(name, FileTime.from(epochNanos, TimeUnit.NANOSECONDS));
      }
      return name != null;
    } finally {
      lock.unlock();
    }
  }

  boolean hasNameUnder(Path directory) {
    return names.stream().anyMatch(name -> name.startsWith(directory));
  }

  // The methods from here to tryPark need the lock.

  /** Serves one more open by {@code name}, with the checks of access that it would have had. */
  void open(Path name, boolean read, boolean write) throws IOException {
    addName(name);
    dropBroken();
    boolean first = all.isEmpty() && !writable;
    if (write && writer == null) {
      openWriter(name);
    } else if (write) {
      name.getFileSystem().provider().checkAccess(name, AccessMode.WRITE);
    }
    Descriptor writing = writer;
    if (read && first && writing == null) {
      reader = openReader(name, null);
    } else if (read && !(first && writing != null && writing.isReadable())) {
      name.getFileSystem().provider().checkAccess(name, AccessMode.READ);
    }
  }

  /** Takes the descriptor that created the file, which may write even if no later one can. */
  void created(Path name, Descriptor descriptor) {
    addName(name);
    setWriter(keep(descriptor));
  }

  /** Returns whether this file is parked and the one of that stamp has only inherited its id. */
  boolean isSupersededBy(FileStamp stamp, boolean justCreated) {
    return all.isEmpty() && sizeAtParking >= 0 && (justCreated || stamp.size() != sizeAtParking);
  }

  void rename(UnaryOperator<Path> change) {
    names = names.stream().map(change).distinct().toList();
  }

  void removeName(Path name) {
    names = names.stream().filter(known -> !known.equals(name)).toList();
  }

  void close() throws IOException {
    closed = true;
    closeDescriptors();
    reportFailureAtParking();
  }

  /** Closes the descriptors, if they are idle and it is certain that they can be had again. */
  boolean tryPark() {
    if (lock.isHeldByCurrentThread() || users.get() > 0 || !lock.tryLock()) {
      return false;
    }
    Descriptor reading = reader;
    Descriptor writing = writer;
    reader = null;
    writer = null;
    try {
      if (users.get() > 0 || !prepareToPark()) {
        reader = reading;
        writer = writing;
        return false;
      }
      closeDescriptors();
    } catch (IOException e) {
      failureAtParking = e;
    } finally {
      lock.unlock();
    }
    return true;
  }

  private boolean prepareToPark() {
    if (all.isEmpty() || locks.stream().anyMatch(FileLock::isValid)) {
      return false;
    }
    boolean interrupted = Thread.interrupted(); // it would close another provider's channel
    try {
      Path name = findName();
      if (name == null || !Files.isReadable(name) || (writable && !Files.isWritable(name))) {
        return false;
      }
      sizeAtParking = all.get(all.size() - 1).size();
      return true;
    } catch (IOException e) {
      System.getLogger("io.arcstore").log(Level.DEBUG, "cannot park " + names, e);
      return false;
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private void closeDescriptors() throws IOException {
    reader = null;
    writer = null;
    try {
      Closer.closeAll(all);
    } finally {
      origin.budget().closed(this, all.size(), true);
      all.clear();
    }
  }

  /** Forgets descriptors that an interrupt closed, which only another provider's channels allow. */
  private void dropBroken() throws IOException {
    if (closed) {
      throw new ClosedChannelException();
    }
    for (Descriptor descriptor : List.copyOf(all)) {
      if (!descriptor.isOpen()) {
        reader = descriptor.equals(reader) ? null : reader;
        writer = descriptor.equals(writer) ? null : writer;
        all.remove(descriptor);
        origin.budget().closed(this, 1, all.isEmpty());
        descriptor.close(); // a zip file takes in what was written only now
      }
    }
  }

  private Descriptor openReader() throws IOException {
    Descriptor writing = writable ? writer() : null;
    if (writing == null || !writing.isReadable()) {
      return openReader(requireName(), null);
    }
    Path name = origin.directIo().isWanted() ? findName() : null;
    if (name == null) {
      return writing;
    }
    try {
      return openReader(name, writing);
    } catch (NoSuchFileException | AccessDeniedException changedSinceOpen) {
      return writing;
    }
  }

  private Descriptor openReader(Path name, @Nullable Descriptor buffered) throws IOException {
    DirectIo directIo = origin.directIo();
    IOException refusal = null;
    if (directIo.isWanted()) {
      origin.budget().makeRoom();
      try {
        Descriptor direct = verified(name, directIo.open(name, Set.of(READ)));
        directIo.probe(direct, origin.transfers());
        return direct;
      } catch (NoSuchFileException | AccessDeniedException e) {
        throw e;
      } catch (IOException e) {
        refusal = e;
      }
    }
    if (buffered == null) {
      origin.budget().makeRoom();
      buffered = verified(name, Descriptor.open(name, Set.of(READ)));
    }
    if (refusal != null) {
      directIo.giveUp(refusal);
    }
    return buffered;
  }

  private Descriptor openWriter(Path name) throws IOException {
    origin.budget().makeRoom();
    Descriptor descriptor;
    try {
      descriptor = Descriptor.open(name, Set.of(READ, WRITE));
    } catch (AccessDeniedException perhapsWriteOnly) {
      descriptor = Descriptor.open(name, Set.of(WRITE));
    }
    setWriter(verified(name, descriptor));
    return descriptor;
  }

  private void setWriter(Descriptor descriptor) {
    writable = true;
    writer = descriptor;
    Descriptor reading = reader;
    if (reading != null && !reading.isDirect() && descriptor.isReadable()) {
      reader = descriptor; // in a zip file, each channel has its own copy of the bytes
    }
  }

  /** Keeps a new descriptor, if its name still leads to this file. */
  private Descriptor verified(Path name, Descriptor descriptor) throws IOException {
    try {
      FileStamp stamp = origin.volume().stamp(name);
      if (stamp == null || !stamp.id().equals(id) || isSupersededBy(stamp, false)) {
        throw lost();
      }
    } catch (IOException e) {
      Closer.closeAfter(e, descriptor);
      throw e;
    }
    return keep(descriptor);
  }

  private Descriptor keep(Descriptor descriptor) {
    sizeAtParking = -1;
    all.add(descriptor);
    origin.budget().opened(this);
    return descriptor;
  }

  private void addName(Path name) {
    if (!names.contains(name)) {
      List<Path> more = new ArrayList<>(names);
      more.add(0, name);
      names = List.copyOf(more);
    }
  }

  private @Nullable Path findName() throws IOException {
    for (Path name : names) {
      FileStamp stamp = origin.volume().stamp(name);
      if (stamp != null && stamp.id().equals(id)) {
        return name;
      }
    }
    return null;
  }

  private Path requireName() throws IOException {
    Path name = findName();
    if (name == null) {
      throw lost();
    }
    return name;
  }

  private NoSuchFileException lost() {
    return new NoSuchFileException(
        names.isEmpty() ? id.toString() : names.get(0).toString(),
        null,
        "another program removed or replaced this open file while it had no descriptor"
            + " (see max_open_files)");
  }
}
