package io.arcstore.mapdb;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.mapdb.DBException;
import org.mapdb.DataIO;
import org.mapdb.DataInput2;
import org.mapdb.volume.Volume;

/** One of MapDB's files, read and written through a channel of a mount. Numbers are big-endian. */
final class MountedVolume extends Volume {
  private static final long LOCK_PAUSE_MILLIS = 100;
  private static final int MAX_ZEROS = 1 << 20;
  private static final int SIX_BYTES = 6;

  private final Path path;
  private final File plainFile;
  private final FileChannel channel;
  private final boolean readOnly;
  private final long increment;

  /** Held to change the length, so that the byte which extends the file overwrites no data. */
  private final ReentrantLock resizeLock = new ReentrantLock();

  private volatile @Nullable FileLock fileLock;

  private MountedVolume(Path path, File plainFile, boolean readOnly, int sliceShift)
      throws IOException {
    this.path = path;
    this.plainFile = plainFile;
    this.readOnly = readOnly;
    this.increment = 1L << sliceShift;
    this.channel = readOnly ? FileChannel.open(path) : FileChannel.open(path, CREATE, READ, WRITE);
  }

  static Volume open(
      Path path,
      File plainFile,
      boolean readOnly,
      long lockWaitMillis,
      int sliceShift,
      long initialSize) {
    MountedVolume volume;
    try {
      volume = new MountedVolume(path, plainFile, readOnly, sliceShift);
    } catch (IOException e) {
      throw failure(plainFile, e);
    }
    try {
      if (!readOnly) {
        if (lockWaitMillis >= 0) {
          volume.fileLock = volume.lock(lockWaitMillis);
        }
        volume.ensureAvailable(initialSize);
      }
      return volume;
    } catch (RuntimeException e) {
      try (volume) {
        throw e;
      }
    }
  }

  private FileLock lock(long waitMillis) {
    for (long left = waitMillis; ; left -= LOCK_PAUSE_MILLIS) {
      OverlappingFileLockException heldInThisProcess = null;
      try {
        FileLock lock = channel.tryLock();
        if (lock != null) {
          return lock;
        }
      } catch (OverlappingFileLockException e) {
        heldInThisProcess = e;
      } catch (IOException e) {
        throw failure(plainFile, e);
      }
      if (left <= 0) {
        throw new DBException.FileLocked(plainFile.toPath(), heldInThisProcess);
      }
      try {
        Thread.sleep(Math.min(left, LOCK_PAUSE_MILLIS));
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        throw new DBException.Interrupted(e);
      }
    }
  }

  private static DBException failure(File file, IOException cause) {
    return cause instanceof ClosedChannelException
        ? new DBException.VolumeClosed(file + " or its mount is closed", cause)
        : new DBException.VolumeIOError(file + ": " + cause, cause);
  }

  /** Fills the buffer in one call: a mount's read is short only at the end of the file. */
  private ByteBuffer read(long offset, ByteBuffer target) {
    try {
      channel.read(target, offset);
    } catch (IOException e) {
      throw failure(plainFile, e);
    }
    if (target.hasRemaining()) {
      throw new DBException.VolumeEOF(plainFile + " ends within the read at offset " + offset);
    }
    return target;
  }

  @Override
  public byte getByte(long offset) {
    return read(offset, ByteBuffer.allocate(1)).get(0);
  }

  @Override
  public int getUnsignedShort(long offset) {
    return read(offset, ByteBuffer.allocate(Character.BYTES)).getChar(0);
  }

  @Override
  public int getInt(long offset) {
    return read(offset, ByteBuffer.allocate(Integer.BYTES)).getInt(0);
  }

  @Override
  public long getSixLong(long offset) {
    ByteBuffer lowBytes = ByteBuffer.allocate(Long.BYTES).position(Long.BYTES - SIX_BYTES);
    return read(offset, lowBytes).getLong(0);
  }

  @Override
  public long getLong(long offset) {
    return read(offset, ByteBuffer.allocate(Long.BYTES)).getLong(0);
  }

