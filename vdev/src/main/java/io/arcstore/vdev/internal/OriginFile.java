package io.arcstore.vdev.internal;

import java.io.IOException;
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

  /** Shortens the file. A size at or past the end changes nothing. */
  void truncate(long size) throws IOException;

  /**
   * Locks a range against other processes, as {@code FileChannel.tryLock} does and with its
   * exceptions, or returns null if another process holds it.
   */
  @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException;
}
