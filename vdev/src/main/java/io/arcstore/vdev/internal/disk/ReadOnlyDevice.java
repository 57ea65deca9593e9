package io.arcstore.vdev.internal.disk;

import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.NonWritableChannelException;
import java.nio.file.Path;

/** A view of a device that may be in use. */
final class ReadOnlyDevice implements Vdev {
  private final Transfers transfers = new Transfers(new AlignedBuffers());
  private final DeviceLease lease;
  private final Descriptor descriptor;

  private ReadOnlyDevice(DeviceLease lease, Descriptor descriptor) {
    this.lease = lease;
    this.descriptor = descriptor;
  }

  static Vdev open(Path path) throws IOException {
    DeviceLease lease = DeviceLease.ofExisting(path);
    try {
      return new ReadOnlyDevice(lease, lease.readOnly());
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, lease);
      throw e;
    }
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    return transfers.read(descriptor(), target, position);
  }

  @Override
  public long size() throws IOException {
    return descriptor().size();
  }

  @Override
  public void write(ByteBuffer source, long position) {
    throw new NonWritableChannelException();
  }

  @Override
  public void force(boolean metadata) {}

  @Override
  public void close() throws IOException {
    try (transfers) {
      lease.close();
    }
  }

  private Descriptor descriptor() throws ClosedChannelException {
    if (lease.isClosed()) {
      throw new ClosedChannelException();
    }
    return descriptor;
  }
}
