package io.arcstore.vdev.internal.queue;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Holds one large read of a scan, from which the scan's next requests are served without the disk.
 *
 * <p>Its range is published before the read starts, and a change to the file is reported after it
 * is made. So either the read sees the change, or the change discards the range. The memory is
 * taken at the first use, and given up when that file is closed.
 */
final class BulkBuffer {
  /** What is in the buffer. {@code length} is 0 while it is being read. */
  private record Contents(OriginFile file, long start, int length, long syncFailures) {}

  private final AtomicReference<@Nullable Contents> contents = new AtomicReference<>();

  /** Held while bytes are copied out, so that the next read cannot begin under them. */
  private final ReentrantLock lock = new ReentrantLock();

  private final AtomicBoolean loading = new AtomicBoolean();

  @GuardedBy("lock")
  private @Nullable ByteBuffer memory;

  @GuardedBy("lock")
  private @Nullable OriginFile lastFile;

  @GuardedBy("lock")
  private boolean outOfMemory;

  boolean holds(OriginFile file, long position) {
    return covering(file, position) != null;
  }

  /** Copies as much of the start of a read as it has, and returns that count. */
  int copyTo(ByteBuffer target, OriginFile file, long position) {
    if (!holds(file, position)) {
      return 0;
    }
    lock.lock();
    try {
      Contents held = covering(file, position);
      if (held == null || memory == null) {
        return 0;
      }
      int offset = (int) (position - held.start);
      int count = Math.min(target.remaining(), held.length - offset);
      target.put(memory.slice(offset, count));
      return count;
    } finally {
      lock.unlock();
    }
  }

  /**
   * Reads from {@code position} on. If that fails the buffer stays empty: the fault may lie beyond
   * what the caller needs, and the caller's own read will report it otherwise.
   */
  void load(OriginFile file, long position, int bytes) {
    if (!loading.compareAndSet(false, true)) {
      return;
    }
    var pending = new Contents(file, position & -Vdev.ALIGNMENT, 0, file.syncFailures());
    try {
      ByteBuffer target = begin(pending, bytes);
      if (target != null) {
        int length = file.read(target, pending.start);
        contents.compareAndSet(
            pending, new Contents(file, pending.start, length, pending.syncFailures));
      }
    } catch (IOException e) {
      System.getLogger("io.arcstore").log(Level.DEBUG, "a bulk read of the origin failed", e);
    } finally {
      loading.set(false);
    }
  }

  /** Called after the bytes from {@code start} up to {@code end} have changed. */
  void changed(OriginFile file, long start, long end) {
    Contents held = contents.get();
    while (held != null && held.file.equals(file) && end > held.start) {
      if (start - held.start >= Throttle.LARGEST_BULK_BYTES || contents.compareAndSet(held, null)) {
        return;
      }
      held = contents.get();
    }
  }

  void closed(OriginFile file) {
    changed(file, 0, Long.MAX_VALUE);
    lock.lock();
    try {
      if (file.equals(lastFile)) {
        memory = null;
        lastFile = null;
      }
    } finally {
      lock.unlock();
    }
  }

  private @Nullable Contents covering(OriginFile file, long position) {
    Contents held = contents.get();
    return held != null
            && held.file.equals(file)
            && position >= held.start
            && position - held.start < held.length
            && held.syncFailures == file.syncFailures()
        ? held
        : null;
  }

  private @Nullable ByteBuffer begin(Contents pending, int bytes) {
    lock.lock();
    try {
      if (outOfMemory) {
        return null;
      }
      if (memory == null || memory.capacity() < bytes) {
        memory = AlignedBuffers.allocate(bytes);
      }
      lastFile = pending.file;
      contents.set(pending);
      return memory.slice(0, bytes);
    } catch (OutOfMemoryError e) {
      outOfMemory = true;
      System.getLogger("io.arcstore")
          .log(Level.WARNING, "no direct memory for bulk reads, so scans under load are slower", e);
      return null;
    } finally {
      lock.unlock();
    }
  }
}
