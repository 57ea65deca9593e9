package io.arcstore.vdev.internal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileLock;
import org.jspecify.annotations.Nullable;

/**
 * An open file of an {@link Origin}. Reads bypass the page cache where they can; writes do not.
 * Reads, forces and writes to different ranges may all run at once. The caller runs a truncation
 * beside no write and no other truncation.
 */
public interface OriginFile extends Vdev {
  /** What {@link #backgroundReadBytes} gives while nobody else needs the disk. */
  int LARGEST_BACKGROUND_READ = 8 << 20;

  /** Returns what tells this file from every other that exists now. */
  FileId id();

  /** Returns the present stamp, or null if no name that we know still leads to this file. */
  @Nullable FileStamp stamp() throws IOException;

  /** Reads in the given class. The plain {@code read} is {@link IoClass#DEMAND}. */
  default int read(ByteBuffer target, long position, IoClass ioClass) throws IOException {
    return read(target, position);
  }

  /** Writes in the given class. The plain {@code write} is {@link IoClass#DEMAND}. */
  default void write(ByteBuffer source, long position, IoClass ioClass) throws IOException {
    write(source, position);
  }

  /**
   * Returns how often a sync of this file has failed since it was opened, whoever asked for it.
   * Linux reports such a failure once and may drop the unwritten pages, so each user of a shared
   * file compares this count with the one it last saw. It does no I/O.
   */
  default long syncFailures() {
    return 0;
  }

  /**
   * Returns how many bytes a sweep or a fill should ask for in its next read: many while the disk
   * is idle, and few while users wait for it. The result is a power of two.
   */
  default int backgroundReadBytes() {
    return LARGEST_BACKGROUND_READ;
  }

  /**
   * Returns the free bytes on this file's volume, or {@link Long#MAX_VALUE} if it does not say. It
   * costs one system call.
   */
  default long usableSpace() throws IOException {
    return Long.MAX_VALUE;
  }

  /**
   * Sets the modification time, which changes the stamp as a write does.
   *
   * @return false, with nothing changed, if the file has lost its names or holds a lock. The JDK
   *     sets times through a descriptor of its own, and closing that would drop the lock.
   */
  default boolean setModified(long epochNanos) throws IOException {
    return false;
  }

  /** Shortens the file. A size at or past the end changes nothing. */
  void truncate(long size) throws IOException;

  /**
   * Locks a range against other processes, as {@code FileChannel.tryLock} does and with its
   * exceptions, or returns null if another process holds it.
   */
  @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException;
}
