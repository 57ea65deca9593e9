package io.arcstore.cli;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.arcstore.stress.workload.Progress;
import java.io.Console;
import java.io.PrintWriter;

/** Progress as one line that a terminal rewrites, or as a line every few seconds in a log. */
final class StatusLine implements Progress, AutoCloseable {
  private static final int WIDTH = 79;

  private final PrintWriter err;
  private final boolean terminal;
  private final long periodNanos;
  private long shownAt = System.nanoTime();
  private int shownLength;

  StatusLine(PrintWriter err, boolean terminal) {
    this.err = err;
    this.terminal = terminal;
    periodNanos = terminal ? MILLISECONDS.toNanos(100) : SECONDS.toNanos(3);
  }

  /** Returns whether a person is watching. JDK 22 to 24 have a console even in a pipeline. */
  @SuppressWarnings("SystemConsoleNull")
  static boolean isTerminal() {
    Console console = System.console();
    try {
      return console != null && (Boolean) Console.class.getMethod("isTerminal").invoke(console);
    } catch (ReflectiveOperationException beforeJdk22) {
      return true;
    }
  }

  @Override
  public synchronized void update(String status) {
    if (System.nanoTime() - shownAt < periodNanos) {
      return;
    }
    shownAt = System.nanoTime();
    if (terminal) {
      rewrite(status.substring(0, Math.min(WIDTH, status.length())));
    } else {
      note(status);
    }
  }

  @Override
  public synchronized void note(String line) {
    close();
    err.println(Failures.oneLine(line));
    err.flush();
  }

  /** Clears the line. */
  @Override
  public synchronized void close() {
    if (shownLength > 0) {
      rewrite("");
    }
  }

  private void rewrite(String status) {
    err.print(status + " ".repeat(Math.max(0, shownLength - status.length())) + "\r");
    err.flush();
    shownLength = status.length();
  }
}
