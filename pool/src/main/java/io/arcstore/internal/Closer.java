package io.arcstore.internal;

import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;

/**
 * Closes things in the reverse of the order in which they were added, all of them whatever fails.
 */
public final class Closer implements Closeable {
  private final Deque<Closeable> stack = new ArrayDeque<>();

  public void add(Closeable closeable) {
    stack.push(closeable);
  }

  /** Closes something while {@code failure} is on its way up, without hiding that. */
  public static void closeAfter(Exception failure, Closeable closeable) {
    try {
      closeable.close();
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
