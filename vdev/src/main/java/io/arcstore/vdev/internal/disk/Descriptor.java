package io.arcstore.vdev.internal.disk;

import static java.nio.file.StandardOpenOption.READ;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One open file descriptor. Each read or write is one system call, and may be short. */
abstract class Descriptor implements Closeable {
  private final boolean direct;
  private final boolean readable;

  Descriptor(Set<? extends OpenOption> options) {
    direct = DirectIo.OPTION.filter(options::contains).isPresent();
    readable = options.contains(READ);
  }

  /** Opens the kind of channel that interrupts cannot close, if the provider has it. */
  static Descriptor open(
      Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    AsynchronousFileChannel channel;
    try {
      channel = AsynchronousFileChannel.open(path, options, CallerRuns.executor(), attributes);
    } catch (UnsupportedOperationException noSuchChannel) {
      return new InterruptibleDescriptor(FileChannel.open(path, options, attributes), options);
    }
    return new AsynchronousDescriptor(channel, options);
  }

  final boolean isDirect() {
    return direct;
  }

  final boolean isReadable() {
    return readable;
  }

  abstract boolean isOpen();

  /** Returns the bytes read, or -1 at the end of the file. */
  abstract int read(ByteBuffer target, long position) throws IOException;

  abstract int write(ByteBuffer source, long position) throws IOException;

  abstract long size() throws IOException;

  abstract void truncate(long size) throws IOException;

  abstract void force(boolean metadata) throws IOException;

  abstract @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException;
}
