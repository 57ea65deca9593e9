package io.arcstore.vdev.internal;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Passes on the calls that devices and origin files have in common. */
public abstract class ForwardingVdev implements Vdev {
  private final Vdev delegate;

  ForwardingVdev(Vdev delegate) {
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
  public long size() throws IOException {
    return delegate.size();
  }

  @Override
  public void force(boolean metadata) throws IOException {
    delegate.force(metadata);
  }
}
