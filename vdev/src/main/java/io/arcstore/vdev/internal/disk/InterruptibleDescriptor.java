package io.arcstore.vdev.internal.disk;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.OpenOption;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** For providers with no asynchronous channel. {@link DiskFile} reopens it after an interrupt. */
final class InterruptibleDescriptor extends Descriptor {
  private final FileChannel channel;

  /**
   * A wrapping channel, such as a zip file's, still claims to be open when its inner one is not.
   */
  private volatile boolean broken;

  InterruptibleDescriptor(FileChannel channel, Set<? extends OpenOption> options) {
    super(options);
    this.channel = channel;
  }

  @Override
  boolean isOpen() {
    return !broken && channel.isOpen();
  }

  @Override
  int read(ByteBuffer target, long position) throws IOException {
    return watch(() -> channel.read(target, position));
  }

  @Override
  int write(ByteBuffer source, long position) throws IOException {
    return watch(() -> channel.write(source, position));
  }

  @Override
  long size() throws IOException {
    return watch(() -> channel.size());
  }

  @Override
  void truncate(long size) throws IOException {
    watch(() -> channel.truncate(size));
  }

  @Override
  void force(boolean metadata) throws IOException {
    watch(
        () -> {
          channel.force(metadata);
          return true;
        });
  }

  @Override
  @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException {
    return channel.tryLock(position, size, shared);
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }

  private <T> T watch(Operation<T> operation) throws IOException {
    try {
      return operation.call();
    } catch (ClosedChannelException e) {
      broken = true;
      throw e;
    }
  }
}
