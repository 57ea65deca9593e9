package io.arcstore.vdev.internal;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Passes every call on. A wrapper overrides what it changes. */
public class ForwardingDevice extends ForwardingVdev implements Device {
  private final Device delegate;

  public ForwardingDevice(Device delegate) {
    super(delegate);
    this.delegate = delegate;
  }

  @Override
  public void writeBuffered(ByteBuffer source, long position) throws IOException {
    delegate.writeBuffered(source, position);
  }

  @Override
  public boolean isBlockDevice() {
    return delegate.isBlockDevice();
  }

  @Override
  public void claim(long size) throws IOException {
    delegate.claim(size);
  }

  @Override
  public void reserve() throws IOException {
    delegate.reserve();
  }

  @Override
  public boolean isLinked() throws IOException {
    return delegate.isLinked();
  }

  @Override
  public void close() throws IOException {
    delegate.close();
  }
}
