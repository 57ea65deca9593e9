package io.arcstore.vdev.internal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.file.CopyOption;
import java.nio.file.OpenOption;
import java.nio.file.attribute.FileAttribute;
import java.util.IdentityHashMap;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Passes every call on, and keeps one wrapper for each open file. */
public class ForwardingOrigin implements Origin {
  private final Origin delegate;

  @GuardedBy("wrappers")
  private final IdentityHashMap<OriginFile, ForwardingOriginFile> wrappers =
      new IdentityHashMap<>();

  public ForwardingOrigin(Origin delegate) {
    this.delegate = delegate;
  }

  /** Makes the wrapper of a file that was not open. It runs under a lock, so must do no I/O. */
  protected ForwardingOriginFile wrap(OriginFile file) {
    return new ForwardingOriginFile(file);
  }

  @Override
  public OriginFile open(
      String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    OriginFile file = delegate.open(name, options, attributes);
    ForwardingOriginFile wrapper;
    boolean wasOpen;
    synchronized (wrappers) {
      wrapper = wrappers.computeIfAbsent(file, this::wrap);
      wrapper.owner = this;
      wasOpen = wrapper.opens++ > 0;
    }
    if (wasOpen) {
      wrapper.openedAgain();
    }
    return wrapper;
  }

  /** Counts one close, and returns whether it was the last. */
  final boolean release(OriginFile file, ForwardingOriginFile wrapper) {
    synchronized (wrappers) {
      return --wrapper.opens == 0 && wrappers.remove(file, wrapper);
    }
  }

  @Override
  public long id() {
    return delegate.id();
  }

  @Override
  public @Nullable FileStamp stamp(String name) throws IOException {
    return delegate.stamp(name);
  }

  @Override
  public long nanosUntilProof(FileStamp stamp) {
    return delegate.nanosUntilProof(stamp);
  }

  @Override
  public boolean hasLastingIds(FileId file) {
    return delegate.hasLastingIds(file);
  }

  @Override
  public int linkCount(String name) throws IOException {
    return delegate.linkCount(name);
  }

  @Override
  public void delete(String name) throws IOException {
    delegate.delete(name);
  }

  @Override
  public void move(String from, String to, CopyOption... options) throws IOException {
    delegate.move(from, to, options);
  }

  @Override
  public void forceDirectory(String name) throws IOException {
    delegate.forceDirectory(name);
  }

  @Override
  public void close() throws IOException {
    delegate.close();
  }
}
