package io.arcstore.stress.oracle;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/** The last lines of what a run did, to explain a failure. */
public final class History {
  private static final int LINES = Integer.getInteger("simulation.history", 60);

  private final Deque<String> lines = new ArrayDeque<>();
  private long fingerprint;

  public synchronized void note(String line) {
    fingerprint = fingerprint * 31 + line.hashCode();
    lines.add(line);
    if (lines.size() > LINES) {
      lines.remove();
    }
  }

  /** Returns a hash of every line so far. */
  public synchronized long fingerprint() {
    return fingerprint;
  }

  /** Returns a violation whose lines are the failure, the {@code run} that had it, and history. */
  public Violation explain(Throwable failure, String run) {
    Object cause = failure instanceof Violation ? failure.getMessage() : failure;
    return new Violation(cause + "\n" + run + "\n" + this, failure);
  }

  /** Takes the engine's log into the history until the result is closed. */
  public Capture captureEngineLog() {
    return new Capture();
  }

  @Override
  public synchronized String toString() {
    return String.join("\n", lines);
  }

  /** Also watches the log for bugs that background work hid. */
  public final class Capture extends Handler implements AutoCloseable {
    private final Logger logger = Logger.getLogger("io.arcstore");
    private final boolean usedParents = logger.getUseParentHandlers();
    private volatile Violation first;

    private Capture() {
      logger.setUseParentHandlers(false);
      logger.addHandler(this);
    }

    @Override
    public void publish(LogRecord record) {
      note("  log: " + record.getMessage());
      if (first == null && record.getThrown() instanceof RuntimeException bug) {
        first = new Violation("background work threw " + bug + " after\n" + History.this, bug);
      }
    }

    public void requireNoUncheckedException() {
      if (first != null) {
        throw first;
      }
    }

    @Override
    public void flush() {}

    @Override
    public void close() {
      logger.removeHandler(this);
      logger.setUseParentHandlers(usedParents);
    }
  }
}
