package io.arcstore.tier.internal.recovery;

import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.ForwardingDevice;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * A device that could be replayed, but refused the writes that must come before any other. It
 * serves reads, so that its dirty blocks can be flushed, and tries those writes again before each
 * new one. Until they succeed the journal has failed, so only a snapshot writes, one at a time.
 */
final class UnpreparedDevice extends ForwardingDevice {
  interface Preparation {
    void run() throws IOException;
  }

  private final Preparation preparation;
  private volatile boolean prepared;

  UnpreparedDevice(Device device, Preparation preparation) {
    super(device);
    this.preparation = preparation;
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    prepare();
    super.write(source, position);
  }

  @Override
  public void writeBuffered(ByteBuffer source, long position) throws IOException {
    prepare();
    super.writeBuffered(source, position);
  }

  @Override
  public void force(boolean metadata) throws IOException {
    prepare();
    super.force(metadata);
  }

  private void prepare() throws IOException {
    if (!prepared) {
      preparation.run();
      prepared = true;
    }
  }
}
