package io.arcstore.vdev.internal.disk;

import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** One mounted file system or btrfs subvolume, and how far its inode numbers and times hold. */
final class Volume {
  /** Inode numbers are unique, and stay the same while the file system is mounted. */
  private static final Set<String> STABLE_INODES =
      Set.of(
          "ext2", "ext3", "ext4", "xfs", "btrfs", "tmpfs", "zfs", "f2fs", "nfs", "nfs4", "apfs",
          "overlay");

  /** The {@code volume} of its files' ids. */
  final long number;

  /** The kernel's {@code st_dev}, which another volume may get once this one is unmounted. */
  final long device;

  final ChangeClock clock;
  final boolean hasStableInodes;

  /** A descriptor keeps the volume mounted, if only lazily, and so keeps its device number. */
  private final AtomicInteger filesWithDescriptors = new AtomicInteger();

  private volatile Path top;
  private volatile @Nullable FileStore store;

  private Volume(long number, long device, Path top, ChangeClock clock, boolean hasStableInodes) {
    this.number = number;
    this.device = device;
    this.top = top;
    this.clock = clock;
    this.hasStableInodes = hasStableInodes;
  }

  static Volume ofType(String type, long number, long device, Path top) {
    var clock =
        ChangeClock.of(System.getProperty("os.name"), System.getProperty("os.version"), type);
    return new Volume(number, device, top, clock, STABLE_INODES.contains(type));
  }

  /** Returns the only volume of a provider that has no {@code stat}. */
  static Volume ofProvider(Path root) {
    return new Volume(0, 0, root, ChangeClock.NONE, true);
  }

  /** Returns the root, if that is on this volume, or else the volume's highest directory. */
  Path top() {
    return top;
  }

  void movedTo(Path path) {
    top = path;
    store = null;
  }

  boolean isTrusted() {
    return clock != ChangeClock.NONE;
  }

  void pin() {
    filesWithDescriptors.incrementAndGet();
  }

  void unpin() {
    filesWithDescriptors.decrementAndGet();
  }

  boolean isPinned() {
    return filesWithDescriptors.get() > 0;
  }

  long totalSpace() throws IOException {
    return store().getTotalSpace();
  }

  /** A FUSE file system with no {@code statfs} reports a size of 0, which is not "full". */
  long usableSpace() {
    try {
      long usable = store().getUsableSpace();
      return usable == 0 && totalSpace() == 0 ? Long.MAX_VALUE : usable;
    } catch (IOException e) {
      System.getLogger("io.arcstore").log(Level.DEBUG, "no free space is known for " + top, e);
      return Long.MAX_VALUE;
    }
  }

  private FileStore store() throws IOException {
    FileStore known = store;
    if (known == null) {
      known = Files.getFileStore(top);
      store = known;
    }
    return known;
  }
}
