package io.arcstore;

import io.arcstore.arc.CacheFullException;
import io.arcstore.arc.EditedBlock;
import io.arcstore.arc.PinnedBlock;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileLock;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * An open file of a {@link Pool}, safe for many threads. All handles to one file, under any name,
 * share its cached blocks. A read sees each block either before or after a write, never between.
 *
 * <p>Misuse throws what a {@code FileChannel} throws: {@code ClosedChannelException}, {@code
 * NonReadableChannelException}, {@code NonWritableChannelException}, and {@code
 * IllegalArgumentException} for a negative position. Only arcstore implements this interface.
 */
public interface PoolFile extends Closeable {

  /**
   * Fills {@code target} from {@code position}, stopping short only at the end of the file.
   *
   * @return the bytes read, or -1 if {@code target} has room and the position is at or past the end
   */
  int read(ByteBuffer target, long position) throws IOException;

  /** Reads as {@link #read} does, and classes the blocks that it loads as metadata. */
  int readMetadata(ByteBuffer target, long position) throws IOException;

  /**
   * Reads on a background thread, or on the caller's when too many reads are waiting. Leave {@code
   * target} alone until the result is there.
   */
  CompletableFuture<Integer> readAsync(ByteBuffer target, long position);

  /** Writes all of {@code source}. On return the operating system has the bytes. */
  void write(ByteBuffer source, long position) throws IOException;

  /** Writes all of {@code source} at the end of the file, as one step, and returns the new size. */
  long append(ByteBuffer source) throws IOException;

  /**
   * Pins the block that holds {@code position}. That byte is at index {@code position %
   * recordSize()} of the block.
   *
   * @throws EOFException if the position is at or past the end
   * @throws CacheFullException if other pins leave no room
   */
  PinnedBlock pin(long position) throws IOException;

  /**
   * Takes a copy of the block that holds {@code position} to change it, and drops its L2ARC copy.
   *
   * @throws EOFException if the position is at or past the end
   * @throws CacheFullException if pins leave no room
   */
  EditedBlock edit(long position) throws IOException;

  /** Starts to load a range into RAM, up to {@code dmu_prefetch_max} bytes of it. A hint. */
  void prefetch(long position, long length) throws IOException;

  /**
   * Copies a range into the L2ARC with large sequential reads, leaving RAM as it is. Stops when the
   * devices, the index's share of RAM or the wear budget are used up.
   *
   * @return the bytes of the range that it added
   */
  long warm(long position, long length) throws IOException;

  /**
   * Moves a range between the write-back tier and the origin.
   *
   * @throws IllegalStateException if the pool has no {@code tier_device}
   */
  void migrate(Migration migration, long position, long length) throws IOException;

  /** Returns the file's length. */
  long size() throws IOException;

  /** Shortens the file. A size at or past the end changes nothing. */
  void truncate(long size) throws IOException;

  /** Returns once the disk has every write to this file; with {@code metadata}, its times too. */
  void force(boolean metadata) throws IOException;

  /**
   * Locks a range against other processes as {@code FileChannel.tryLock} does, until the lock is
   * released or this handle is closed. The lock's {@code channel()} is null.
   *
   * @return the lock, or null if another process holds the range
   */
  @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException;

  /** Returns the size of this file's blocks. */
  int recordSize();

  /** Returns whether neither this handle nor its pool has been closed. */
  boolean isOpen();

  /** What {@link #migrate} does. */
  enum Migration {
    /** Copies blocks from the origin to the tier. */
    PROMOTE,
    /** Writes dirty blocks back to the origin, and keeps them on the tier. */
    FLUSH,
    /** Flushes blocks, then removes those that were not touched meanwhile. */
    EVICT
  }
}
