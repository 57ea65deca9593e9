package io.arcstore.nio.internal;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.arcstore.vdev.internal.FileNames;
import io.arcstore.vdev.internal.FileStamp;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFileAttributes;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads and sets attributes: the origin's own, and the pool's statistics and tunables. */
final class Attributes {
  static final String STATISTICS = "arc";
  static final String TUNABLES = "tunable";

  /** Not "dos" or "user": the JDK opens the file for those, which would release its locks. */
  private static final Set<String> ORIGIN_VIEWS = Set.of("basic", "owner", "posix", "unix");

  private Attributes() {}

  static Set<String> views(FileSystem origin) {
    Set<String> views = new HashSet<>(origin.supportedFileAttributeViews());
    views.retainAll(ORIGIN_VIEWS);
    views.add(STATISTICS);
    views.add(TUNABLES);
    return Set.copyOf(views);
  }

  static <A extends BasicFileAttributes> A read(MountLocation location, Class<A> type)
      throws IOException {
    if (!type.equals(BasicFileAttributes.class) && !type.equals(PosixFileAttributes.class)) {
      throw new UnsupportedOperationException("a mount has no " + type.getSimpleName());
    }
    A found = Files.readAttributes(location.origin(), type, location.linkOptions());
    FileTime written = unflushedWriteTime(location, found);
    return written == null ? found : type.cast(UnflushedAttributes.of(found, written));
  }

  static Map<String, Object> read(MountLocation location, String viewAndNames) throws IOException {
    return switch (viewOf(viewAndNames)) {
      case STATISTICS -> select(location.mount().pool().statistics().asMap(), viewAndNames);
      case TUNABLES -> select(location.mount().pool().tunables(), viewAndNames);
      default -> readFromOrigin(location, viewAndNames);
    };
  }

  private static Map<String, Object> readFromOrigin(MountLocation location, String viewAndNames)
      throws IOException {
    Map<String, Object> found =
        Files.readAttributes(location.origin(), viewAndNames, location.linkOptions());
    FileTime written =
        location.mount().hasTier() ? unflushedWriteTime(location, location.requireExists()) : null;
    if (written == null) {
      return found;
    }
    Map<String, Object> current = new HashMap<>(found);
    current.replace("lastModifiedTime", written);
    current.replace("ctime", written);
    return current;
  }

  /** Returns the time of a write that the tier has and the origin does not show yet, or null. */
  private static @Nullable FileTime unflushedWriteTime(
      MountLocation location, BasicFileAttributes origin) throws IOException {
    if (!location.mount().hasTier() || !origin.isRegularFile()) {
      return null;
    }
    FileStamp stamp = location.mount().pool().stamp(location.name());
    return stamp == null || stamp.modified() == origin.lastModifiedTime().to(NANOSECONDS)
        ? null
        : FileTime.from(stamp.modified(), NANOSECONDS);
  }

  private static Map<String, Object> select(Map<String, ?> all, String viewAndNames) {
    Map<String, Object> selected = new LinkedHashMap<>();
    for (String name : withoutView(viewAndNames).split(",", -1)) {
      Object value = all.get(name);
      if (name.equals("*")) {
        selected.putAll(all);
      } else if (value != null) {
        selected.put(name, value);
      } else {
        throw new IllegalArgumentException(
            "'" + viewOf(viewAndNames) + ":" + name + "' not recognized");
      }
    }
    return selected;
  }

  static void set(MountLocation location, String viewAndName, Object value) throws IOException {
    String view = viewOf(viewAndName);
    String name = withoutView(viewAndName);
    if (view.equals(STATISTICS)) {
      throw new IllegalArgumentException("'" + viewAndName + "' is a statistic, and is read-only");
    }
    if (view.equals(TUNABLES)) {
      location.mount().pool().tune(Map.of(name, Objects.requireNonNull(value, name)));
      return;
    }
    switch (view.equals("owner") ? "" : name) {
      case "lastModifiedTime" -> setTimes(location, (FileTime) value, null, null);
      case "lastAccessTime" -> setTimes(location, null, (FileTime) value, null);
      case "creationTime" -> setTimes(location, null, null, (FileTime) value);
      default ->
          location.changeAttributes(
              () ->
                  Files.setAttribute(
                      location.origin(), viewAndName, value, location.linkOptions()));
    }
  }

  static void setTimes(
      MountLocation location,
      @Nullable FileTime modified,
      @Nullable FileTime accessed,
      @Nullable FileTime created)
      throws IOException {
    location.changeTimes(() -> setOriginTimes(location, modified, accessed, created));
  }

  /**
   * The JDK opens a file to set its times. For a locked file that leaves {@code java.io.File},
   * which does not, but knows only the modification time, in milliseconds.
   */
  private static void setOriginTimes(
      MountLocation location,
      @Nullable FileTime modified,
      @Nullable FileTime accessed,
      @Nullable FileTime created)
      throws IOException {
    Object key = LockTable.keyOf(location, location.requireExists());
    Path origin = location.origin();
    BasicFileAttributeView view =
        Files.getFileAttributeView(origin, BasicFileAttributeView.class, location.linkOptions());
    OriginAction exactly = () -> view.setTimes(modified, accessed, created);
    if (location.mount().locks().runUnlessLocked(key, exactly)) {
      return;
    }
    boolean done =
        accessed == null
            && created == null
            && (modified == null || setModifiedWithoutOpening(origin, modified.toMillis()));
    if (!done) {
      throw new FileSystemException(
          location.toString(), null, "is locked, and setting these times would release the lock");
    }
  }

  private static boolean setModifiedWithoutOpening(Path origin, long millis) {
    return origin.getFileSystem() == FileSystems.getDefault()
        && millis >= 0
        && FileNames.spell(origin).equals(origin.toString()) // or File would name another file
        && origin.toFile().setLastModified(millis);
  }

  private static String viewOf(String attributes) {
    int colon = attributes.indexOf(':');
    String view = colon < 0 ? "basic" : attributes.substring(0, colon);
    if (!ORIGIN_VIEWS.contains(view) && !view.equals(STATISTICS) && !view.equals(TUNABLES)) {
      throw new UnsupportedOperationException("View '" + view + "' not available");
    }
    return view;
  }

  private static String withoutView(String attributes) {
    return attributes.substring(attributes.indexOf(':') + 1);
  }
}
