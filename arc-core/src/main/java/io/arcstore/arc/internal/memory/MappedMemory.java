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
import java.util.List;

/**
 * Anonymous memory, had by mapping an unlinked sparse file privately. A page costs nothing until it
 * is written, the JVM's cap on direct buffers does not apply, and truncating the file returns pages
 * to the system at once, where a direct buffer would wait for the garbage collector.
 */
final class MappedMemory implements AutoCloseable {
  static final int PAGE = 4096;

  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final int INTERRUPTED_ATTEMPTS = 100;

  private final RandomAccessFile file;
  private final ByteBuffer buffer;

  /** The file's length. The kernel reads ahead of a first touch, and this is all that stops it. */
  private int reached;

  private MappedMemory(RandomAccessFile file, ByteBuffer buffer) {
    this.file = file;
    this.buffer = buffer;
  }

  /** Maps {@code bytes} of zeros, none of which may be touched before {@link #reach}. */
  static MappedMemory create(int bytes) throws IOException {
    // Mapping goes through a channel, which an interrupt closes.
    boolean interrupted = false;
    try {
      for (int attempt = 1; ; attempt++) {
        interrupted |= Thread.interrupted();
        try {
          return map(bytes);
        } catch (ClosedByInterruptException e) {
          if (attempt == INTERRUPTED_ATTEMPTS) {
            throw e;
          }
        }
      }
    } catch (IOException e) {
      throw new IOException(
          "cannot map cache memory from a file in "
              + Folder.CHOSEN.path
              + " (java.io.tmpdir): "
              + e,
          e);
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private static MappedMemory map(int bytes) throws IOException {
    Folder folder = Folder.CHOSEN;
    if (folder.inMemory && Files.getFileStore(folder.path).getUsableSpace() < bytes) {
      throw new IOException("no space left there");
    }
    Path path = Files.createTempFile(folder.path, "arcstore-", ".memory");
    RandomAccessFile file;
    try {
      file = new RandomAccessFile(path.toFile(), "rw");
    } finally {
      Files.delete(path);
    }
    try {
      file.setLength(bytes);
      // A private page of a tmpfs file would be held twice: the file's and our copy.
      MapMode mode = folder.inMemory ? MapMode.READ_WRITE : MapMode.PRIVATE;
      ByteBuffer buffer = file.getChannel().map(mode, 0, bytes);
      file.setLength(0);
      return new MappedMemory(file, buffer);
    } catch (IOException e) {
      file.close();
      throw e;
    }
  }

  static long roundUpToPage(long bytes) {
    return (bytes + PAGE - 1) & -PAGE;
  }

  ByteBuffer buffer() {
    return buffer;
  }

  /** Makes the first {@code bytes} safe to touch, for good. */
  void reach(int bytes) throws IOException {
    if (bytes > reached) {
      int length = (int) Math.min(buffer.capacity(), roundUpToPage(Math.max(bytes, 2L * reached)));
      file.setLength(length);
      reached = length;
    }
  }

  /**
   * Returns the pages from {@code offset} on to the system; they read as zeros afterwards. No
   * thread may touch them during the call, or it gets an {@link InternalError}.
   */
  void releaseFrom(int offset) {
    try {
      file.setLength(offset);
      file.setLength(reached);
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

  /** Where the files are made. Nothing is ever written to its disk. */
  private record Folder(Path path, boolean inMemory) {
    static final Folder CHOSEN = choose();

    private static Folder choose() {
      Path temporary = Path.of(System.getProperty("java.io.tmpdir"));
      Folder fallback = null;
      for (Path path : List.of(temporary, Path.of("/var/tmp"), Path.of("/dev/shm"))) {
        if (Files.isDirectory(path) && Files.isWritable(path)) {
          if (!isInMemory(path)) {
            return new Folder(path, false);
          }
          fallback = fallback == null ? new Folder(path, true) : fallback;
        }
      }
      return fallback == null ? new Folder(temporary, false) : fallback;
    }

    private static boolean isInMemory(Path path) {
      try {
        return Files.getFileStore(path).type().equals("tmpfs");
      } catch (IOException e) {
        LOG.log(Level.DEBUG, "cannot tell the file system of " + path, e);
        return false;
      }
    }
  }
}
