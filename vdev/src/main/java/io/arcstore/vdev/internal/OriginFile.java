package io.arcstore.vdev.internal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileLock;
import org.jspecify.annotations.Nullable;

/**
 * An open file of an {@link Origin}. Reads bypass the page cache where they can; writes do not. The
 * caller runs one write or truncation at a time on a file, beside any number of reads and forces.
 */
public interface OriginFile extends Vdev {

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

  /** Shortens the file. A size at or past the end changes nothing. */
  void truncate(long size) throws IOException;

  /**
   * Locks a range against other processes, as {@code FileChannel.tryLock} does and with its
   * exceptions, or returns null if another process holds it.
   */
  @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException;
}
