package io.arcstore.nio.internal;

import io.arcstore.vdev.internal.FileNames;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/**
 * Resolves dots and symbolic links as the kernel would, but never climbs above the root.
 *
 * <p>In a path, {@code ..} at the root is the root. In a link's target it is refused, because that
 * link means another file once the mount is taken away. A link with an absolute target outside the
 * root cannot be made through a mount; one that the directory's owner put there is left for the
 * origin to follow.
 */
final class LinkResolver {
  /**
   * Appended to the name of a file that a path uses as a directory. The origin then fails with
   * ENOTDIR, in whichever exception the JDK uses for that call.
   */
  static final String NOT_A_DIRECTORY = "/.";

  /** Linux's limit on the links in one lookup. */
  private static final int MAX_LINKS = 40;

  private final Path root;
  private final List<Path> roots;

  LinkResolver(Path root, Path rootAsGiven) {
    this.root = root;
    this.roots = List.of(rootAsGiven, root);
  }

  /** Returns the spellings of the origin directory, its user's first. */
  List<Path> roots() {
    return roots;
  }

  /**
   * Returns the name that the pool knows {@code path} by. The file need not exist. If the path
   * leads through something that is not a directory, returns its name and {@link #NOT_A_DIRECTORY}.
   */
  String resolve(ArcPath path, boolean followLast) throws IOException {
    Deque<String> ahead = new ArrayDeque<>(path.names());
    Deque<String> behind = new ArrayDeque<>();
    int ownNamesAhead = ahead.size();
    int links = 0;
    boolean outside = false;
    while (!ahead.isEmpty()) {
      boolean fromLink = ahead.size() > ownNamesAhead;
      String name = ahead.removeFirst();
      ownNamesAhead = Math.min(ownNamesAhead, ahead.size());
      if (name.equals(".") || name.equals("..")) {
        if (!behind.isEmpty() && !Files.isDirectory(origin(behind))) {
          return String.join("/", behind) + NOT_A_DIRECTORY;
        }
        if (name.equals("..") && (outside || (behind.pollLast() == null && fromLink))) {
          throw new AccessDeniedException(path.toString(), null, "'..' would leave the mount");
        }
        continue;
      }
      behind.addLast(name);
      if (outside || (ahead.isEmpty() && !followLast)) {
        continue;
      }
      if (!Files.isSymbolicLink(origin(behind))) {
        if (!ahead.isEmpty() && Files.isRegularFile(origin(behind))) {
          return String.join("/", behind) + NOT_A_DIRECTORY;
        }
        continue;
      }
      if (++links > MAX_LINKS) {
        throw new FileSystemException(path.toString(), null, "Too many levels of symbolic links");
      }
      Path target = Files.readSymbolicLink(origin(behind));
      outside = target.isAbsolute() && inside(target) == null;
      if (!outside) {
        follow(path.getFileSystem().getPath(toShown(target)), ahead, behind);
      }
    }
    return String.join("/", behind);
  }

  private static void follow(ArcPath target, Deque<String> ahead, Deque<String> behind) {
    behind.removeLast();
    if (target.isAbsolute()) {
      behind.clear();
    }
    for (int i = target.names().size() - 1; i >= 0; i--) {
      ahead.addFirst(target.names().get(i));
    }
  }

  private Path origin(Deque<String> names) {
    return FileNames.resolve(root, String.join("/", names));
  }

  /** Returns what to store for a link's target so that it means the same without the mount. */
  Path toStored(ArcPath target) {
    String names = String.join("/", target.names());
    return FileNames.resolve(target.isAbsolute() ? root : root.getFileSystem().getPath(""), names);
  }

  /** Undoes {@link #toStored}. A target outside the root is shown as it is stored. */
  String toShown(Path stored) {
    String inside = inside(stored);
    return inside != null ? inside : FileNames.spell(stored);
  }

  /** Returns the mount's absolute path for an origin file, or null if it is not under the root. */
  @Nullable String inside(Path file) {
    for (Path spelling : roots) {
      if (file.getFileSystem().equals(spelling.getFileSystem()) && file.startsWith(spelling)) {
        return "/" + namesFrom(file, spelling.getNameCount());
      }
    }
    return null;
  }

  private static String namesFrom(Path path, int first) {
    StringJoiner names = new StringJoiner("/");
    for (int i = first; i < path.getNameCount(); i++) {
      names.add(FileNames.spell(path.getName(i)));
    }
    return names.toString();
  }
}
