package io.arcstore.stress.simulation;

import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/** Takes the engine's log into a run's history, and watches for bugs that background work hid. */
final class EngineLog extends Handler implements AutoCloseable {
  private final Logger logger = Logger.getLogger("io.arcstore");
  private final boolean usedParents = logger.getUseParentHandlers();
  private final Machine machine;
  private volatile Violation first;

  EngineLog(Machine machine) {
    this.machine = machine;
    logger.setUseParentHandlers(false);
    logger.addHandler(this);
  }

  @Override
  public void publish(LogRecord record) {
    machine.note("  log: " + record.getMessage());
    if (first == null && record.getThrown() instanceof RuntimeException bug) {
      first = new Violation("background work threw " + bug + " after\n" + machine.history(), bug);
    }
  }

  void requireNoUncheckedException() {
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
