package io.arcstore.vdev.internal;

import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import org.jspecify.annotations.Nullable;

/**
 * Closes things in the reverse of the order in which they were added, all of them whatever fails.
 */
public final class Closer implements Closeable {
  private final Deque<Closeable> stack = new ArrayDeque<>();

  public void add(Closeable closeable) {
    stack.push(closeable);
  }

  /** Closes each one even if some fail, and throws the first failure. */
  public static void closeAll(Iterable<? extends Closeable> all) throws IOException {
    try (var closer = new Closer()) {
      all.forEach(closer.stack::addLast);
    }
  }

  /** Closes something while {@code failure} is on its way up, without hiding that. */
  public static void closeAfter(Exception failure, @Nullable Closeable closeable) {
    try {
      if (closeable != null) {
        closeable.close();
      }
    } catch (IOException | RuntimeException e) {
      failure.addSuppressed(e);
    }
  }

  @Override
  public void close() throws IOException {
    while (!stack.isEmpty()) {
      try {
        stack.pop().close();
      } catch (IOException | RuntimeException e) {
        while (!stack.isEmpty()) {
          closeAfter(e, stack.pop());
        }
        throw e;
      }
    }
  }
}
