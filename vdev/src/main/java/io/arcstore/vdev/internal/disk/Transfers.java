package io.arcstore.vdev.internal.disk;

import static io.arcstore.vdev.internal.Vdev.ALIGNMENT;

import io.arcstore.vdev.internal.AlignedBuffers;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Whole reads and writes, out of a descriptor's short ones. A buffer that the descriptor cannot
 * take is copied through an aligned one. So is a heap buffer, for which the JDK would keep a native
 * copy of any size on each thread. Whatever waits for the disk goes through {@link BlockingCalls}.
 */
final class Transfers implements AutoCloseable {
  private static final int LARGEST_COPY = 1 << 20;

  private final AlignedBuffers buffers;
  private final BlockingCalls calls = new BlockingCalls();

  Transfers(AlignedBuffers buffers) {
    this.buffers = buffers;
  }

  int read(Descriptor descriptor, ByteBuffer target, long position) throws IOException {
    requireNotNegative(position);
    if (target.isReadOnly()) {
      throw new IllegalArgumentException("Read-only buffer");
    }
    if (position > Long.MAX_VALUE - Integer.MAX_VALUE - ALIGNMENT) {
      return 0; // past any file's end, and the kernel refuses a range that overflows
    }
    return calls.call(() -> readFully(descriptor, target, position));
  }

  /** For a direct descriptor, the position and the length must be aligned. */
  void write(Descriptor descriptor, ByteBuffer source, long position) throws IOException {
    requireNotNegative(position);
    if (descriptor.isDirect()) {
      calls.run(() -> writeFully(descriptor, source, position));
    } else {
      writeFully(descriptor, source, position); // it only copies into the page cache
    }
  }

  void force(Descriptor descriptor, boolean metadata) throws IOException {
    calls.run(() -> descriptor.force(metadata));
  }

  @Override
  public void close() {
    calls.close();
  }

  private int readFully(Descriptor descriptor, ByteBuffer target, long position)
      throws IOException {
    int start = target.position();
    while (target.hasRemaining()) {
      long at = position + target.position() - start;
      int read =
          fits(descriptor, target, at)
              ? descriptor.read(target, at)
              : readByCopy(descriptor, target, at);
      // Asking for the size spares a second trip to the disk for the last, partial block.
      if (read <= 0 || (target.hasRemaining() && at + read >= descriptor.size())) {
        break;
      }
    }
    return target.position() - start;
  }

  private void writeFully(Descriptor descriptor, ByteBuffer source, long position)
      throws IOException {
    int start = source.position();
    while (source.hasRemaining()) {
      long at = position + source.position() - start;
      int written =
          fits(descriptor, source, at)
              ? descriptor.write(source, at)
              : writeByCopy(descriptor, source, at);
      if (written <= 0) {
        throw new IOException("the disk took no bytes at position " + at);
      }
    }
  }

  /** Reads the start of a file, and returns whether there was anything to read. */
  boolean probe(Descriptor descriptor, int bytes) throws IOException {
    ByteBuffer scratch = buffers.take(bytes);
    try {
      return calls.call(() -> descriptor.read(scratch, 0)) > 0;
    } finally {
      buffers.give(scratch);
    }
  }

  private int readByCopy(Descriptor descriptor, ByteBuffer target, long position)
      throws IOException {
    int unit = descriptor.isDirect() ? ALIGNMENT : 1;
    int skip = (int) (position % unit);
    int wanted = Math.min(target.remaining(), LARGEST_COPY - skip);
    ByteBuffer copy = buffers.take((skip + wanted + unit - 1) & -unit);
    try {
      int read = Math.min(wanted, descriptor.read(copy, position - skip) - skip);
      if (read > 0) {
        target.put(copy.limit(skip + read).position(skip));
      }
      return read;
    } finally {
      buffers.give(copy);
    }
  }

  private int writeByCopy(Descriptor descriptor, ByteBuffer source, long position)
      throws IOException {
    ByteBuffer copy = buffers.take(Math.min(source.remaining(), LARGEST_COPY));
    try {
      copy.put(0, source, source.position(), copy.limit());
      int written = descriptor.write(copy, position);
      source.position(source.position() + written);
      return written;
    } finally {
      buffers.give(copy);
    }
  }

  private static boolean fits(Descriptor descriptor, ByteBuffer buffer, long position) {
    if (!buffer.isDirect()) {
      return false;
    }
    return !descriptor.isDirect()
        || ((position | buffer.remaining()) % ALIGNMENT == 0
            && buffer.alignmentOffset(buffer.position(), ALIGNMENT) == 0);
  }

  private static void requireNotNegative(long position) {
    if (position < 0) {
      throw new IllegalArgumentException("Negative position");
    }
  }
}
