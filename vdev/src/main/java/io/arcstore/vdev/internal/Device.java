package io.arcstore.vdev.internal;

import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * A file or block device that one cache or tier owns, locked against any second user in this
 * process or another. {@link #write} bypasses the page cache where it can, and takes only positions
 * and lengths that are multiples of {@link #ALIGNMENT}.
 */
public interface Device extends Vdev {

  /**
   * Writes a few bytes at any position through the page cache, which costs microseconds. Meant for
   * journals, in a part of the device that {@link #write} leaves alone.
   */
  void writeBuffered(ByteBuffer source, long position) throws IOException;

  /** Returns whether this is a block device, whose size is fixed. */
  boolean isBlockDevice();

  /**
   * Takes the device for our own: makes a file private to its owner and exactly {@code size} bytes
   * long. Until this call or a write, opening a device has changed nothing in an existing file.
   *
   * @throws IOException if the block device, or the file system's free space, is too small
   */
  void claim(long size) throws IOException;

  /**
   * Allocates every hole of a claimed file and syncs it, so that later writes cannot run out of
   * space. No byte changes, even if the power fails meanwhile. It reads the whole file, and must
   * not run beside a write. A copy-on-write file system may still need new space for an overwrite.
   *
   * @throws IOException if the file system has too little room
   */
  default void reserve() throws IOException {}

  /** Returns whether the path that it was opened by still leads to this very file. */
  default boolean isLinked() throws IOException {
    return true;
  }
}
