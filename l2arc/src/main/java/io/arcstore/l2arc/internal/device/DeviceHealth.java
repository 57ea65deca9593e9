package io.arcstore.l2arc.internal.device;

import io.arcstore.arc.internal.lock.BriefLock;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicInteger;

/** Whether a device is in use, and the errors that take it out of use. Safe for many threads. */
public final class DeviceHealth {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /**
   * Each failed read adds one to a score and each good one takes one off, so health is about the
   * present. Four failed writes in a row are as bad as 64 reads.
   */
  private static final int FAULT_SCORE = 64;

  private static final int WRITE_ERROR_SCORE = 16;

  private final Path path;
  private final TimedDevice device;
  private final L2Counters counters;
  private final BriefLock lock;
  private final Runnable dropIndex;
  private final AtomicInteger score = new AtomicInteger();

  // Changed under the index lock.
  private volatile DeviceState state;
  private volatile String detail;

  DeviceHealth(
      Path path, TimedDevice device, L2Counters counters, BriefLock indexLock, Runnable dropIndex) {
    this.path = path;
    this.device = device;
    this.counters = counters;
    this.lock = indexLock;
    this.dropIndex = dropIndex;
    state = DeviceState.REBUILDING;
    detail = "";
  }

  public DeviceState state() {
    return state;
  }

  public String detail() {
    return detail;
  }

  /**
   * Returns whether the device is in use. Once false, it stays so, and its index is not to be read.
   */
  public boolean isUsable() {
    DeviceState now = state;
    return now == DeviceState.ONLINE || now == DeviceState.REBUILDING;
  }

  /** Moves to a state, unless the device is out of use already. Returns whether it moved. */
  boolean enter(DeviceState next, String why) {
    lock.lock();
    try {
      if (!isUsable()) {
        return false;
      }
      state = next;
      detail = why;
      if (!isUsable()) {
        dropIndex.run();
      }
      return true;
    } finally {
      lock.unlock();
    }
  }

  void readFailed(String cause) {
    addErrorScore(1, cause);
  }

  void logReadFailed(Exception cause) {
    addErrorScore(WRITE_ERROR_SCORE, "a read of the log failed: " + cause);
  }

  void writeFailed(Exception cause) {
    counters.add(L2Counters.Name.WRITES_ERROR, 1);
    addErrorScore(WRITE_ERROR_SCORE, "a write failed: " + cause);
  }

  void readSucceeded() {
    reduceErrorScore(1);
  }

  void writeSucceeded() {
    reduceErrorScore(WRITE_ERROR_SCORE / 4);
  }

  private void reduceErrorScore(int points) {
    if (score.get() > 0) {
      score.updateAndGet(old -> Math.max(0, old - points));
    }
  }

  private void addErrorScore(int points, String cause) {
    LOG.log(Level.DEBUG, "cache device {0}: {1}", path, cause);
    String why = device.hasHung() ? "a timeout; " : "repeated errors; the last was that ";
    if ((score.addAndGet(points) >= FAULT_SCORE || device.hasHung())
        && enter(DeviceState.FAULTED, why + cause)) {
      LOG.log(Level.WARNING, "cache device {0} is taken out after {1}", path, detail);
    }
  }
}
