package io.arcstore.chronicle;

import io.arcstore.arc.PinnedBlock;
import net.openhft.chronicle.bytes.Bytes;

/**
 * A pinned block as read-only Chronicle {@link Bytes}, with no copy. Numbers are in the machine's
 * byte order, as everywhere in Chronicle. For one thread at a time.
 *
 * <pre>{@code
 * try (PinnedBytes pinned = PinnedBytes.of(file.pin(offset))) {
 *   long id = pinned.bytes().readLong();
 * }
 * }</pre>
 *
 * <p>Chronicle needs the JVM flag {@code --add-exports java.base/sun.nio.ch=ALL-UNNAMED}.
 */
public final class PinnedBytes implements AutoCloseable {
  private final Bytes<Void> bytes;

  private PinnedBytes(Bytes<Void> bytes) {
    this.bytes = bytes;
  }

  /**
   * Takes over a pin, which the caller no longer closes, even if this fails.
   *
   * @throws IllegalStateException if the JVM lacks Chronicle's flag, naming it
   */
  public static PinnedBytes of(PinnedBlock block) {
    JvmFlag.require(block::close);
    return new PinnedBytes(BlockBytes.forRead(block.buffer(), block::close));
  }

  /**
   * Returns the whole block, ready to be read from its start. Its write methods throw {@link
   * java.nio.ReadOnlyBufferException}.
   *
   * <p><b>What is derived from it is not checked:</b> a write through its store, an address, or a
   * view such as {@code bytesForRead()} damages the cached block.
   */
  public Bytes<Void> bytes() {
    return bytes;
  }

  /**
   * Releases the bytes, and the pin with them. A view derived from the bytes keeps the pin until it
   * is released too.
   *
   * @throws IllegalStateException if they were released already
   */
  @Override
  public void close() {
    bytes.releaseLast();
  }
}
