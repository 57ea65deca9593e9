package io.arcstore.tier.internal;

import io.arcstore.tier.internal.Counters.Statistic;
import io.arcstore.tier.internal.format.JournalRecord;
import io.arcstore.tier.internal.format.JournalWriter;
import io.arcstore.tier.internal.format.Label;
import io.arcstore.vdev.internal.Device;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the device's account of the mapping: a snapshot, then each change since. When one half is
 * full, a new snapshot starts the other.
 *
 * <p>An error of the device is not thrown at whoever appends, whose change is already made in
 * memory. The journal <em>fails</em> instead: it takes no records and frees no slots until a new
 * snapshot has succeeded.
 */
final class Journal {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** What the journal describes. Its monitor guards the journal too. */
  interface Subject {
    /** Gives the records of a snapshot, and returns the name of the policy whose hints it holds. */
    String describe(Consumer<JournalRecord> out);
  }

  private final Device device;
  private final Subject subject;
  private final Slots slots;
  private final Counters counters;

  /** Lets one thread force while others queue, to find their records forced along with it. */
  private final Object forcing = new Object();

  private Label label;
  private @Nullable JournalWriter writer;
  private volatile @Nullable IOException failure;
  private long nextSalt;
  private long appended;
  private long forced;

  /** The slots retired within the label's {@code forcedBytes}. */
  private long labelledSlots;

  private boolean labelIsForced;

  /** Goes on from {@code label}. The first call must be {@link #snapshot}. */
  Journal(Device device, Label label, long salt, Subject subject, Slots slots, Counters counters) {
    this.device = device;
    this.label = label;
    this.nextSalt = salt;
    this.subject = subject;
    this.slots = slots;
    this.counters = counters;
  }

  boolean hasFailed() {
    return failure != null;
  }

  /** Throws if the journal has failed. */
  void check() throws IOException {
    IOException cause = failure;
    if (cause != null) {
      throw new IOException("tier_device has failed: " + cause.getMessage(), cause);
    }
  }

  /** Takes the device out of service, until a snapshot succeeds. */
  void fail(IOException cause) {
    counters.increment(Statistic.IO_ERRORS);
    synchronized (subject) {
      if (failure == null) {
        LOG.log(Level.ERROR, "tier_device has failed; its dirty blocks are being flushed", cause);
      }
      failure = cause;
      writer = null;
    }
  }

  /** Adds a change that has just been made in memory. Needs the monitor, and a {@link #write}. */
  void append(JournalRecord record) {
    appended++;
    try {
      if (writer != null && !writer.add(record)) {
        switchHalves();
      }
    } catch (IOException e) {
      fail(e);
    }
  }

  /** Makes what was appended outlive the process. Needs the monitor. */
  void write() {
    try {
      if (writer != null) {
        writer.write();
      }
    } catch (IOException e) {
      fail(e);
    }
  }

  /** Makes what was appended, and the blocks that it points to, outlive a power cut. */
  void force() throws IOException {
    long wanted;
    synchronized (subject) {
      check();
      wanted = appended;
      if (forced >= wanted) {
        return;
      }
    }
    synchronized (forcing) {
      synchronized (subject) {
        if (forced >= wanted) {
          return;
        }
      }
      forceDevice();
    }
  }

  /** Tries its best to make the records durable, for a caller that must go on either way. */
  void forceIfAble() {
    try {
      force();
    } catch (IOException failed) {
      try {
        snapshot();
      } catch (IOException stillFailing) {
        LOG.log(Level.DEBUG, "going on without the failed tier_device", stillFailing);
      }
    }
  }

  /** Forces the journal and then the label that says so, which frees all retired slots. */
  void seal() throws IOException {
    synchronized (forcing) {
      for (int forces = 0; forces < 2 && !isSealed(); forces++) {
        forceDevice();
      }
    }
  }

  /** Starts afresh from the mapping in memory, which also ends a failure. */
  void snapshot() throws IOException {
    synchronized (subject) {
      try {
        if (failure != null) {
          label = label.next(label.head()); // a failed switch may have left it pointing elsewhere
          label.write(device);
          device.force(false);
        }
        switchHalves();
      } catch (IOException e) {
        fail(e);
        throw e;
      }
      if (failure != null) {
        failure = null;
        LOG.log(Level.INFO, "tier_device works again");
      }
    }
  }

  private boolean isSealed() {
    synchronized (subject) {
      return forced == appended && labelIsForced && slots.freed() == slots.retired();
    }
  }

  private void switchHalves() throws IOException {
    int half = 1 - label.head().half();
    long salt = nextSalt++;
    var fresh = new JournalWriter(device, label.geometry(), half, salt);
    String policy;
    try {
      policy = subject.describe(record -> addToSnapshot(fresh, record));
    } catch (UncheckedIOException e) {
      throw e.getCause();
    }
    fresh.write();
    device.force(false);
    Label next = label.next(new Label.Head(half, salt, fresh.length(), policy));
    next.write(device);
    device.force(false);
    label = next;
    writer = fresh;
    forced = appended;
    labelIsForced = true;
    labelledSlots = slots.retired();
    slots.freeUpTo(labelledSlots);
    counters.increment(Statistic.SNAPSHOTS);
  }

  private static void addToSnapshot(JournalWriter writer, JournalRecord record) {
    try {
      if (!writer.add(record)) {
        throw new IOException("the mapping does not fit the journal");
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void forceDevice() throws IOException {
    JournalWriter current;
    long records;
    long length;
    long retired;
    synchronized (subject) {
      write();
      check();
      current = writer;
      records = appended;
      length = current == null ? 0 : current.length();
      retired = slots.retired();
    }
    try {
      device.force(false);
    } catch (IOException e) {
      fail(e);
      throw new IOException("tier_device could not be forced: " + e.getMessage(), e);
    }
    synchronized (subject) {
      if (current != null && current.equals(writer)) { // else a snapshot or a failure overtook us
        forced = records;
        slots.freeUpTo(labelledSlots);
        labelledSlots = retired;
        labelIsForced = length == label.head().forcedBytes();
        advanceLabel(length);
      }
    }
  }

  private void advanceLabel(long length) {
    Label.Head head = label.head();
    if (length > head.forcedBytes()) {
      label = label.next(new Label.Head(head.half(), head.salt(), length, head.policy()));
      try {
        label.write(device);
      } catch (IOException e) {
        fail(e);
      }
    }
  }
}
