package io.arcstore.vdev.internal.disk;

import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import java.nio.file.Path;

/**
 * What {@code stat} said of the regular file at a path.
 *
 * @param stamp has the file's own volume and inode numbers, which another open file may share
 */
record FileStatus(Path path, Volume volume, FileStamp stamp, int links) {

  FileStamp stampAs(FileId id) {
    return new FileStamp(id, stamp.size(), stamp.modified(), stamp.changed());
  }
}
