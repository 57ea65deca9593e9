package io.arcstore.nio;

import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Random;

/** What the tests of this module share. */
final class Mounts {
  static final Map<String, String> SETTINGS = Map.of("zfs_arc_max", "64M", "recordsize", "4K");

  /** {@code -Dseed=N} tries other cases. */
  static final long SEED = Long.getLong("seed", 1);

  private Mounts() {}

  static FileSystem mount(Path root) throws IOException {
    return ArcFileSystems.mount(root, SETTINGS);
  }

  static long statistic(FileSystem fs, String name) throws IOException {
    return (Long) Files.getFileStore(fs.getPath("/")).getAttribute("arc:" + name);
  }

  static byte[] bytes(long seed, int length) {
    byte[] bytes = new byte[length];
    new Random(seed).nextBytes(bytes);
    return bytes;
  }
}
