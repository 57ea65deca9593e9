package io.arcstore.vdev.internal;

import java.io.IOException;
import java.nio.file.Path;

/** Passes every call on. A wrapper overrides what it changes. */
public class ForwardingStorage implements Storage {
  private final Storage delegate;

  public ForwardingStorage(Storage delegate) {
    this.delegate = delegate;
  }

  @Override
  public Origin openOrigin(Path root) throws IOException {
    return delegate.openOrigin(root);
  }

  @Override
  public Device openDevice(Path path) throws IOException {
    return delegate.openDevice(path);
  }

  @Override
  public long bootId() {
    return delegate.bootId();
  }
}
