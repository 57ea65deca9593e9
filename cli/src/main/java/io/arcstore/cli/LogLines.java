package io.arcstore.cli;

import java.io.PrintWriter;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.SimpleFormatter;

/** Prints the library's warnings and errors as single lines, until closed. */
final class LogLines extends Handler {
  // The logging system holds its loggers weakly, and would forget their handlers.
  private static final Logger LIBRARY = Logger.getLogger("io.arcstore");

  private final PrintWriter err;

  private LogLines(PrintWriter err) {
    this.err = err;
  }

  static LogLines sendTo(PrintWriter err) {
    LogLines handler = new LogLines(err);
    handler.setLevel(Level.WARNING);
    LIBRARY.setUseParentHandlers(false);
    LIBRARY.addHandler(handler);
    return handler;
  }

  @Override
  public void publish(LogRecord entry) {
    if (!isLoggable(entry)) {
      return;
    }
    String line = Failures.oneLine(String.valueOf(new SimpleFormatter().formatMessage(entry)));
    if (entry.getThrown() != null) {
      String cause = Failures.describe(entry.getThrown());
      line = line.contains(cause) ? line : line + ": " + cause;
    }
    boolean warning = entry.getLevel().intValue() < Level.SEVERE.intValue();
    err.println("arcstore: " + (warning ? "warning: " : "error: ") + line);
  }

  @Override
  public void flush() {
    err.flush();
  }

  @Override
  public void close() {
    LIBRARY.removeHandler(this);
  }
}
