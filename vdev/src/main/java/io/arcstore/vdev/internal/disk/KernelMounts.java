package io.arcstore.vdev.internal.disk;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.arcstore.vdev.internal.FileNames;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Finds the type of the file system that holds a file. */
final class KernelMounts {
  private static final Path MOUNT_INFO = Path.of("/proc/self/mountinfo");
  private static final Pattern ENTRY =
      Pattern.compile("\\d+ \\d+ (\\d+:\\d+) [^ ]+ ([^ ]+) .*? - ([^ ]+) .*", Pattern.DOTALL);
  private static final Pattern OCTAL_ESCAPE = Pattern.compile("\\\\([0-7]{3})");

  private KernelMounts() {}

  /**
   * Returns the type, or "" if it is unknown. On Linux it asks by device number, because the JDK
   * goes by path, and names the lower of two file systems mounted on one directory.
   */
  static String typeOf(Path path, long device) {
    try {
      return typeIn(Files.readAllLines(MOUNT_INFO, ISO_8859_1), path, device);
    } catch (IOException notLinux) {
      return typeByJdk(path);
    }
  }

  static String typeByJdk(Path path) {
    try {
      return Files.getFileStore(path).type();
    } catch (IOException e) {
      System.getLogger("io.arcstore").log(Level.DEBUG, "no mount entry for " + path, e);
      return "";
    }
  }

  static String typeIn(List<String> mountInfo, Path path, long device) {
    long major = ((device >>> 8) & 0xFFF) | ((device >>> 32) & 0xFFFFF000L);
    long minor = (device & 0xFF) | ((device >>> 12) & 0xFFFFFF00L);
    String name = new String(FileNames.toBytes(FileNames.spell(path)), ISO_8859_1) + "/";
    String nearestType = "";
    int nearestLength = 0;
    for (String line : mountInfo) {
      Matcher entry = ENTRY.matcher(line);
      if (!entry.matches()) {
        continue;
      }
      if (entry.group(1).equals(major + ":" + minor)) {
        return entry.group(3);
      }
      String mountPoint = entry.group(2).equals("/") ? "/" : unescape(entry.group(2)) + "/";
      if (name.startsWith(mountPoint) && mountPoint.length() >= nearestLength) {
        nearestType = entry.group(3);
        nearestLength = mountPoint.length();
      }
    }
    // Only these two give their files device numbers that the table does not list.
    return nearestType.equals("btrfs") || nearestType.equals("overlay") ? nearestType : "";
  }

  private static String unescape(String field) {
    return OCTAL_ESCAPE
        .matcher(field)
        .replaceAll(
            escape ->
                Matcher.quoteReplacement(Character.toString(Integer.parseInt(escape.group(1), 8))));
  }
}
