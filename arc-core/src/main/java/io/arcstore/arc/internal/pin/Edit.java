package io.arcstore.arc.internal.pin;

import io.arcstore.arc.EditedBlock;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicBoolean;

/** A detached block that its holder may write to, and where its bytes go at the commit. */
public final class Edit implements EditedBlock {
  private final Pin copy;
  private final Committer committer;
  private final Runnable onAbandon;
  private final AtomicBoolean ended = new AtomicBoolean();
  private final AtomicBoolean closed = new AtomicBoolean();

  /** Makes a block's new contents its own. */
  public interface Committer {
    void commit(ByteBuffer contents) throws IOException;
  }

  /** Takes over {@code copy}, which comes from {@link Pins#pinCopy}. */
  public Edit(Pin copy, Committer committer, Runnable onAbandon) {
    this.onAbandon = onAbandon;
    this.copy = copy;
    this.committer = committer;
  }

  @Override
  public ByteBuffer buffer() {
    return copy.writableBuffer();
  }

  @Override
  public void commit() throws IOException {
    if (!ended.compareAndSet(false, true)) {
      throw new IllegalStateException("this edit was committed or abandoned already");
    }
    try (copy) {
      committer.commit(copy.buffer());
    }
  }

  @Override
  public void close() {
    if (!closed.compareAndSet(false, true)) {
      throw new IllegalStateException("this edit was closed already");
    }
    if (ended.compareAndSet(false, true)) {
      copy.close();
      onAbandon.run();
    }
  }
}
