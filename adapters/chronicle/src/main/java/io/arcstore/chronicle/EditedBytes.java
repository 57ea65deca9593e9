package io.arcstore.chronicle;

import io.arcstore.arc.EditedBlock;
import java.io.IOException;
import net.openhft.chronicle.bytes.Bytes;

/**
 * An edited block as writable Chronicle {@link Bytes}, with no further copy. Numbers are in the
 * machine's byte order, as everywhere in Chronicle. For one thread at a time.
 *
 * <pre>{@code
 * try (EditedBytes edit = EditedBytes.of(file.edit(offset))) {
 *   edit.bytes().writeLong(0, id);
 *   edit.commit();
 * }
 * }</pre>
 *
 * <p>Chronicle needs the JVM flag {@code --add-exports java.base/sun.nio.ch=ALL-UNNAMED}.
 */
public final class EditedBytes implements AutoCloseable {
  private final EditedBlock block;
  private final BlockBytes bytes;
  private boolean releasedByCommit;

  private EditedBytes(EditedBlock block) {
    this.block = block;
    bytes = BlockBytes.forWrite(block.buffer(), block::close);
  }

  /**
   * Takes over an edit, which the caller no longer commits or closes, even if this fails.
   *
   * @throws IllegalStateException if the JVM lacks Chronicle's flag, naming it
   */
  public static EditedBytes of(EditedBlock block) {
    JvmFlag.require(block::close);
    return new EditedBytes(block);
  }

  /**
   * Returns the whole block with its present contents, and with the write position at its start. It
   * cannot grow. Read it by offset, or move the read limit first.
   */
  public Bytes<Void> bytes() {
    return bytes;
  }

  /**
   * Makes the whole block, wherever the positions stand, the file's contents, and releases the
   * bytes.
   *
   * @throws IllegalStateException after {@code commit} or {@code close}; or, leaving the edit open,
   *     while a reservation or a derived view could still write to the block
   */
  public void commit() throws IOException {
    bytes.requireSoleOwner();
    try {
      block.commit();
    } finally {
      releasedByCommit = true;
      bytes.releaseLast();
    }
  }

  /**
   * Abandons the edit and releases the bytes, unless it was committed.
   *
   * @throws IllegalStateException if it was closed already
   */
  @Override
  public void close() {
    if (releasedByCommit) {
      releasedByCommit = false;
    } else {
      bytes.releaseLast();
    }
  }
}
