package io.arcstore.vdev.internal;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Passes every call on. A wrapper overrides what it changes. */
public class ForwardingDevice implements Device {
  private final Device delegate;

  public ForwardingDevice(Device delegate) {
    this.delegate = delegate;
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    return delegate.read(target, position);
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    delegate.write(source, position);
  }

  @Override
  public void writeBuffered(ByteBuffer source, long position) throws IOException {
    delegate.writeBuffered(source, position);
  }

  @Override
  public long size() throws IOException {
    return delegate.size();
  }

  @Override
  public void force(boolean metadata) throws IOException {
    delegate.force(metadata);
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
  public void close() throws IOException {
    delegate.close();
  }
}
