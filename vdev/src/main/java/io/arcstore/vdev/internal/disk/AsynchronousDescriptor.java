package io.arcstore.vdev.internal.disk;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileLock;
import java.nio.file.OpenOption;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * An asynchronous channel used synchronously. With {@link CallerRuns} a read is a plain pread on
 * the calling thread; but unlike a {@code FileChannel}, this channel ignores interrupts.
 */
final class AsynchronousDescriptor extends Descriptor {
  private final AsynchronousFileChannel channel;

  AsynchronousDescriptor(AsynchronousFileChannel channel, Set<? extends OpenOption> options) {
    super(options);
    this.channel = channel;
  }

  @Override
  boolean isOpen() {
    return channel.isOpen();
  }

  @Override
  int read(ByteBuffer target, long position) throws IOException {
    return BlockingCalls.resultOf(channel.read(target, position));
  }

  @Override
  int write(ByteBuffer source, long position) throws IOException {
    return BlockingCalls.resultOf(channel.write(source, position));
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
