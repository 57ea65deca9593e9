package io.arcstore.vdev.internal.disk;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileLock;
import java.nio.channels.FileLockInterruptionException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** An open file of a {@link DiskOrigin}, shared by all who have opened it. */
final class DiskFile implements OriginFile {
  /** Each attempt but the last was ended by a fresh interrupt. */
  private static final int MOST_ATTEMPTS = 1000;

  /** What one more open needs of the file's descriptors. */
  interface Opening {
    void applyTo(FileDescriptors descriptors) throws IOException;
  }

  final FileIdentity identity;
  final FileDescriptors descriptors;

  private final FileId id;
  private final Transfers transfers;
  private final OpenFileTable table;

  @GuardedBy("identity.lock")
  private int opens;

  DiskFile(
      FileId id,
      FileIdentity identity,
      FileDescriptors descriptors,
      Transfers transfers,
      OpenFileTable table) {
    this.id = id;
    this.identity = identity;
    this.descriptors = descriptors;
    this.transfers = transfers;
    this.table = table;
  }

  /** Counts one more open, unless the status is another file's or the last user has just left. */
  boolean tryShare(FileStatus status, boolean justCreated, Opening opening) throws IOException {
    identity.lock.lock();
    try {
      if (descriptors.isClosed()) {
        return false;
      }
      if (justCreated) {
        identity.supersedeIfParked();
      }
      if (!identity.matches(status)) {
        identity.supersedeIfParked();
        return false;
      }
      opens++;
      try {
        identity.addName(status.path());
        opening.applyTo(descriptors);
      } catch (IOException | RuntimeException e) {
        Closer.closeAfter(e, this);
        throw e;
      }
      return true;
    } finally {
      identity.lock.unlock();
    }
  }

  @Override
  public FileId id() {
    return id;
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    int start = target.position();
    perform(() -> transfers.read(descriptors.reader(), target.position(start), position));
    return target.position() - start;
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    int start = source.position();
    change(() -> transfers.write(descriptors.writer(), source.position(start), position));
  }

  @Override
  public long size() throws IOException {
    return compute(() -> descriptors.primary().size());
  }

  @Override
  public void truncate(long size) throws IOException {
    change(() -> descriptors.writer().truncate(size));
  }

  @Override
  public void force(boolean metadata) throws IOException {
    perform(() -> descriptors.force(metadata));
  }

  @Override
  public long syncFailures() {
    return descriptors.syncFailures();
  }

  @Override
  public @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException {
    return compute(
            () -> {
              Descriptor descriptor = shared ? descriptors.reader() : descriptors.writer();
              var taken = Optional.ofNullable(descriptor.tryLock(position, size, shared));
              taken.ifPresent(descriptors::locked);
              return taken;
            })
        .orElse(null);
  }

  @Override
  public @Nullable FileStamp stamp() throws IOException {
    if (descriptors.isClosed()) {
      throw new ClosedChannelException();
    }
    FileStatus status = identity.status();
    if (status == null) {
      identity.lock.lock(); // one of our own moves may be under way
      try {
        status = identity.status();
      } finally {
        identity.lock.unlock();
      }
    }
    if (status == null) {
      return null;
    }
    FileStamp stamp = status.stampAs(id);
    // A zip file's entry learns its size only when the channel is closed.
    return identity.isNative()
        ? stamp
        : new FileStamp(id, size(), stamp.modified(), stamp.changed());
  }

  @Override
  public long usableSpace() {
    return identity.volume().usableSpace();
  }

  @Override
  public boolean setModified(long epochNanos) throws IOException {
    return descriptors.setModified(epochNanos);
  }

  @Override
  public void close() throws IOException {
    identity.lock.lock();
    try {
      if (opens > 0 && --opens == 0) {
        discard();
      }
    } finally {
      identity.lock.unlock();
    }
  }

  /** Closes the file for all its users. */
  void discard() throws IOException {
    boolean interrupted = Thread.interrupted();
    identity.lock.lock();
    try {
      opens = 0;
      descriptors.close();
    } finally {
      // Only now may the file be opened afresh: the closing above would have dropped its locks.
      table.remove(this);
      identity.lock.unlock();
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private void change(IoAction action) throws IOException {
    perform(
        () -> {
          try {
            action.run();
          } finally {
            descriptors.markUnsynced();
          }
        });
  }

  private void perform(IoAction action) throws IOException {
    compute(action);
  }

  /**
   * Runs an operation that can be repeated. The JDK's channels need none of this care, but another
   * provider's may close at an interrupt: so a pending one is hidden, and after a fresh one the
   * file is opened again.
   */
  private <T> T compute(Operation<T> operation) throws IOException {
    boolean interrupted = false;
    descriptors.enter();
    try {
      for (int attempt = 1; ; attempt++) {
        interrupted |= Thread.interrupted();
        try {
          return operation.call();
        } catch (ClosedChannelException | FileLockInterruptionException e) {
          if (descriptors.isClosed() || attempt == MOST_ATTEMPTS) {
            throw e;
          }
        }
      }
    } finally {
      descriptors.exit();
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
