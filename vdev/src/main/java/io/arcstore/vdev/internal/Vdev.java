package io.arcstore.vdev.internal;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Positional I/O, safe for many threads. Any position, length and kind of buffer works; a direct
 * buffer whose address, length and position are multiples of {@link #ALIGNMENT} is not copied. An
 * interrupt closes nothing, fails nothing and stays set.
 */
public interface Vdev extends Closeable {
  /** The alignment that direct I/O needs. */
  int ALIGNMENT = 4096;

  /**
   * Fills {@code target} and advances it, stopping short only at the end of the file.
   *
   * @return the bytes read: 0 at or past the end
   */
  int read(ByteBuffer target, long position) throws IOException;

  /** Writes all of {@code source} and advances it. The bytes then outlive the process. */
  void write(ByteBuffer source, long position) throws IOException;

  /** Returns the present length in bytes. */
  long size() throws IOException;

  /**
   * Returns once earlier writes would outlive a power cut; with {@code metadata}, times too. It
   * fails if any force of the same file that overlaps it fails. A later one may succeed although
   * the writes are lost, so a failure is final for all that was written before it.
   */
  void force(boolean metadata) throws IOException;
}
