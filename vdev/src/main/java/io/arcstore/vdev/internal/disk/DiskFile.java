package io.arcstore.vdev.internal.disk;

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

  final FileDescriptors descriptors;

  /** Guarded by the descriptors' lock. */
  int opens;

  private final DiskOrigin origin;
  private final FileId id;

  DiskFile(DiskOrigin origin, FileId id) {
    this.origin = origin;
    this.id = id;
    descriptors = new FileDescriptors(origin, id);
  }

  @Override
  public FileId id() {
    return id;
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    int start = target.position();
    perform(() -> origin.transfers().read(descriptors.reader(), target.position(start), position));
    return target.position() - start;
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    int start = source.position();
    perform(() -> origin.transfers().write(descriptors.writer(), source.position(start), position));
  }

  @Override
  public long size() throws IOException {
    return compute(() -> descriptors.primary().size());
  }

  @Override
  public void truncate(long size) throws IOException {
    perform(() -> descriptors.writer().truncate(size));
  }

  @Override
  public void force(boolean metadata) throws IOException {
    perform(() -> descriptors.primary().force(metadata));
    descriptors.reportFailureAtParking();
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
    FileStamp stamp = descriptors.stamp();
    if (stamp == null) {
      descriptors.lock.lock(); // one of our own moves may be under way
      try {
        stamp = descriptors.stamp();
      } finally {
        descriptors.lock.unlock();
      }
    }
    if (stamp == null || origin.volume().isNative()) {
      return stamp;
    }
    // A zip file's entry learns its size only when the channel is closed.
    return new FileStamp(id, size(), stamp.modified(), stamp.changed());
  }

  @Override
  public long usableSpace() throws IOException {
    return origin.volume().usableSpace();
  }

  @Override
  public boolean setModified(long epochNanos) throws IOException {
    return descriptors.setModified(epochNanos);
  }

  @Override
  public void close() throws IOException {
    descriptors.lock.lock();
    try {
      if (opens > 0 && --opens == 0) {
        discard();
      }
    } finally {
      descriptors.lock.unlock();
    }
  }

  /** Gives way to a new file that got this one's id after it was deleted while parked. */
  void discardIfSupersededBy(FileStamp stamp, boolean justCreated) throws IOException {
    descriptors.lock.lock();
    try {
      if (descriptors.isSupersededBy(stamp, justCreated)) {
        discard();
      }
    } finally {
      descriptors.lock.unlock();
    }
  }

  /** Closes the file for all its users. */
  void discard() throws IOException {
    descriptors.lock.lock();
    boolean interrupted = Thread.interrupted();
    try {
      opens = 0;
      descriptors.close();
    } finally {
      // Only now may the file be opened afresh: the closing above would have dropped its locks.
      origin.forget(this);
      descriptors.lock.unlock();
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private void perform(Action action) throws IOException {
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

  private interface Action extends Operation<Boolean> {
    void run() throws IOException;

    @Override
    default Boolean call() throws IOException {
      run();
      return true;
    }
  }
}
