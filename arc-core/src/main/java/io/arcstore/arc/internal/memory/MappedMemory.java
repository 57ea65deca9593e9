package io.arcstore.arc.internal.memory;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedByInterruptException;
import java.nio.channels.FileChannel.MapMode;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Anonymous memory, made by mapping an unlinked sparse file privately. Nothing is ever written to
 * the file. A page costs nothing until it is touched, the JVM's cap on direct buffers does not
 * apply, and truncating the file returns pages to the system at once.
 */
final class MappedMemory implements Memory {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final int INTERRUPTED_ATTEMPTS = 100;
  private static final int NOWHERE = Integer.MAX_VALUE;

  private final RandomAccessFile file;
  private final ByteBuffer buffer;

  /** The kernel reads ahead of a first touch, and only the end of the file stops it. */
  @GuardedBy("this")
  private int fileLength;

  /** Where the pages start that have been given up and not yet returned, or {@link #NOWHERE}. */
  @GuardedBy("this")
  private int unwantedFrom = NOWHERE;

  private MappedMemory(RandomAccessFile file, ByteBuffer buffer) {
    this.file = file;
    this.buffer = buffer;
  }

  /** Maps {@code bytes} from a file in {@code folder}, which is deleted at once. */
  static MappedMemory create(Path folder, int bytes) throws IOException {
    // Mapping goes through a channel, which an interrupt closes.
    boolean interrupted = false;
    try {
      for (int attempt = 1; ; attempt++) {
        interrupted |= Thread.interrupted();
        try {
          return map(folder, bytes);
        } catch (ClosedByInterruptException e) {
          if (attempt == INTERRUPTED_ATTEMPTS) {
            throw e;
          }
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private static MappedMemory map(Path folder, int bytes) throws IOException {
    Path path = Files.createTempFile(folder, "arcstore-", ".memory");
    RandomAccessFile file;
    try {
      file = new RandomAccessFile(path.toFile(), "rw");
    } finally {
      Files.deleteIfExists(path);
    }
    try {
      file.setLength(bytes);
      ByteBuffer buffer = file.getChannel().map(MapMode.PRIVATE, 0, bytes);
      file.setLength(0);
      return new MappedMemory(file, buffer);
    } catch (IOException e) {
      file.close();
      throw e;
    }
  }

  @Override
  public ByteBuffer buffer() {
    return buffer;
  }

  @Override
  public boolean isPaged() {
    return true;
  }

  @Override
  public synchronized void commit(int bytes) throws IOException {
    returnUnwanted();
    if (bytes > fileLength) {
      long doubled = Memory.roundUpToPage(Math.max(bytes, 2L * fileLength));
      setFileLength((int) Math.min(buffer.capacity(), doubled));
    }
  }

  @Override
  public synchronized void releaseFrom(int offset) {
    unwantedFrom = Math.min(unwantedFrom, offset);
    DeferredRelease.run(this::returnUnwanted);
  }

  /** Returns all pages. The addresses stay mapped until the last view of them is collected. */
  @Override
  public synchronized void close() {
    unwantedFrom = 0;
    returnUnwanted();
    try {
      file.close();
    } catch (IOException e) {
      LOG.log(Level.WARNING, "cannot close the file behind cache memory", e);
    }
  }

  /**
   * The file is extended again, so that a view kept past its pin reads zeros and does not fault.
   */
  private synchronized void returnUnwanted() {
    int length = fileLength;
    int offset = unwantedFrom;
    unwantedFrom = NOWHERE;
    try {
      if (offset < length) {
        setFileLength(offset);
        setFileLength(length);
      }
    } catch (IOException e) {
      LOG.log(Level.WARNING, "cannot return cache memory to the system", e);
    }
  }

  @GuardedBy("this")
  private void setFileLength(int length) throws IOException {
    file.setLength(length);
    fileLength = length;
  }
}
