package io.arcstore.nio.internal;

import io.arcstore.vdev.internal.FileNames;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.Objects;

/** The entries of an origin directory, as paths of the mount. */
final class ArcDirectoryStream implements DirectoryStream<Path> {
  /** The write-back tier's own file, which a store must neither trip over nor clean away. */
  private static final String TIER_MARKER = ".arcstore-tier-dirty";

  private final ArcPath directory;
  private final DirectoryStream<Path> entries;

  @SuppressWarnings("StreamResourceLeak") // Closed by close().
  private ArcDirectoryStream(ArcPath directory, MountLocation location, Filter<? super Path> filter)
      throws IOException {
    this.directory = directory;
    this.entries =
        Files.newDirectoryStream(
            location.origin(),
            entry ->
                !(location.name().isEmpty() && entry.endsWith(TIER_MARKER))
                    && filter.accept(inMount(entry)));
  }

  static DirectoryStream<Path> open(ArcPath directory, Filter<? super Path> filter)
      throws IOException {
    Objects.requireNonNull(filter);
    MountLocation location = MountLocation.of(directory);
    // The JDK would find this out by opening the file, and so release its locks.
    if (!Files.isDirectory(location.origin()) && Files.exists(location.origin())) {
      throw new NotDirectoryException(directory.toString());
    }
    return location.mount().track(new ArcDirectoryStream(directory, location, filter));
  }

  private Path inMount(Path entry) {
    return directory.resolve(FileNames.spell(entry.getFileName()));
  }

  @Override
  public Iterator<Path> iterator() {
    Iterator<Path> iterator = entries.iterator();
    return new Iterator<>() {
      @Override
      public boolean hasNext() {
        return iterator.hasNext();
      }

      @Override
      public Path next() {
        return inMount(iterator.next());
      }
    };
  }

  @Override
  public void close() throws IOException {
    directory.getFileSystem().forget(this);
    entries.close();
  }
}
