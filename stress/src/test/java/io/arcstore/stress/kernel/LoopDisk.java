package io.arcstore.stress.kernel;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * A new file system in an image, mounted through a loop device. The image must lie on ext4, which
 * refuses writes to an immutable file even through an open descriptor. Setting that flag therefore
 * gives the loop device real write errors, for as long as we like.
 */
final class LoopDisk implements AutoCloseable {
  final Path root;

  private final FileSystemType type;
  private final Path image;
  private final Path filler;
  private boolean mounted;
  private boolean failing;

  LoopDisk(FileSystemType type, Path root) throws IOException {
    this.type = type;
    this.root = Files.createDirectory(root);
    image = root.resolveSibling(root.getFileName() + ".img");
    filler = root.resolve("filler");
    type.format(image);
    mount();
  }

  /** Loses whatever is not on the disk yet, as a power cut does. All later I/O fails. */
  void shutDown() {
    if (type.hasShutdownCall()) {
      String failure = Shell.failureOf("xfs_io", "-x", "-c", "shutdown", root);
      // XFS shuts itself down when a write to its log fails, and then refuses every call.
      if (failure != null && !failure.contains("Input/output error")) {
        throw new IllegalStateException(failure);
      }
    } else {
      failWrites(true);
    }
  }

  void failWrites(boolean fail) {
    if (failing != fail) {
      Shell.run("chattr", fail ? "+i" : "-i", image);
      failing = fail;
    }
  }

  /** Has another file take all free space but about {@code spare} bytes. */
  void fill(int spare) throws IOException {
    try (FileChannel file = FileChannel.open(filler, CREATE, WRITE)) {
      // The free space that a file system reports is only roughly what it will give.
      long bulk = Files.getFileStore(root).getUsableSpace();
      do {
        bulk -= 2 << 20;
      } while (bulk > 0 && Shell.failureOf("fallocate", "--length", bulk, filler) != null);
      try {
        while (true) {
          file.write(ByteBuffer.allocate(64 << 10), file.size());
        }
      } catch (IOException full) {
        if (spare > 0) {
          file.truncate(Math.max(0, file.size() - spare));
        }
      }
    }
  }

  /** Unmounts, ends every fault, and mounts again. It fails if a file is still open. */
  void remount() throws IOException {
    Shell.run("umount", root);
    mounted = false;
    failWrites(false);
    mount();
    if (Files.deleteIfExists(filler)) {
      Shell.run("sync", "--file-system", root); // btrfs frees the space only at a commit
    }
  }

  private void mount() {
    Shell.run("mount", "-t", type, "-o", "loop", image, root);
    mounted = true;
  }

  @Override
  public void close() throws IOException {
    if (mounted) {
      Shell.run("umount", "--lazy", root);
    }
    failWrites(false);
    Files.delete(image);
    Files.delete(root);
  }
}
