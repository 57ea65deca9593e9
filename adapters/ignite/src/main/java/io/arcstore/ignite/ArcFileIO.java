package io.arcstore.ignite;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.PoolFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.WritableByteChannel;
import java.util.concurrent.locks.ReentrantLock;
import org.apache.ignite.IgniteException;
import org.apache.ignite.internal.processors.cache.persistence.file.AbstractFileIO;

/**
 * One partition or index file, behaving as Ignite's {@code RandomAccessFileIO} does. Each has a
 * {@link PoolFile} of its own, and so is told of a failed fsync whoever else was.
 */
final class ArcFileIO extends AbstractFileIO {
  private static final int TRANSFER_BYTES = 128 << 10;
  private static final int FILE_SYSTEM_BLOCK = 4096;

  private final PoolFile file;

  /** Positional calls, which are all that pages use, do not take it. */
  private final ReentrantLock cursorLock = new ReentrantLock();

  @GuardedBy("cursorLock")
  private long cursor;

  ArcFileIO(PoolFile file) {
    this.file = file;
  }

  @Override
  public long position() {
    cursorLock.lock();
    try {
      return cursor;
    } finally {
      cursorLock.unlock();
    }
  }

  @Override
  public void position(long position) {
    cursorLock.lock();
    try {
      if (position < 0) {
        throw new IllegalArgumentException("negative position " + position);
      }
      cursor = position;
    } finally {
      cursorLock.unlock();
    }
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    return file.read(target, position);
  }

  @Override
  public int read(ByteBuffer target) throws IOException {
    cursorLock.lock();
    try {
      int length = read(target, cursor);
      cursor += Math.max(0, length);
      return length;
    } finally {
      cursorLock.unlock();
    }
  }

  @Override
  public int read(byte[] target, int offset, int length) throws IOException {
    return read(ByteBuffer.wrap(target, offset, length));
  }

  @Override
  public int write(ByteBuffer source, long position) throws IOException {
    int length = source.remaining();
    file.write(source, position);
    return length;
  }

  @Override
  public int write(ByteBuffer source) throws IOException {
    cursorLock.lock();
    try {
      int length = write(source, cursor);
      cursor += length;
      return length;
    } finally {
      cursorLock.unlock();
    }
  }

  @Override
  public int write(byte[] source, int offset, int length) throws IOException {
    return write(ByteBuffer.wrap(source, offset, length));
  }

  @Override
  public long transferTo(long position, long count, WritableByteChannel target) throws IOException {
    ByteBuffer chunk = ByteBuffer.allocate((int) Math.min(count, TRANSFER_BYTES));
    long done = 0;
    while (done < count && read(limited(chunk, count - done), position + done) > 0) {
      done += target.write(chunk.flip());
      if (chunk.hasRemaining()) {
        break;
      }
    }
    return done;
  }

  @Override
  public long transferFrom(ReadableByteChannel source, long position, long count)
      throws IOException {
    if (position > size()) {
      return 0;
    }
    ByteBuffer chunk = ByteBuffer.allocate((int) Math.min(count, TRANSFER_BYTES));
    long done = 0;
    while (done < count && source.read(limited(chunk, count - done)) > 0) {
      done += write(chunk.flip(), position + done);
      position(position + done);
    }
    return done;
  }

  private static ByteBuffer limited(ByteBuffer chunk, long wanted) {
    return chunk.clear().limit((int) Math.min(chunk.capacity(), wanted));
  }

  /** Makes the range read as a hole does, through the cache, and frees no disk space. */
  @Override
  public int punchHole(long position, int length) {
    try {
      write(ByteBuffer.allocate((int) Math.max(0, Math.min(length, size() - position))), position);
      return 0;
    } catch (IOException e) {
      throw new IgniteException(e);
    }
  }

  @Override
  public int getFileSystemBlockSize() {
    return FILE_SYSTEM_BLOCK;
  }

  /** Returns Ignite's "not supported". */
  @Override
  public long getSparseSize() {
    return -1;
  }

  @Override
  public MappedByteBuffer map(int size) {
    throw new UnsupportedOperationException("writes to a mapping would go unseen by the cache");
  }

  @Override
  public void force() throws IOException {
    force(false);
  }

  @Override
  public void force(boolean metadata) throws IOException {
    file.force(metadata);
  }

  @Override
  public long size() throws IOException {
    return file.size();
  }

  @Override
  public void clear() throws IOException {
    cursorLock.lock();
    try {
      file.truncate(0);
      cursor = 0;
    } finally {
      cursorLock.unlock();
    }
  }

  @Override
  public void close() throws IOException {
    file.close();
  }
}
