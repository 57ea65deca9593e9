package io.arcstore.arc.internal.memory;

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

  private final RandomAccessFile file;
  private final ByteBuffer buffer;

  /** The kernel reads ahead of a first touch, and only the end of the file stops it. */
  private int fileLength;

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
  public void commit(int bytes) throws IOException {
    if (bytes > fileLength) {
      long doubled = Memory.roundUpToPage(Math.max(bytes, 2L * fileLength));
      setFileLength((int) Math.min(buffer.capacity(), doubled));
    }
  }

  /**
   * The file is extended again, so that a view kept past its pin reads zeros and does not fault.
   */
  @Override
  public void releaseFrom(int offset) {
    int length = fileLength;
    try {
      setFileLength(Math.min(offset, length));
      setFileLength(length);
    } catch (IOException e) {
      LOG.log(Level.WARNING, "cannot return cache memory to the system", e);
    }
  }

  /** Returns all pages. The addresses stay mapped until the last view of them is collected. */
  @Override
  public void close() {
    releaseFrom(0);
    try {
      file.close();
    } catch (IOException e) {
      LOG.log(Level.WARNING, "cannot close the file behind cache memory", e);
    }
  }

  private void setFileLength(int length) throws IOException {
    file.setLength(length);
    fileLength = length;
  }
}
