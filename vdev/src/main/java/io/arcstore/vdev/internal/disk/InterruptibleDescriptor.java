package io.arcstore.vdev.internal.disk;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.OpenOption;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** For providers with no asynchronous channel. {@link DiskFile} reopens it after an interrupt. */
final class InterruptibleDescriptor extends Descriptor {
  private final FileChannel channel;

  InterruptibleDescriptor(FileChannel channel, Set<? extends OpenOption> options) {
    super(options);
    this.channel = channel;
  }

  @Override
  boolean isOpen() {
    return channel.isOpen();
  }

  @Override
  int read(ByteBuffer target, long position) throws IOException {
    return channel.read(target, position);
  }

  @Override
  int write(ByteBuffer source, long position) throws IOException {
    return channel.write(source, position);
  }

  @Override
  long size() throws IOException {
    return channel.size();
  }

  @Override
  void truncate(long size) throws IOException {
    channel.truncate(size);
  }

  @Override
  void force(boolean metadata) throws IOException {
    channel.force(metadata);
  }

  @Override
  @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException {
    return channel.tryLock(position, size, shared);
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }
}
