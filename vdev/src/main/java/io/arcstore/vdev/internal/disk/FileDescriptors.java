package io.arcstore.vdev.internal.disk;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.vdev.internal.Closer;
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
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * The descriptors of one open file.
 *
 * <p>A file opened for writing has a buffered writer, and gets a direct reader at its first read;
 * if its names are gone by then, the writer reads too. A read-only file has just the reader.
 * Descriptors are closed all together or not at all, since closing one drops the process's locks. A
 * file with none is <em>parked</em>, and opens them again by name when it is next used. A file is
 * synced before it is parked, as Linux may forget a write-back error that no descriptor awaits.
 *
 * <p>I/O runs between {@link #enter} and {@link #exit} and takes no lock. Parking clears {@code
 * reader} and {@code writer} and then looks at {@code users}, while a user counts itself and then
 * looks at those fields; so one of them sees the other.
 */
final class FileDescriptors {
  private final RootDirectory root;
  private final FileIdentity identity;
  private final DirectIo directIo;
  private final Transfers transfers;
  private final DescriptorBudget budget;
  private final AtomicInteger users = new AtomicInteger();
  private final SyncGroup syncs = new SyncGroup();

  /** A failure that parking met, and that the next force or the close has to throw. */
  private final AtomicReference<@Nullable IOException> unreported = new AtomicReference<>();

  @GuardedBy("identity.lock")
  private final List<Descriptor> all = new ArrayList<>(2);

  @GuardedBy("identity.lock")
  private final List<FileLock> locks = new ArrayList<>(0);

  @GuardedBy("identity.lock")
  private boolean writable;

  private volatile @Nullable Descriptor reader;
  private volatile @Nullable Descriptor writer;
  private volatile boolean unsynced;
  private volatile boolean closed;

  FileDescriptors(
      RootDirectory root,
      FileIdentity identity,
      DirectIo directIo,
      Transfers transfers,
      DescriptorBudget budget) {
    this.root = root;
    this.identity = identity;
    this.directIo = directIo;
    this.transfers = transfers;
    this.budget = budget;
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
    identity.lock.lock();
    try {
      dropBroken();
      ready = reader;
      if (ready == null) {
        ready = openReader();
        reader = ready;
      }
      return ready;
    } finally {
      identity.lock.unlock();
    }
  }

  Descriptor writer() throws IOException {
    Descriptor ready = writer;
    if (ready != null && ready.isOpen()) {
      return ready;
    }
    identity.lock.lock();
    try {
      dropBroken();
      if (!writable) {
        throw new NonWritableChannelException();
      }
      ready = writer;
      return ready != null ? ready : openWriter(requireName());
    } finally {
      identity.lock.unlock();
    }
  }

  /** Returns the descriptor that has seen every write. */
  Descriptor primary() throws IOException {
    Descriptor ready = writer;
    if (ready != null && ready.isOpen()) {
      return ready;
    }
    identity.lock.lock();
    try {
      return writable ? writer() : reader();
    } finally {
      identity.lock.unlock();
    }
  }

  /** Called after each write or truncation, before {@link #exit}. */
  void markUnsynced() {
    if (!unsynced) { // parallel writers then share the cache line instead of passing it around
      unsynced = true;
    }
  }

  void force(boolean metadata) throws IOException {
    Descriptor descriptor = primary();
    syncs.sync(
        () -> {
          unsynced = false;
          transfers.force(descriptor, metadata);
        });
    throwUnreported();
  }

  long syncFailures() {
    return syncs.failures();
  }

  /** Keeps the file from being parked while {@code taken} is valid. */
  void locked(FileLock taken) {
    identity.lock.lock();
    try {
      locks.removeIf(earlier -> !earlier.isValid());
      locks.add(taken);
    } finally {
      identity.lock.unlock();
    }
  }

