package io.arcstore.nio.internal;

import java.io.IOException;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;

/** A lock of the pool that names the channel which acquired it. */
final class ArcFileLock extends FileLock {
  private final FileLock held;

  ArcFileLock(FileChannel channel, FileLock held) {
    super(channel, held.position(), held.size(), held.isShared());
    this.held = held;
  }

  ArcFileLock(AsynchronousFileChannel channel, FileLock held) {
    super(channel, held.position(), held.size(), held.isShared());
    this.held = held;
  }

  @Override
  public boolean isValid() {
    return acquiredBy().isOpen() && held.isValid();
  }

  @Override
  public void release() throws IOException {
    if (!acquiredBy().isOpen()) {
      throw new ClosedChannelException();
    }
    held.release();
  }
}