  @Override
  public void getData(long offset, byte[] bytes, int start, int size) {
    read(offset, ByteBuffer.wrap(bytes, start, size));
  }

  @Override
  public DataInput2 getDataInput(long offset, int size) {
    return new DataInput2.ByteArray(read(offset, ByteBuffer.allocate(size)).array());
  }

  /** Writes the buffer in one call: a mount's write is never short. */
  @Override
  public void putData(long offset, ByteBuffer source) {
    try {
      channel.write(source, offset);
    } catch (IOException e) {
      throw failure(plainFile, e);
    }
  }

  @Override
  public void putData(long offset, byte[] bytes, int start, int size) {
    putData(offset, ByteBuffer.wrap(bytes, start, size));
  }

  @Override
  public void putByte(long offset, byte value) {
    putData(offset, ByteBuffer.allocate(1).put(0, value));
  }

  @Override
  public void putUnsignedShort(long offset, int value) {
    putData(offset, ByteBuffer.allocate(Character.BYTES).putChar(0, (char) value));
  }

  @Override
  public void putInt(long offset, int value) {
    putData(offset, ByteBuffer.allocate(Integer.BYTES).putInt(0, value));
  }

  @Override
  public void putSixLong(long offset, long value) {
    if (value >>> (SIX_BYTES * Byte.SIZE) != 0) {
      throw new DBException.DataCorruption(value + " does not fit in six bytes");
    }
    ByteBuffer allBytes = ByteBuffer.allocate(Long.BYTES).putLong(0, value);
    putData(offset, allBytes.position(Long.BYTES - SIX_BYTES));
  }

  @Override
  public void putLong(long offset, long value) {
    putData(offset, ByteBuffer.allocate(Long.BYTES).putLong(0, value));
  }

  @Override
  public void clear(long start, long end) {
    ByteBuffer zeros = ByteBuffer.allocate((int) Math.max(0, Math.min(end - start, MAX_ZEROS)));
    for (long offset = start; offset < end; offset += MAX_ZEROS) {
      putData(offset, zeros.clear().limit((int) Math.min(end - offset, MAX_ZEROS)));
    }
  }

  /** Extends the file to a whole number of increments, which MapDB's mapped volume relies on. */
  @Override
  public void ensureAvailable(long offset) {
    long wanted = DataIO.roundUp(offset, increment);
    if (wanted > length()) {
      resizeLock.lock();
      try {
        if (wanted > length()) {
          putByte(wanted - 1, (byte) 0);
        }
      } finally {
        resizeLock.unlock();
      }
    }
  }

  @Override
  public void truncate(long size) {
    resizeLock.lock();
    try {
      channel.truncate(size);
    } catch (IOException e) {
      throw failure(plainFile, e);
    } finally {
      resizeLock.unlock();
    }
  }

  @Override
  public long length() {
    try {
      return channel.size();
    } catch (IOException e) {
      throw failure(plainFile, e);
    }
  }

  @Override
  public void sync() {
    try {
      channel.force(true);
    } catch (IOException e) {
      throw failure(plainFile, e);
    }
  }

  @Override
  public void close() {
    closed.set(true);
    try {
      channel.close();
    } catch (IOException e) {
      throw failure(plainFile, e);
    }
  }

  /** Deletes through the mount, so that the cache and the write-back tier know of it. */
  @Override
  public void deleteFile() {
    try {
      Files.deleteIfExists(path);
    } catch (IOException e) {
      throw failure(plainFile, e);
    }
  }

  @Override
  public File getFile() {
    return plainFile;
  }

  @Override
  public boolean getFileLocked() {
    FileLock lock = fileLock;
    return lock != null && lock.isValid();
  }

  @Override
  public boolean isReadOnly() {
    return readOnly;
  }

  @Override
  public boolean isSliced() {
    return false;
  }

  @Override
  public int sliceSize() {
    return -1;
  }
}
