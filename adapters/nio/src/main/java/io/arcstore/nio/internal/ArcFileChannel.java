package io.arcstore.nio.internal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.PoolFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.WritableByteChannel;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * A {@link PoolFile} with a position. Positional calls take no lock here.
 *
 * <p>Channels never share a {@code PoolFile}: the pool reports a failed fsync once to each handle,
 * as Linux does to each open file. Only {@link ArenaMapOverride} subclasses this class.
 */
non-sealed class ArcFileChannel extends MountChannel {
  private static final int TRANSFER_BYTES = 128 << 10;
  private static final int MAX_GATHERED_BYTES = 1 << 20;

  /** Java 21 changed the contract of {@code transferFrom} at a position past the end. */
  private static final boolean TRANSFERS_PAST_END = Runtime.version().feature() >= 21;

  private final PoolFile file;
  private final Object fileKey;
  private final boolean append;
  private final ReentrantLock cursorLock = new ReentrantLock();

  @GuardedBy("cursorLock")
  private long cursor;

  ArcFileChannel(
      MountLocation location,
      PoolFile file,
      Object fileKey,
      boolean readable,
      boolean writable,
      boolean append) {
    super(location, readable, writable);
    this.file = file;
    this.fileKey = fileKey;
    this.append = append;
  }

  /** The hit path. The pool checks the position, the access and that the file is open. */
  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    if (target.isReadOnly()) {
      ensureReadable();
      throw new IllegalArgumentException("Read-only buffer");
    }
    return file.read(target, position);
  }

  @Override
  public int read(ByteBuffer target) throws IOException {
    cursorLock.lock();
    try {
      int count = read(target, cursor);
      cursor += Math.max(count, 0);
      return count;
    } finally {
      cursorLock.unlock();
    }
  }

  @Override
  public long read(ByteBuffer[] targets, int offset, int length) throws IOException {
    List<ByteBuffer> buffers = slice(targets, offset, length);
    ensureReadable();
    if (buffers.stream().anyMatch(ByteBuffer::isReadOnly)) {
      throw new IllegalArgumentException("Read-only buffer");
    }
    cursorLock.lock();
    try {
      long total = 0;
      for (ByteBuffer buffer : buffers) {
        int count = read(buffer);
        if (count < 0) {
          return total == 0 ? -1 : total;
        }
        total += count;
        if (buffer.hasRemaining()) {
          break;
        }
      }
      return total;
    } finally {
      cursorLock.unlock();
    }
  }

  /** In append mode this appends whatever the position, as it does on Linux. */
  @Override
  public int write(ByteBuffer source, long position) throws IOException {
    int count = source.remaining();
    requireNotNegative(position, "position");
    if (append) {
      file.append(source);
    } else {
      file.write(source, position);
    }
    return count;
  }

  @Override
  public int write(ByteBuffer source) throws IOException {
    cursorLock.lock();
    try {
      int count = write(source, cursor);
      cursor += count;
      return count;
    } finally {
      cursorLock.unlock();
    }
  }

  @Override
  public long write(ByteBuffer[] sources, int offset, int length) throws IOException {
    List<ByteBuffer> buffers = slice(sources, offset, length);
    ensureWritable();
    long total = buffers.stream().mapToLong(ByteBuffer::remaining).sum();
    if (buffers.size() > 1 && total <= MAX_GATHERED_BYTES) {
      // One write, so that no other appender comes between a record's header and its body.
      ByteBuffer gathered = ByteBuffer.allocate((int) total);
      buffers.forEach(buffer -> gathered.put(buffer.duplicate()));
      int count = write(gathered.flip());
      buffers.forEach(buffer -> buffer.position(buffer.limit()));
      return count;
    }
    cursorLock.lock();
    try {
      long written = 0;
      for (ByteBuffer buffer : buffers) {
        written += write(buffer);
      }
      return written;
    } finally {
      cursorLock.unlock();
    }
  }

  private static List<ByteBuffer> slice(ByteBuffer[] buffers, int offset, int length) {
    Objects.checkFromIndexSize(offset, length, buffers.length);
    return Arrays.asList(buffers).subList(offset, offset + length);
  }

  @Override
  public long position() throws IOException {
    ensureOpen();
    cursorLock.lock();
    try {
      return append ? file.size() : cursor;
    } finally {
      cursorLock.unlock();
    }
  }

  @Override
  public FileChannel position(long position) throws IOException {
    ensureOpen();
    requireNotNegative(position, "position");
    cursorLock.lock();
    try {
      cursor = position;
      return this;
    } finally {
      cursorLock.unlock();
    }
  }

  @Override
  public long size() throws IOException {
    return file.size();
  }

  @Override
  public FileChannel truncate(long size) throws IOException {
    ensureOpen();
    requireNotNegative(size, "size");
    cursorLock.lock();
    try {
      file.truncate(size);
      cursor = Math.min(cursor, size);
      return this;
    } finally {
      cursorLock.unlock();
    }
  }

  @Override
  public void force(boolean metadata) throws IOException {
    file.force(metadata);
  }

  @Override
  public long transferTo(long position, long count, WritableByteChannel target) throws IOException {
    if (!target.isOpen()) {
      throw new ClosedChannelException();
    }
    ensureReadable();
    if (target instanceof MountChannel ours) {
      ours.requireWriteAccess();
    }
    requireNotNegative(position, "position");
    requireNotNegative(count, "count");
    long wanted = Math.min(count, Math.max(0, size() - position));
    ByteBuffer buffer = ByteBuffer.allocate((int) Math.min(wanted, TRANSFER_BYTES));
    long done = 0;
    while (done < wanted) {
      buffer.clear().limit((int) Math.min(wanted - done, buffer.capacity()));
      if (file.read(buffer, position + done) < 0) {
        break;
      }
      done += target.write(buffer.flip());
      if (buffer.hasRemaining()) {
        break; // A non-blocking target is full.
      }
    }
    return done;
  }

  @Override
  public long transferFrom(ReadableByteChannel source, long position, long count)
      throws IOException {
    if (!source.isOpen()) {
      throw new ClosedChannelException();
    }
    ensureOpen();
    if (source instanceof MountChannel ours) {
      ours.requireReadAccess();
    }
    requireWriteAccess();
    requireNotNegative(position, "position");
    requireNotNegative(count, "count");
    if (!TRANSFERS_PAST_END && position > size()) {
      return 0;
    }
    long wanted = count;
    if (source instanceof ArcFileChannel ours) {
      // It may be this very file, whose end would otherwise keep moving away.
      wanted = Math.min(count, Math.max(0, ours.size() - ours.position()));
    }
    ByteBuffer buffer = ByteBuffer.allocate((int) Math.min(wanted, TRANSFER_BYTES));
    long done = 0;
    while (done < wanted) {
      buffer.clear().limit((int) Math.min(wanted - done, buffer.capacity()));
      if (source.read(buffer) <= 0) {
        break;
      }
      done += write(buffer.flip(), position + done);
    }
    return done;
  }

  @Override
  public @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException {
    ensureOpen();
    FileLock held = location.mount().locks().tryLock(file, fileKey, position, size, shared);
    return held == null ? null : new ArcFileLock(this, held);
  }

  @Override
  protected void implCloseChannel() throws IOException {
    try {
      file.close();
    } finally {
      location.mount().locks().forgetReleased(fileKey);
      location.mount().forget(this);
    }
  }
}
