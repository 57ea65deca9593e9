package io.arcstore.vdev.internal.disk;

import static java.nio.file.StandardOpenOption.READ;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The names of one open file, and the test of whether a path leads to it. Java cannot {@code fstat}
 * a descriptor, so equal volume and inode numbers need further evidence:
 *
 * <ul>
 *   <li>While the file has a descriptor, the device number must match too. Nobody else can get that
 *       pair of numbers, if the volume's inodes are stable.
 *   <li>If they are not (FUSE may repeat them), the path must be one of our names, or look like a
 *       hard link to one. Such a file is never parked.
 *   <li>A parked file holds neither number, so its size must be unchanged, and either its ctime or
 *       its first and last bytes.
 * </ul>
 */
final class FileIdentity {
  private static final int SAMPLE_BYTES = 4096;

  /** How the file looked when its last descriptor was closed. */
  private record Parked(FileStamp stamp, long sample) {}

  /** The volume and inode numbers. */
  final FileId numbers;

  /** The file's lock. Every field below is written under it, and may be read without. */
  final ReentrantLock lock = new ReentrantLock();

  private final RootDirectory root;
  private volatile List<Path> names;
  private volatile Volume volume;
  private volatile @Nullable Parked parked;
  private volatile boolean superseded;

  /** We removed a name while the file had others, which we may never have seen. */
  private volatile boolean unlinkedWithLinksLeft;

  FileIdentity(RootDirectory root, FileStatus status) {
    this.root = root;
    numbers = status.stamp().id();
    names = List.of(status.path());
    volume = status.volume();
  }

  Volume volume() {
    return volume;
  }

  boolean isNative() {
    return root.isNative();
  }

  boolean hasNameUnder(Path directory) {
    return names.stream().anyMatch(name -> name.startsWith(directory));
  }

  /** Returns the status by a name that still leads here. Exact only under the lock. */
  @Nullable FileStatus status() throws IOException {
    for (Path name : names) {
      FileStatus status = root.status(name);
      if (status != null && matches(status)) {
        return status;
      }
    }
    return null;
  }

  /** Returns whether that is the status of this very file. */
  boolean matches(FileStatus status) throws IOException {
    if (superseded || !status.stamp().id().equals(numbers)) {
      return false;
    }
    Parked before = parked;
    if (before == null) {
      return status.volume().device == volume.device
          && (volume.hasStableInodes || names.contains(status.path()) || isOtherName(status));
    }
    return (status.stamp().size() == before.stamp.size()
            && status.stamp().changed() == before.stamp.changed())
        || matchesParked(status.path());
  }

  /**
   * Looks again under the lock, since we may have written or moved the file after the caller
   * looked, and since closing the sample's descriptor would drop a reopened file's locks.
   */
  private boolean matchesParked(Path path) throws IOException {
    lock.lock();
    try {
      FileStatus status = root.status(path);
      Parked before = parked;
      if (status == null || superseded || !status.stamp().id().equals(numbers)) {
        return false;
      }
      if (before == null) {
        return matches(status);
      }
      boolean same =
          status.stamp().size() == before.stamp.size() && sampleOf(status) == before.sample;
      if (same) {
        parked = new Parked(status.stamp(), before.sample);
      }
      return same;
    } finally {
      lock.unlock();
    }
  }

  /** Recognizes a hard link, or one of our names in another letter case. */
  private boolean isOtherName(FileStatus status) throws IOException {
    String spelling = status.path().toString();
    if (status.links() < 2
        && !unlinkedWithLinksLeft
        && names.stream().noneMatch(name -> name.toString().equalsIgnoreCase(spelling))) {
      return false;
    }
    // Our own writes may be changing the file, so it is examined before and after the other.
    FileStatus before = status();
    FileStatus other = root.status(status.path());
    FileStatus after = status();
    if (before == null || other == null || after == null) {
      return unlinkedWithLinksLeft;
    }
    return isBetween(before.stamp().size(), other.stamp().size(), after.stamp().size())
        && isBetween(before.stamp().modified(), other.stamp().modified(), after.stamp().modified());
  }

  @GuardedBy("lock")
  void addName(Path name) {
    if (!names.contains(name)) {
      names = Stream.concat(Stream.of(name), names.stream()).toList();
    }
  }

  void rename(UnaryOperator<Path> change) {
    lock.lock();
    try {
      names = names.stream().map(change).distinct().toList();
    } finally {
      lock.unlock();
    }
  }

  /** Forgets the name that had this status until we deleted or replaced it. */
  void unlinked(FileStatus status) {
    lock.lock();
    try {
      names = names.stream().filter(name -> !name.equals(status.path())).toList();
      unlinkedWithLinksLeft = status.links() > 1;
    } finally {
      lock.unlock();
    }
  }

  /** Records how to recognize the file, whose descriptors are about to be closed. */
  @GuardedBy("lock")
  void park(FileStatus status, long size) throws IOException {
    var stamp = new FileStamp(numbers, size, status.stamp().modified(), status.stamp().changed());
    parked = new Parked(stamp, sampleOf(status));
  }

  /** Records that the file has a descriptor again, perhaps on a volume that was remounted. */
  @GuardedBy("lock")
  void unpark(Volume current) {
    volume = current;
    parked = null;
  }

  /** Gives up on a parked file, because another file is known to have its numbers now. */
  @GuardedBy("lock")
  void supersedeIfParked() {
    if (parked != null) {
      superseded = true;
    }
  }

  @Override
  public String toString() {
    List<Path> known = names;
    return known.isEmpty() ? numbers.toString() : known.get(0).toString();
  }

  private long sampleOf(FileStatus status) throws IOException {
    if (!root.isNative()) {
      return 0; // other providers do not hand a deleted file's id to a new one
    }
    ByteBuffer ends = ByteBuffer.allocate(2 * SAMPLE_BYTES);
    try (Descriptor descriptor = Descriptor.open(status.path(), Set.of(READ))) {
      descriptor.read(ends.limit(SAMPLE_BYTES), 0);
      if (status.stamp().size() > SAMPLE_BYTES) {
        descriptor.read(ends.limit(2 * SAMPLE_BYTES), status.stamp().size() - SAMPLE_BYTES);
      }
    }
    var checksum = new CRC32C();
    checksum.update(ends.flip());
    return checksum.getValue();
  }

  private static boolean isBetween(long first, long value, long last) {
    return Math.min(first, last) <= value && value <= Math.max(first, last);
  }
}
