package io.arcstore.nio.internal;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.PoolFile;
import java.io.IOException;
import java.nio.MappedByteBuffer;
import java.nio.channels.AsynchronousCloseException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.FileLockInterruptionException;
import java.nio.channels.NonReadableChannelException;
import java.nio.channels.NonWritableChannelException;
import java.nio.file.OpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/**
 * What the channels of files and of directories have in common. Neither ever calls {@link #begin},
 * which is how an interrupt closes a channel.
 */
abstract sealed class MountChannel extends FileChannel permits ArcFileChannel, DirectoryChannel {
  private static final long FIRST_LOCK_PAUSE_NANOS = TimeUnit.MICROSECONDS.toNanos(200);
  private static final long MAX_LOCK_PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

  final MountLocation location;
  private final boolean readable;
  private final boolean writable;

  MountChannel(MountLocation location, boolean readable, boolean writable) {
    this.location = location;
    this.readable = readable;
    this.writable = writable;
  }

  static MountChannel open(
      ArcPath path, Set<? extends OpenOption> requested, FileAttribute<?>... attributes)
      throws IOException {
    Set<OpenOption> options = Set.copyOf(requested);
    boolean append = options.contains(APPEND);
    if (append && (options.contains(READ) || options.contains(TRUNCATE_EXISTING))) {
      throw new IllegalArgumentException("APPEND goes with neither READ nor TRUNCATE_EXISTING");
    }
    boolean writable = append || options.contains(WRITE);
    boolean readable = options.contains(READ) || !writable;
    boolean keepLink =
        options.contains(NOFOLLOW_LINKS)
            || options.contains(DELETE_ON_CLOSE)
            || (writable && options.contains(CREATE_NEW));
    MountLocation location =
        keepLink ? MountLocation.of(path, NOFOLLOW_LINKS) : MountLocation.of(path);
    ArcFileSystem mount = location.mount();

    String name = location.poolName();
    BasicFileAttributes found =
        writable && !options.contains(DELETE_ON_CLOSE) ? null : location.attributesIfExists();
    if (found != null && found.isDirectory() && !writable) {
      return mount.track(new DirectoryChannel(location));
    }
    PoolFile file = mount.pool().open(name, options, attributes);
    try {
      Object key = LockTable.keyOf(location, found == null ? location.attributesIfExists() : found);
      return mount.track(
          ArenaMapOverride.newChannel(location, file, key, readable, writable, append));
    } catch (IOException | RuntimeException e) {
      try (file) {
        throw e;
      }
    }
  }

  @Override
  public final MappedByteBuffer map(MapMode mode, long position, long size) {
    throw new UnsupportedOperationException(
        "cannot map "
            + location
            + ": a mapping would bypass arcstore's cache and leave it stale. Use read and write"
            + " (in Lucene, NIOFSDirectory), or PoolFile.pin for a view with no copy");
  }

  @Override
  public final FileLock lock(long position, long size, boolean shared) throws IOException {
    FileLock lock = tryLock(position, size, shared);
    return lock != null ? lock : awaitLock(position, size, shared, () -> false);
  }

  /** Polls, since a thread that waits in the kernel is freed only by closing the descriptor. */
  final FileLock awaitLock(long position, long size, boolean shared, BooleanSupplier cancelled)
      throws IOException {
    for (long pause = FIRST_LOCK_PAUSE_NANOS; ; pause = Math.min(2 * pause, MAX_LOCK_PAUSE_NANOS)) {
      LockSupport.parkNanos(this, pause);
      if (Thread.currentThread().isInterrupted() || cancelled.getAsBoolean()) {
        throw new FileLockInterruptionException();
      }
      try {
        FileLock lock = tryLock(position, size, shared);
        if (lock != null) {
          return lock;
        }
      } catch (ClosedChannelException e) {
        AsynchronousCloseException closed = new AsynchronousCloseException();
        closed.initCause(e);
        throw closed;
      }
    }
  }

  final void ensureOpen() throws ClosedChannelException {
    if (!isOpen() || !location.mount().pool().isOpen()) {
      throw new ClosedChannelException();
    }
  }

  final void requireReadAccess() {
    if (!readable) {
      throw new NonReadableChannelException();
    }
  }

  final void requireWriteAccess() {
    if (!writable) {
      throw new NonWritableChannelException();
    }
  }

  final void ensureReadable() throws ClosedChannelException {
    ensureOpen();
    requireReadAccess();
  }

  final void ensureWritable() throws ClosedChannelException {
    ensureOpen();
    requireWriteAccess();
  }

  static void requireNotNegative(long value, String what) {
    if (value < 0) {
      throw new IllegalArgumentException("negative " + what + ": " + value);
    }
  }
}
