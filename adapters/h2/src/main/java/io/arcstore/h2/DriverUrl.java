package io.arcstore.h2;

import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.OptionalLong;

/**
 * The parts of {@code jdbc:arcstore:h2:[file:]PATH[?key=value[&key=value]...][;H2 settings]}.
 *
 * @param database the last name of the path
 * @param settings the pool's, and so without {@code unmount_delay_ms}
 * @param h2Settings empty, or everything from the first semicolon on
 */
record DriverUrl(
    Path directory,
    String database,
    Map<String, String> settings,
    OptionalLong unmountDelayMillis,
    String h2Settings) {
  static final String FAMILY = "jdbc:arcstore:";
  private static final String PREFIX = FAMILY + "h2:";
  private static final String UNMOUNT_DELAY = "unmount_delay_ms";

  static DriverUrl parse(String url) {
    // H2's settings may hold a password, so messages quote only what comes before them.
    String ours = url.split(";", 2)[0];
    if (!ours.startsWith(PREFIX)) {
      throw malformed(ours, "it must start with " + PREFIX);
    }
    String[] pathAndQuery = ours.substring(PREFIX.length()).split("\\?", 2);
    String text = decode(pathAndQuery[0].replaceFirst("^file:", ""));
    Path path = Path.of(text.startsWith("~/") ? home() + text.substring(1) : text);
    if (!path.isAbsolute() && !text.startsWith("./") && !text.startsWith("../")) {
      throw malformed(ours, "its path must be absolute, or start with ./ or ~/");
    }
    Path directory = path.toAbsolutePath().getParent();
    if (directory == null || text.endsWith("/")) {
      throw malformed(ours, "its path must end with the database's name");
    }
    Map<String, String> settings = new LinkedHashMap<>();
    if (pathAndQuery.length > 1) {
      for (String setting : pathAndQuery[1].split("&", -1)) {
        String[] pair = setting.split("=", 2);
        if (pair.length < 2) {
          throw malformed(ours, "'" + setting + "' is not key=value");
        }
        if (settings.put(decode(pair[0]), decode(pair[1])) != null) {
          throw malformed(ours, pair[0] + " is set twice");
        }
      }
    }
    String database = path.getFileName().toString();
    String delay = settings.remove(UNMOUNT_DELAY);
    if (delay != null && !delay.matches("\\d{1,18}")) {
      throw malformed(ours, UNMOUNT_DELAY + " must be a whole number of milliseconds, 0 or more");
    }
    OptionalLong millis =
        delay == null ? OptionalLong.empty() : OptionalLong.of(Long.parseLong(delay));
    return new DriverUrl(directory, database, settings, millis, url.substring(ours.length()));
  }

  private static String home() {
    return System.getProperty("user.home");
  }

  private static String decode(String text) {
    return URLDecoder.decode(text.replace("+", "%2B"), StandardCharsets.UTF_8);
  }

  private static IllegalArgumentException malformed(String url, String why) {
    return new IllegalArgumentException(
        "bad URL " + url + ": " + why + ", as in " + PREFIX + "/hdd/data/app?zfs_arc_max=4G");
  }
}