  boolean setModified(long epochNanos) throws IOException {
    identity.lock.lock();
    try {
      dropBroken();
      FileStatus status = holdsFileLock() ? null : identity.status();
      if (status != null) {
        Files.setLastModifiedTime(status.path(), FileTime.from(epochNanos, TimeUnit.NANOSECONDS));
      }
      return status != null;
    } finally {
      identity.lock.unlock();
    }
  }

  /** Serves one more open by {@code name}, with the checks of access that it would have had. */
  void open(Path name, boolean read, boolean write) throws IOException {
    identity.lock.lock();
    try {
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
    } finally {
      identity.lock.unlock();
    }
  }

  /** Takes the descriptor that created the file, which may write even if no later one can. */
  void created(FileStatus status, Descriptor descriptor) {
    identity.lock.lock();
    try {
      setWriter(keep(descriptor, status));
    } finally {
      identity.lock.unlock();
    }
  }

  /** Gives a parked file a descriptor while it still has a name to open. */
  void prepareToUnlink() throws IOException {
    try {
      primary();
    } catch (ClosedChannelException | NoSuchFileException e) {
      System.getLogger("io.arcstore").log(Level.DEBUG, identity + " is closed or already lost", e);
    }
  }

  void close() throws IOException {
    identity.lock.lock();
    try {
      closed = true;
      closeDescriptors();
    } finally {
      identity.lock.unlock();
    }
    throwUnreported();
  }

