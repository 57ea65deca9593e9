package io.arcstore.arc;

import java.nio.ByteBuffer;

/**
 * A cached block, held in memory and unchanged until {@link #close}. A later write to the block is
 * not seen here. Any thread may read or close it. Numbers are big-endian.
 *
 * <p>Every method throws {@link IllegalStateException} after {@code close}, and {@link
 * IndexOutOfBoundsException} outside the block. Only arcstore implements this interface.
 */
public interface PinnedBlock extends AutoCloseable {

  /** Returns the block's length in bytes. A file's last block may be short. */
  int length();

  /** Returns the byte at {@code index}. */
  byte getByte(int index);

  /** Returns the four bytes at {@code index}. */
  int getInt(int index);

  /** Returns the eight bytes at {@code index}. */
  long getLong(int index);

  /** Copies {@code length} bytes from {@code index} into {@code target} at {@code offset}. */
  void getBytes(int index, byte[] target, int offset, int length);

  /**
   * Returns a read-only view of the whole block, with no copy.
   *
   * <p><b>The view is not checked.</b> Kept past {@link #close}, it shows whatever the memory holds
   * next, or throws {@link IllegalStateException} or {@link InternalError} if that memory has been
   * returned to the system.
   */
  ByteBuffer buffer();

  /**
   * Releases the pin.
   *
   * @throws IllegalStateException if it was released already
   */
  @Override
  void close();
}
