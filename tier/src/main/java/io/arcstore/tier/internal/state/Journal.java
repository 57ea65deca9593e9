package io.arcstore.tier.internal.state;

import io.arcstore.tier.internal.format.JournalRecord;
import io.arcstore.tier.internal.format.JournalWriter;
import io.arcstore.tier.internal.format.TierLabel;
import io.arcstore.tier.internal.state.Counters.Statistic;
import io.arcstore.vdev.internal.Device;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import org.jspecify.annotations.Nullable;

/**
 * The block map's record on the device: a snapshot, then each change since. When one half is full,
 * a new snapshot starts the other.
 *
 * <p>An error of the device is not thrown at whoever appends, whose change is already made in
 * memory. The journal <em>fails</em> instead: it takes no records and frees no slots until a new
 * snapshot has succeeded.
 */
public final class Journal {
  private static final Logger LOG = System.getLogger("io.arcstore");

  private final Device device;
  private final TierState state;
  private final Slots slots;
  private final Counters counters;

  /** Lets one thread force while others queue, to find their records forced along with it. */
  private final Object forcing = new Object();

  private TierLabel label;
  private @Nullable JournalWriter writer;
  private volatile @Nullable IOException failure;
  private long nextSalt;
  private long appended;
  private volatile long forced;

  /** The slots retired within the label's {@code forcedBytes}. */
  private long labelledSlots;

  private boolean labelIsForced;

  /** Goes on from {@code label}. The first call must be {@link #snapshot}. */
  Journal(
      Device device, TierLabel label, long salt, TierState state, Slots slots, Counters counters) {
    this.device = device;
    this.label = label;
    this.nextSalt = salt;
    this.state = state;
    this.slots = slots;
    this.counters = counters;
  }

  public boolean hasFailed() {
    return failure != null;
  }

  /** Throws if the journal has failed. */
  public void check() throws IOException {
    IOException cause = failure;
    if (cause != null) {
      throw new IOException("tier_device has failed: " + cause.getMessage(), cause);
    }
  }

  /** Takes the device out of service, until a snapshot succeeds. */
  void fail(IOException cause) {
    counters.increment(Statistic.IO_ERRORS);
    synchronized (state) {
      if (failure == null) {
        LOG.log(Level.ERROR, "tier_device has failed; its dirty blocks are being flushed", cause);
      }
      failure = cause;
      writer = null;
    }
  }

  /**
   * Adds a change that has just been made in memory. Needs the state lock, and a {@link #write}.
   */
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

  /** Makes what was appended outlive the process. Needs the state lock. */
  public void write() {
    try {
      if (writer != null) {
        writer.write();
      }
    } catch (IOException e) {
      fail(e);
    }
  }

  /** Makes what was appended, and the blocks that it points to, outlive a power cut. */
  public void force() throws IOException {
    long wanted;
    synchronized (state) {
      check();
      wanted = appended;
    }
    if (forced >= wanted) {
      return;
    }
    synchronized (forcing) {
      if (forced < wanted) {
        forceDevice();
      }
    }
  }

  /** Forces the records if the device allows, for a caller that must go on either way. */
  public void forceIfAble() {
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
  public void freeRetiredSlots() throws IOException {
    synchronized (forcing) {
      for (int forces = 0; forces < 2 && !isFullySynced(); forces++) {
        forceDevice();
      }
    }
  }

  /** Starts afresh from the block map in memory, which also ends a failure. */
  public void snapshot() throws IOException {
    synchronized (state) {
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

  private boolean isFullySynced() {
    synchronized (state) {
      return forced == appended && labelIsForced && slots.freed() == slots.retired();
    }
  }

  private void switchHalves() throws IOException {
    int half = 1 - label.head().half();
    long salt = nextSalt++;
    var fresh = new JournalWriter(device, label.layout(), half, salt);
    String policy;
    try {
      policy = state.describe(record -> addToSnapshot(fresh, record));
    } catch (UncheckedIOException e) {
      throw e.getCause();
    }
    fresh.write();
    device.force(false);
    TierLabel next = label.next(new TierLabel.Head(half, salt, fresh.length(), policy));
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
    synchronized (state) {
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
    synchronized (state) {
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
    TierLabel.Head head = label.head();
    if (length > head.forcedBytes()) {
      label = label.next(new TierLabel.Head(head.half(), head.salt(), length, head.policy()));
      try {
        label.write(device);
      } catch (IOException e) {
        fail(e);
      }
    }
  }
}
