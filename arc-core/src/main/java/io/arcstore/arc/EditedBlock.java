package io.arcstore.arc;

import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * A private copy of a block, to be changed and then committed or abandoned. Readers see the old
 * block until {@link #commit}, and older pins see it for as long as they are held. An edit is no
 * lock: its commit replaces the whole block, and of two overlapping edits the later commit wins.
 *
 * <p>For one thread at a time. Only arcstore implements this interface.
 */
public interface EditedBlock extends AutoCloseable {

  /**
   * Returns a writable view of the whole copy.
   *
   * <p><b>The view is not checked.</b> Writing to it after {@link #commit} or {@link #close}
   * damages whatever the memory holds next.
   *
   * @throws IllegalStateException after {@code commit} or {@code close}
   */
  ByteBuffer buffer();

  /**
   * Makes the copy the block's contents, and ends the edit even if that fails. In a pool this is a
   * write to the file.
   *
   * @throws IllegalStateException after {@code commit} or {@code close}
   */
  void commit() throws IOException;

  /**
   * Abandons the edit, unless it was committed.
   *
   * @throws IllegalStateException if it was closed already
   */
  @Override
  void close();
}
