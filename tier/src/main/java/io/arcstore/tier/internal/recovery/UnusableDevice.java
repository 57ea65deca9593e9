package io.arcstore.tier.internal.recovery;

import io.arcstore.vdev.internal.Device;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Stands in for a device that could not be opened, and fails every call. The tier then works as it
 * does after any failure of its device, which keeps the real one's clean blocks from going stale.
 */
record UnusableDevice(String why, IOException cause) implements Device {
  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    throw failure();
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    throw failure();
  }

  @Override
  public void writeBuffered(ByteBuffer source, long position) throws IOException {
    throw failure();
  }

  @Override
  public long size() throws IOException {
    throw failure();
  }

  @Override
  public void force(boolean metadata) throws IOException {
    throw failure();
  }

  @Override
  public void claim(long size) throws IOException {
    throw failure();
  }

  @Override
  public boolean isBlockDevice() {
    return false;
  }

  @Override
  public void close() {}

  private IOException failure() {
    return new IOException(why, cause);
  }
}
