package io.arcstore.vdev.internal.disk;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** What the kernel says that this process has open. */
final class Descriptors {
  private Descriptors() {}

  /** Returns each descriptor's entry in /proc/self/fd, for the files under {@code folder}. */
  static List<Path> under(Path folder) throws IOException {
    Path table = Path.of("/proc/self/fd");
    assumeTrue(Files.isDirectory(table), "needs Linux");
    List<Path> found = new ArrayList<>();
    try (Stream<Path> entries = Files.list(table)) {
      for (Path entry : entries.toList()) {
        try {
          if (Files.readSymbolicLink(entry).startsWith(folder.toRealPath())) {
            found.add(entry);
          }
        } catch (NoSuchFileException closedMeanwhile) {
          continue;
        }
      }
    }
    return found;
  }

  static int directUnder(Path folder) throws IOException {
    int flag = System.getProperty("os.arch").equals("amd64") ? 040000 : 0200000;
    int count = 0;
    for (Path entry : under(folder)) {
      Path info = Path.of("/proc/self/fdinfo").resolve(entry.getFileName());
      String flags = Files.readAllLines(info).get(1).replace("flags:", "").strip();
      count += (Integer.parseInt(flags, 8) & flag) != 0 ? 1 : 0;
    }
    return count;
  }
}
