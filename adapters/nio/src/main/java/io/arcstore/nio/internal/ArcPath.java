package io.arcstore.nio.internal;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.IOException;
import java.net.URI;
import java.nio.file.InvalidPathException;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.ProviderMismatchException;
import java.nio.file.WatchEvent;
import java.nio.file.WatchKey;
import java.nio.file.WatchService;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A path of a mount, with Unix syntax on every host. The working directory is the root. */
final class ArcPath implements Path {
  private final ArcFileSystem mount;
  private final boolean absolute;
  private final List<String> names;

  private ArcPath(ArcFileSystem mount, boolean absolute, List<String> names) {
    this.mount = mount;
    this.absolute = absolute;
    this.names = List.copyOf(names);
  }

  static ArcPath parse(ArcFileSystem mount, String text) {
    if (text.indexOf('\0') >= 0) {
      throw new InvalidPathException(text, "Nul character not allowed");
    }
    String separator = mount.origin().getSeparator();
    if (!separator.equals("/") && (text.contains(separator) || text.contains(":"))) {
      throw new InvalidPathException(text, "the origin would read this as another path");
    }
    List<String> names = Arrays.stream(text.split("/", -1)).filter(n -> !n.isEmpty()).toList();
    return new ArcPath(mount, text.startsWith("/"), names);
  }

  static ArcPath cast(Path path) {
    if (Objects.requireNonNull(path) instanceof ArcPath ours) {
      return ours;
    }
    throw new ProviderMismatchException("not a path of an arc: file system: " + path);
  }

  /** Returns the names, of which the root and the empty path have none. */
  List<String> names() {
    return names;
  }

  private boolean isEmpty() {
    return !absolute && names.isEmpty();
  }

  @Override
  public ArcFileSystem getFileSystem() {
    return mount;
  }

  @Override
  public boolean isAbsolute() {
    return absolute;
  }

  @Override
  public @Nullable Path getRoot() {
    return absolute ? new ArcPath(mount, true, List.of()) : null;
  }

  @Override
  public @Nullable Path getFileName() {
    return getNameCount() == 0 ? null : getName(getNameCount() - 1);
  }

  @Override
  public @Nullable Path getParent() {
    if (names.size() < (absolute ? 1 : 2)) {
      return null;
    }
    return new ArcPath(mount, absolute, names.subList(0, names.size() - 1));
  }

  @Override
  public int getNameCount() {
    return isEmpty() ? 1 : names.size();
  }

  @Override
  public Path getName(int index) {
    return subpath(index, index + 1);
  }

  @Override
  public Path subpath(int begin, int end) {
    if (begin < 0 || end <= begin || end > getNameCount()) {
      throw new IllegalArgumentException("'" + this + "' has no names " + begin + " to " + end);
    }
    return isEmpty() ? this : new ArcPath(mount, false, names.subList(begin, end));
  }

  @Override
  public boolean startsWith(Path other) {
    if (!other.getFileSystem().equals(mount)) {
      return false;
    }
    ArcPath start = cast(other);
    return start.isEmpty()
        ? isEmpty()
        : absolute == start.absolute && sharedNames(start) == start.names.size();
  }

  @Override
  public boolean endsWith(Path other) {
    if (!other.getFileSystem().equals(mount)) {
      return false;
    }
    ArcPath end = cast(other);
    if (end.absolute || end.isEmpty()) {
      return equals(end);
    }
    int offset = names.size() - end.names.size();
    return offset >= 0 && names.subList(offset, names.size()).equals(end.names);
  }

  @Override
  public ArcPath normalize() {
    List<String> kept = new ArrayList<>();
    for (String name : names) {
      boolean up = name.equals("..");
      if (up && !kept.isEmpty() && !kept.get(kept.size() - 1).equals("..")) {
        kept.remove(kept.size() - 1);
      } else if (!name.equals(".") && !(up && absolute)) {
        kept.add(name);
      }
    }
    return new ArcPath(mount, absolute, kept);
  }

  @Override
  public Path resolve(Path other) {
    ArcPath child = cast(other);
    if (child.absolute) {
      return child;
    }
    List<String> joined = new ArrayList<>(names);
    joined.addAll(child.names);
    return new ArcPath(mount, absolute, joined);
  }

  @Override
  public Path relativize(Path other) {
    ArcPath target = cast(other);
    if (absolute != target.absolute) {
      throw new IllegalArgumentException("only one is absolute: '" + this + "', '" + other + "'");
    }
    if (isEmpty()) {
      return target;
    }
    ArcPath from = normalize();
    ArcPath to = target.normalize();
    int shared = from.sharedNames(to);
    List<String> climbed = from.names.subList(shared, from.names.size());
    if (climbed.contains("..")) {
      throw new IllegalArgumentException("no path leads from '" + this + "' to '" + other + "'");
    }
    List<String> way = new ArrayList<>(Collections.nCopies(climbed.size(), ".."));
    way.addAll(to.names.subList(shared, to.names.size()));
    return new ArcPath(mount, false, way);
  }

  private int sharedNames(ArcPath other) {
    int limit = Math.min(names.size(), other.names.size());
    int count = 0;
    while (count < limit && names.get(count).equals(other.names.get(count))) {
      count++;
    }
    return count;
  }

  @Override
  public URI toUri() {
    return MountTable.uriOf(toAbsolutePath());
  }

  @Override
  public ArcPath toAbsolutePath() {
    return absolute ? this : new ArcPath(mount, true, names);
  }

  @Override
  public Path toRealPath(LinkOption... options) throws IOException {
    MountLocation location = MountLocation.of(this, options);
    location.requireReachable();
    location.requireExists();
    // Even with NOFOLLOW_LINKS, a ".." after a link cannot be removed without following it.
    boolean keepLinks = List.of(options).contains(NOFOLLOW_LINKS) && !names.contains("..");
    return keepLinks ? toAbsolutePath().normalize() : mount.getPath("/", location.name());
  }

  @Override
  public WatchKey register(
      WatchService watcher, WatchEvent.Kind<?>[] events, WatchEvent.Modifier... modifiers) {
    Objects.requireNonNull(watcher);
    throw new ProviderMismatchException("a mount has no watch service");
  }

  @Override
  public int compareTo(Path other) {
    ArcPath that = (ArcPath) other;
    int order = toString().compareTo(that.toString());
    return order != 0 ? order : mount.id().compareTo(that.mount.id());
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof ArcPath that
        && mount.equals(that.mount)
        && absolute == that.absolute
        && names.equals(that.names);
  }

  @Override
  public int hashCode() {
    return 31 * names.hashCode() + Boolean.hashCode(absolute);
  }

  @Override
  public String toString() {
    return (absolute ? "/" : "") + String.join("/", names);
  }
}
