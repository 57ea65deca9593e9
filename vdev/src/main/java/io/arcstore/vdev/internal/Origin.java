package io.arcstore.vdev.internal;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.CopyOption;
import java.nio.file.OpenOption;
import java.nio.file.attribute.FileAttribute;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A directory of files. Names are relative to it, normalized, and separated by {@code /}; the empty
 * name is the directory itself. {@link FileNames} spells them. Failures are the exceptions that
 * {@link java.nio.file.Files} throws.
 */
public interface Origin extends Closeable {

  /** Returns a number that tells this directory from others, and is the same after a reboot. */
  long id();

  /**
   * Opens a regular file. While a file is open, opening it again under any name returns the same
   * object and shares its descriptors, since closing a spare one would drop the process's locks.
   * Each call is matched by one {@code close}.
   *
   * @param options of these only READ, WRITE, CREATE, CREATE_NEW and NOFOLLOW_LINKS count
   */
  OriginFile open(String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException;

  /**
   * Returns the stamp of the regular file of this name, or null if the name is missing, a directory
   * or a symbolic link.
   */
  @Nullable FileStamp stamp(String name) throws IOException;

  /**
   * Returns how long it is until {@code stamp} is proof: until any further change to its file, by
   * anyone, is certain to give another stamp. That is 0 once the file system's clock has ticked,
   * and {@link Long#MAX_VALUE} on a volume whose stamps are not trusted.
   */
  long nanosUntilProof(FileStamp stamp);

  /**
   * Returns whether this file's volume keeps inode numbers over a remount. If it does not, the id
   * means nothing once the file is closed, and only the name tells which file is which. Ask with an
   * id from this run: the answer is false for a volume on which no file has been seen yet.
   */
  default boolean hasLastingIds(FileId file) {
    return true;
  }

  /** Returns how many names the file of this name has, following no link; 1 where unknown. */
  int linkCount(String name) throws IOException;

  /** Deletes a file, link or empty directory. An open file stays usable. */
  void delete(String name) throws IOException;

  /** Renames a file or directory as {@code Files.move} does. Open files stay usable. */
  void move(String from, String to, CopyOption... options) throws IOException;

  /** Makes the entries of a directory outlive a power cut. */
  void forceDirectory(String name) throws IOException;
}
