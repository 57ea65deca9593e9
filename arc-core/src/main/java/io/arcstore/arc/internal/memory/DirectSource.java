package io.arcstore.arc.internal.memory;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.tunables.internal.JvmMemory;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/**
 * Memory from {@link ByteBuffer#allocateDirect}, the last resort. It works everywhere, but the JVM
 * caps it, and frees it only in a garbage collection. The cap is the whole JVM's, so all caches
 * together take at most three quarters of it, and leave the rest for I/O buffers and the host
 * program.
 */
final class DirectSource implements MemorySource {
  static final DirectSource INSTANCE = new DirectSource(JvmMemory::directBufferLimit);

  /** The JVM refuses only after a full collection and half a second's wait, so ask it seldom. */
  private static final long RETRY_NANOS = TimeUnit.MINUTES.toNanos(1);

  private final LongSupplier jvmLimit;

  @GuardedBy("this")
  private long heldBytes;

  /** What was held when the JVM last refused, which is the limit until {@link #retryAt}. */
  @GuardedBy("this")
  private long heldAtRefusal;

  @GuardedBy("this")
  private long retryAt = System.nanoTime();

  DirectSource(LongSupplier jvmLimit) {
    this.jvmLimit = jvmLimit;
  }

  @Override
  public Memory allocate(int wholeBytes, int pagedBytes) throws IOException {
    int padded = wholeBytes + Memory.ALIGNMENT;
    reserve(padded);
    ByteBuffer buffer;
    try {
      buffer =
          ByteBuffer.allocateDirect(padded).alignedSlice(Memory.ALIGNMENT).slice(0, wholeBytes);
    } catch (OutOfMemoryError e) {
      throw refused(padded, e);
    }
    return new Memory() {
      @Override
      public ByteBuffer buffer() {
        return buffer;
      }

      @Override
      public void close() {
        unreserve(padded);
      }
    };
  }

  private synchronized void reserve(int bytes) throws IOException {
    long limit = System.nanoTime() - retryAt < 0 ? heldAtRefusal : jvmLimit.getAsLong() / 4 * 3;
    if (heldBytes + bytes > limit) {
      throw new IOException(capMessage());
    }
    heldBytes += bytes;
  }

  private synchronized void unreserve(int bytes) {
    heldBytes -= bytes;
  }

  private synchronized IOException refused(int bytes, OutOfMemoryError cause) {
    heldBytes -= bytes;
    heldAtRefusal = heldBytes;
    retryAt = System.nanoTime() + RETRY_NANOS;
    return new IOException(capMessage(), cause);
  }

  @GuardedBy("this")
  private String capMessage() {
    return "the cache has %d of the %d bytes of direct buffers that the JVM allows, and may take no more (raise -XX:MaxDirectMemorySize)"
        .formatted(heldBytes, jvmLimit.getAsLong());
  }
}
