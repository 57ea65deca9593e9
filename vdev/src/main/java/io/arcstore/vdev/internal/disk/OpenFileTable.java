package io.arcstore.vdev.internal.disk;

import io.arcstore.vdev.internal.FileId;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * An origin's open files, by their volume and inode numbers.
 *
 * <p>Two different files can have the same numbers: on a FUSE file system that repeats them, or
 * after a volume was swapped. The one that is opened later gets a made-up volume number, so that
 * ids stay unique. No volume has that number, so that file's stamps are never trusted.
 */
final class OpenFileTable {
  private final Map<FileId, List<DiskFile>> files = new ConcurrentHashMap<>();

  /** Returns the open files that have the same numbers as this one. The list never changes. */
  List<DiskFile> candidates(FileStatus status) {
    return files.getOrDefault(status.stamp().id(), List.of());
  }

  @Nullable DiskFile find(@Nullable FileStatus status) throws IOException {
    return status == null ? null : find(status, candidates(status));
  }

  static @Nullable DiskFile find(FileStatus status, List<DiskFile> candidates) throws IOException {
    for (DiskFile file : candidates) {
      if (file.identity.matches(status)) {
        return file;
      }
    }
    return null;
  }

  /** Returns the id of a file that is none of {@code candidates}. */
  static FileId unusedId(FileStatus status, List<DiskFile> candidates) {
    FileId id = status.stamp().id();
    List<FileId> used = candidates.stream().map(DiskFile::id).toList();
    while (used.contains(id)) {
      id = new FileId(Volumes.hash(id.volume() + " " + status.path()), id.inode());
    }
    return id;
  }

  /** Adds a file, unless the candidates have changed since the caller examined them. */
  boolean tryAdd(DiskFile file, List<DiskFile> candidates) {
    List<DiskFile> more = Stream.concat(candidates.stream(), Stream.of(file)).toList();
    return candidates.isEmpty()
        ? files.putIfAbsent(file.identity.numbers, more) == null
        : files.replace(file.identity.numbers, candidates, more);
  }

  void remove(DiskFile file) {
    files.computeIfPresent(
        file.identity.numbers,
        (numbers, all) -> {
          List<DiskFile> rest = all.stream().filter(other -> !other.equals(file)).toList();
          return rest.isEmpty() ? null : rest;
        });
  }

  Stream<DiskFile> all() {
    return files.values().stream().flatMap(List::stream);
  }
}