  /** Closes the descriptors, if they are idle and it is certain that they can be had again. */
  boolean tryPark() {
    if (identity.lock.isHeldByCurrentThread() || !identity.volume().hasStableInodes) {
      return false;
    }
    boolean interrupted = Thread.interrupted(); // it would close another provider's channel
    try {
      if (unsynced && users.get() == 0) {
        syncForParking();
      }
      return users.get() == 0 && parkUnlessBusy();
    } catch (IOException e) {
      System.getLogger("io.arcstore").log(Level.DEBUG, "cannot park " + identity, e);
      return false;
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  /** Holds no lock of this file, so that its own users are not kept waiting. */
  private void syncForParking() throws IOException {
    enter();
    try {
      Descriptor writing = writer;
      if (writing != null) {
        syncs.sync(
            () -> {
              unsynced = false;
              try {
                transfers.force(writing, false);
              } catch (ClosedChannelException closedMeanwhile) {
                throw closedMeanwhile;
              } catch (IOException e) {
                unreported.set(e);
                throw e;
              }
            });
      }
    } finally {
      exit();
    }
  }

  @SuppressWarnings("GuardedBy") // the check does not follow tryLock
  private boolean parkUnlessBusy() throws IOException {
    if (!identity.lock.tryLock()) {
      return false;
    }
    Descriptor reading = reader;
    Descriptor writing = writer;
    reader = null;
    writer = null;
    try {
      if (users.get() > 0 || unsynced || !prepareToPark()) {
        return false;
      }
      reading = null;
      writing = null;
      try {
        closeDescriptors();
      } catch (IOException e) { // NFS and FUSE report failed writes at close
        unreported.set(e);
        syncs.countFailure(e);
      }
      return true;
    } finally {
      reader = reading;
      writer = writing;
      identity.lock.unlock();
    }
  }

  @GuardedBy("identity.lock")
  private boolean prepareToPark() throws IOException {
    FileStatus status = all.isEmpty() || holdsFileLock() ? null : identity.status();
    if (status == null
        || !Files.isReadable(status.path())
        || (writable && !Files.isWritable(status.path()))) {
      return false;
    }
    identity.park(status, all.get(all.size() - 1).size());
    return true;
  }

  @GuardedBy("identity.lock")
  private boolean holdsFileLock() {
    return locks.stream().anyMatch(FileLock::isValid);
  }

  private void throwUnreported() throws IOException {
    IOException failure = unreported.getAndSet(null);
    if (failure != null) {
      throw failure;
    }
  }

  @GuardedBy("identity.lock")
  private void closeDescriptors() throws IOException {
    List<Descriptor> closing = List.copyOf(all);
    for (Descriptor descriptor : closing) {
      forget(descriptor);
    }
    Closer.closeAll(closing);
  }

  /** Forgets descriptors that an interrupt closed, which only another provider's channels allow. */
  @GuardedBy("identity.lock")
  private void dropBroken() throws IOException {
    if (closed) {
      throw new ClosedChannelException();
    }
    for (Descriptor descriptor : List.copyOf(all)) {
      if (!descriptor.isOpen()) {
        forget(descriptor);
        descriptor.close(); // a zip file takes in what was written only now
      }
    }
  }

  @GuardedBy("identity.lock")
  private Descriptor openReader() throws IOException {
    Descriptor writing = writable ? writer() : null;
    if (writing == null || !writing.isReadable()) {
      return openReader(requireName(), null);
    }
    FileStatus status = directIo.isWanted() ? identity.status() : null;
    if (status == null) {
      return writing;
    }
    try {
      return openReader(status.path(), writing);
    } catch (NoSuchFileException | AccessDeniedException changedSinceOpen) {
      return writing;
    }
  }

  @GuardedBy("identity.lock")
  private Descriptor openReader(Path name, @Nullable Descriptor buffered) throws IOException {
    IOException refusal = null;
    if (directIo.isWanted()) {
      budget.makeRoom();
      try {
        Descriptor direct = verified(name, directIo.open(name, Set.of(READ)));
        directIo.probe(direct, transfers);
        return direct;
      } catch (NoSuchFileException | AccessDeniedException e) {
        throw e;
      } catch (IOException e) {
        refusal = e;
      }
    }
    if (buffered == null) {
      budget.makeRoom();
      buffered = verified(name, Descriptor.open(name, Set.of(READ)));
    }
    if (refusal != null) {
      directIo.giveUp(refusal);
    }
    return buffered;
  }

  @GuardedBy("identity.lock")
  private Descriptor openWriter(Path name) throws IOException {
    budget.makeRoom();
    Descriptor descriptor;
    try {
      descriptor = Descriptor.open(name, Set.of(READ, WRITE));
    } catch (AccessDeniedException perhapsWriteOnly) {
      descriptor = Descriptor.open(name, Set.of(WRITE));
    }
    setWriter(verified(name, descriptor));
    return descriptor;
  }

  @GuardedBy("identity.lock")
  private void setWriter(Descriptor descriptor) {
    writable = true;
    writer = descriptor;
    Descriptor reading = reader;
    if (reading != null && !reading.isDirect() && descriptor.isReadable()) {
      reader = descriptor; // in a zip file, each channel has its own copy of the bytes
    }
  }

  /** Keeps a new descriptor, if its name still leads to this file. */
  @GuardedBy("identity.lock")
  private Descriptor verified(Path name, Descriptor descriptor) throws IOException {
    try {
      FileStatus status = root.status(name);
      if (status == null || !identity.matches(status)) {
        throw lost();
      }
      return keep(descriptor, status);
    } catch (IOException e) {
      Closer.closeAfter(e, descriptor);
      throw e;
    }
  }

  @GuardedBy("identity.lock")
  private Descriptor keep(Descriptor descriptor, FileStatus status) {
    if (all.isEmpty()) {
      identity.unpark(status.volume());
      status.volume().pin();
    }
    all.add(descriptor);
    budget.opened(this);
    return descriptor;
  }

  @GuardedBy("identity.lock")
  private void forget(Descriptor descriptor) {
    reader = descriptor.equals(reader) ? null : reader;
    writer = descriptor.equals(writer) ? null : writer;
    all.remove(descriptor);
    budget.closed(this, all.isEmpty());
    if (all.isEmpty()) {
      identity.volume().unpin();
    }
  }

  private Path requireName() throws IOException {
    FileStatus status = identity.status();
    if (status == null) {
      throw lost();
    }
    return status.path();
  }

  private NoSuchFileException lost() {
    return new NoSuchFileException(
        identity.toString(),
        null,
        "another program removed or replaced this open file while it had no descriptor"
            + " (see max_open_files)");
  }
}
