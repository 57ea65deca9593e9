package io.arcstore.arc.internal.memory;

import io.arcstore.tunables.internal.JvmMemory;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicLong;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * Memory from shared arenas of {@code java.lang.foreign}. It needs no file, is not counted against
 * the JVM's cap on direct buffers, and is freed at once on close; a view then throws {@link
 * IllegalStateException}. The API is called by reflection, since this is compiled for Java 17. Only
 * allocation is: reads and writes go through an ordinary direct {@link ByteBuffer}.
 */
final class ForeignSource implements MemorySource {
  static final ForeignSource INSTANCE = new ForeignSource();

  private static final Logger LOG = System.getLogger("io.arcstore");

  /** Before this release the API was a preview, and its memory was under the cap. */
  private static final int FIRST_JDK = 22;

  private static final long TRIM_INTERVAL_BYTES = 4 << 20;

  private final @Nullable Api api = Api.find();
  private final AtomicLong freedBytes = new AtomicLong();

  private ForeignSource() {}

  @Override
  public Memory allocate(int wholeBytes, int pagedBytes) throws IOException {
    if (api == null) {
      throw new IOException("this JDK has no usable java.lang.foreign");
    }
    ForeignMemory memory = api.allocate(wholeBytes);
    return new Memory() {
      @Override
      public ByteBuffer buffer() {
        return memory.buffer();
      }

      @Override
      public void close() {
        memory.close();
        freedBytes.addAndGet(wholeBytes);
      }
    };
  }

  /**
   * The C library keeps freed memory for later allocations. Without trimming, a cache that shrinks
   * because the host is short of memory would give the host nothing.
   */
  void trimIfDue() {
    if (freedBytes.get() >= TRIM_INTERVAL_BYTES) {
      freedBytes.set(0);
      JvmMemory.trimNativeHeap();
    }
  }

  /** The methods of the foreign memory API that are needed. */
  private record Api(Method ofShared, Method allocate, Method asByteBuffer) {
    static @Nullable Api find() {
      if (Runtime.version().feature() < FIRST_JDK) {
        return null;
      }
      try {
        Class<?> arena = Class.forName("java.lang.foreign.Arena");
        var api =
            new Api(
                arena.getMethod("ofShared"),
                arena.getMethod("allocate", long.class, long.class),
                Class.forName("java.lang.foreign.MemorySegment").getMethod("asByteBuffer"));
        // Some JDKs refuse views of a shared arena in their checksums, and users get such views.
        try (ForeignMemory probe = api.allocate(Long.BYTES)) {
          new CRC32C().update(probe.buffer());
        }
        return api;
      } catch (ReflectiveOperationException | IOException | UnsupportedOperationException e) {
        LOG.log(Level.DEBUG, "java.lang.foreign is not usable for cache memory", e);
        return null;
      }
    }

    /** An arena whose allocation failed holds nothing, and need not be closed. */
    ForeignMemory allocate(int bytes) throws IOException {
      try {
        Object arena = ofShared.invoke(null);
        Object segment = allocate.invoke(arena, (long) bytes, (long) Memory.ALIGNMENT);
        return new ForeignMemory((AutoCloseable) arena, (ByteBuffer) asByteBuffer.invoke(segment));
      } catch (InvocationTargetException e) {
        throw new IOException("java.lang.foreign failed with " + e.getCause(), e);
      } catch (IllegalAccessException e) {
        throw new LinkageError(e.getMessage(), e);
      }
    }
  }

  /** An arena with its one segment. */
  private record ForeignMemory(AutoCloseable arena, ByteBuffer buffer) implements AutoCloseable {
    @Override
    public void close() {
      try {
        arena.close();
      } catch (Exception e) {
        LOG.log(Level.WARNING, "cannot free cache memory: a view of a released block is in use", e);
      }
    }
  }
}
