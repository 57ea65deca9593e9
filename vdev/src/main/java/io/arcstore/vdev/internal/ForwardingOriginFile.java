package io.arcstore.vdev.internal;

import java.io.IOException;
import java.nio.channels.FileLock;
import org.jspecify.annotations.Nullable;

/**
 * Passes every call on. {@link ForwardingOrigin#wrap} makes one for each open file. A read or write
 * with an {@link IoClass} goes through the plain method, so that a wrapper below the queue need
 * override only that; a wrapper above the queue must override both.
 */
public class ForwardingOriginFile extends ForwardingVdev implements OriginFile {
  private final OriginFile delegate;

  /** Set before the wrapper is handed out. */
  @Nullable ForwardingOrigin owner;

  /** Guarded by the owner's table. */
  int opens;

  public ForwardingOriginFile(OriginFile delegate) {
    super(delegate);
    this.delegate = delegate;
  }

  /**
   * Called at each open but the first. A wrapper must forget the file's bytes here: the earlier
   * open may be only the pool's, of a file that its user has closed and others have changed since.
   */
  protected void openedAgain() {}

  /** Called when the last open of this file is being closed. The wrapper is not used again. */
  protected void lastClose() {}

  @Override
  public FileId id() {
    return delegate.id();
  }

  @Override
  public @Nullable FileStamp stamp() throws IOException {
    return delegate.stamp();
  }

  @Override
  public long syncFailures() {
    return delegate.syncFailures();
  }

  @Override
  public int backgroundReadBytes() {
    return delegate.backgroundReadBytes();
  }

  @Override
  public long usableSpace() throws IOException {
    return delegate.usableSpace();
  }

  @Override
  public boolean setModified(long epochNanos) throws IOException {
    return delegate.setModified(epochNanos);
  }

  @Override
  public void truncate(long size) throws IOException {
    delegate.truncate(size);
  }

  @Override
  public @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException {
    return delegate.tryLock(position, size, shared);
  }

  @Override
  public void close() throws IOException {
    if (owner != null && owner.release(delegate, this)) {
      lastClose();
    }
    delegate.close();
  }
}
