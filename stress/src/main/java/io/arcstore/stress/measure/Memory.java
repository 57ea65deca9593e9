package io.arcstore.stress.measure;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * What the process holds.
 *
 * @param heapBytes live objects, after a collection
 * @param residentBytes everything in RAM, garbage and compiled code too; 0 where it is not known
 * @param arcBytes the pool's own count, which {@code zfs_arc_max} limits
 */
public record Memory(long heapBytes, long residentBytes, long arcBytes) {
  private static final Path STATUS = Path.of("/proc/self/status");

  /** Collects the garbage and measures. This pauses, so it is for outside a timed run. */
  public static Memory measure(long arcBytes) {
    System.gc();
    long heap = ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
    return new Memory(heap, resident(), arcBytes);
  }

  static long resident() {
    if (!Files.isReadable(STATUS)) {
      return 0;
    }
    try {
      return Files.readAllLines(STATUS, StandardCharsets.ISO_8859_1).stream()
          .filter(line -> line.startsWith("VmRSS:"))
          .mapToLong(line -> 1024 * Long.parseLong(line.replaceAll("\\D", "")))
          .sum();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
