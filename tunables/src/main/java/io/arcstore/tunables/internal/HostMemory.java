package io.arcstore.tunables.internal;

import com.sun.management.OperatingSystemMXBean;
import java.io.FileInputStream;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * The memory that this process may use: the host's, within the limits of its cgroup and that
 * cgroup's ancestors. Limits are read anew on each call, since containers can be resized.
 */
public final class HostMemory {
  private static final long UNKNOWN = -1;

  /** Version 1 writes "no limit" as a number near the largest long. */
  private static final long NO_LIMIT = 1L << 62;

  private static final HostMemory SYSTEM = of(Path.of("/proc"), Path.of("/sys"));

  private final Path meminfo;
  private final List<Cgroup> cgroups;

  private HostMemory(Path proc, Path sys) {
    meminfo = proc.resolve("meminfo");
    cgroups = findCgroups(proc, sys.resolve("fs/cgroup"));
  }

  /** Returns this host's memory. */
  public static HostMemory system() {
    return SYSTEM;
  }

  /** Returns the memory that two trees shaped like {@code /proc} and {@code /sys} describe. */
  static HostMemory of(Path proc, Path sys) {
    return new HostMemory(proc, sys);
  }

  /** Returns the least of the host's memory and the cgroups' limits. */
  public long totalBytes() {
    long kibibytes = field(read(meminfo), "MemTotal:");
    long total = kibibytes == UNKNOWN ? platform().getTotalMemorySize() : kibibytes * 1024;
    for (Cgroup cgroup : cgroups) {
      total = Math.min(total, cgroup.limit());
    }
    return total;
  }

  /** Returns what can still be taken without swapping. Reclaimable page cache counts as free. */
  public long availableBytes() {
    long available = availableInHost();
    for (Cgroup cgroup : cgroups) {
      available = Math.min(available, cgroup.headroom());
    }
    return available;
  }

  private long availableInHost() {
    String text = read(meminfo);
    long available = field(text, "MemAvailable:");
    if (available != UNKNOWN) {
      return available * 1024;
    }
    long free = field(text, "MemFree:");
    if (free != UNKNOWN) {
      return (free + sum(text, "Active(file):", "Inactive(file):")) * 1024;
    }
    // Only Windows counts its file cache as free. Elsewhere the figure is always near zero and
    // would hold the cache at its minimum, so no pressure is reported.
    return System.getProperty("os.name", "").startsWith("Windows")
        ? platform().getFreeMemorySize()
        : platform().getTotalMemorySize();
  }

  private static OperatingSystemMXBean platform() {
    return (OperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean();
  }

  /**
   * In a container the hierarchy is often mounted from the container's own cgroup, so that the path
   * in /proc/self/cgroup is there only in part, or not at all. The mount's root is always examined.
   */
  private static List<Cgroup> findCgroups(Path proc, Path mounts) {
    var found = new ArrayList<Cgroup>();
    for (String line : read(proc.resolve("self/cgroup")).lines().toList()) {
      String[] fields = line.split(":", 3);
      if (fields.length < 3) {
        continue;
      }
      boolean unified = fields[1].isEmpty();
      if (unified || List.of(fields[1].split(",", -1)).contains("memory")) {
        Path root = unified ? mounts : mounts.resolve(fields[1]);
        for (Path folder = deepestMatch(root, fields[2]);
            folder != null && folder.startsWith(root);
            folder = folder.getParent()) {
          found.add(new Cgroup(folder, unified));
        }
      }
    }
    return List.copyOf(found);
  }

  /** Returns the folder under {@code root} that has the longest ending of {@code path}. */
  private static Path deepestMatch(Path root, String path) {
    boolean outsideOurView = path.contains("/..");
    if (!outsideOurView && StandardCharsets.US_ASCII.newEncoder().canEncode(path)) {
      for (int slash = path.indexOf('/'); slash >= 0; slash = path.indexOf('/', slash + 1)) {
        Path folder = root.resolve(path.substring(slash + 1));
        if (Files.isDirectory(folder)) {
          return folder;
        }
      }
    }
    return root;
  }

  private static String read(Path file) {
    try (var in = new FileInputStream(file.toFile())) {
      return new String(in.readAllBytes(), StandardCharsets.ISO_8859_1);
    } catch (IOException absent) {
      return ""; // which files exist depends on the system, and on the controllers that are on
    }
  }

  /** Returns the number after {@code label} at the start of a line. */
  private static long field(String text, String label) {
    int at = ("\n" + text).indexOf("\n" + label);
    return at < 0 ? UNKNOWN : leadingNumber(text.substring(at + label.length()));
  }

  private static long sum(String text, String first, String second) {
    return Math.max(0, field(text, first)) + Math.max(0, field(text, second));
  }

  private static long leadingNumber(String text) {
    String rest = text.stripLeading();
    int end = 0;
    while (end < rest.length() && rest.charAt(end) >= '0' && rest.charAt(end) <= '9') {
      end++;
    }
    return end == 0 ? UNKNOWN : end > 18 ? NO_LIMIT : Long.parseLong(rest, 0, end, 10);
  }

  private record Cgroup(Path folder, boolean unified) {
    /** Above memory.high the kernel throttles the process, so that is a limit too. */
    long limit() {
      if (unified) {
        return Math.min(limit(number("memory.max")), limit(number("memory.high")));
      }
      // A container sees none of its ancestors' folders, but their least limit is in its own.
      long inherited = field(read(folder.resolve("memory.stat")), "hierarchical_memory_limit ");
      return Math.min(limit(number("memory.limit_in_bytes")), limit(inherited));
    }

    private static long limit(long number) {
      return number == UNKNOWN ? NO_LIMIT : number;
    }

    long headroom() {
      long limit = limit();
      if (limit == NO_LIMIT) {
        return limit;
      }
      long used = number(unified ? "memory.current" : "memory.usage_in_bytes");
      String stat = read(folder.resolve("memory.stat"));
      String prefix = unified ? "" : "total_";
      long pageCache = sum(stat, prefix + "active_file ", prefix + "inactive_file ");
      return Math.max(0, limit - Math.max(0, used - pageCache));
    }

    private long number(String file) {
      return leadingNumber(read(folder.resolve(file)));
    }
  }
}
