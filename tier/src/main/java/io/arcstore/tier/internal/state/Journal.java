package io.arcstore.tier.internal.state;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.tier.internal.format.JournalRecord;
import io.arcstore.tier.internal.format.JournalWriter;
import io.arcstore.tier.internal.format.TierLabel;
import io.arcstore.tier.internal.state.Counters.Statistic;
import io.arcstore.vdev.internal.Device;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The block map's record on the device: a snapshot, then each change since. A change is appended in
 * memory under the state lock, and written once that lock has been released. Before one half is
 * full, a new snapshot starts the other; until the label points there, changes go to both.
 *
 * <p>An error of the device is not thrown at whoever appends, whose change is already made in
 * memory. The journal <em>fails</em> instead: it takes no records and frees no slots until a new
 * snapshot has succeeded.
 */
public final class Journal {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** A snapshot is synced in pieces of this size, so that no {@code force} waits for all of it. */
  private static final long SNAPSHOT_SYNC_BYTES = 2 << 20;

  private static final int MOST_SNAPSHOT_ATTEMPTS = 3;

  /** How far things had come when the records were last taken for writing. */
  private record Mark(
      long records, long retiredSlots, long version, long length, long nextLength) {}

  private final Device device;
  private final TierState state;
  private final UnsyncedBlocks unsynced;
  private final ReentrantLock snapshotLock = new ReentrantLock();

  /** Lets one thread fsync while others queue, to find their records synced along with it. */
  private final ReentrantLock syncLock = new ReentrantLock();

  private final ReentrantLock writeLock = new ReentrantLock();

  @GuardedBy("state")
  private List<JournalRecord> pending = new ArrayList<>();

  @GuardedBy("state")
  private @Nullable JournalSnapshot snapshot;

  /** Writes the half that the label points to. Null after a failure, and at the start. */
  @GuardedBy("writeLock")
  private @Nullable JournalWriter writer;

  /** Writes the other half, during a snapshot. */
  @GuardedBy("writeLock")
  private @Nullable JournalWriter nextWriter;

  @GuardedBy("snapshotLock")
  private long nextSalt;

  @GuardedBy("syncLock")
  private TierLabel label;

  /** The slots retired within the label's {@code forcedBytes}. */
  @GuardedBy("syncLock")
  private long labelledSlots;

  private volatile boolean labelIsSynced;

  // Counts of records.
  private volatile long appended;
  private volatile long written;
  private volatile long synced;

  private volatile boolean nearlyFull;
  private volatile long failures;
  private volatile @Nullable IOException failure;

  /** A failed fsync after which the unsynced blocks have not yet been made durable. */
  private volatile @Nullable IOException syncFailure;

  /** Goes on from {@code label}. The first call must be {@link #snapshot}. */
  Journal(Device device, TierLabel label, long salt, TierState state, UnsyncedBlocks unsynced) {
    this.device = device;
    this.label = label;
    this.nextSalt = salt;
    this.state = state;
    this.unsynced = unsynced;
  }

  public boolean hasFailed() {
    return failure != null;
  }

  /**
   * Returns how often it has failed. A slot that was written before a failure cannot be trusted.
   */
  long failures() {
    return failures;
  }

  /** Returns whether writers will soon have to wait for a snapshot, unless one is taken now. */
  public boolean isNearlyFull() {
    return nearlyFull;
  }

  /** Throws if the journal has failed. */
  public void check() throws IOException {
    IOException cause = failure;
    if (cause != null) {
      throw new IOException("tier_device has failed: " + cause.getMessage(), cause);
    }
  }

  /** Takes the device out of service, until a snapshot succeeds. */
  public void fail(IOException cause) {
    state.counters.increment(Statistic.IO_ERRORS);
    boolean isNews;
    boolean dirty;
    synchronized (state) {
      isNews = failure == null;
      dirty = state.residents.dirtyCount() > 0;
      failure = cause;
      failures++;
      pending = new ArrayList<>();
    }
    if (isNews) {
      String effect =
          dirty ? "its dirty blocks are being flushed" : "the origin is used without it";
      LOG.log(
          dirty ? Level.ERROR : Level.WARNING,
          "tier_device has failed, and " + effect + ": " + cause.getMessage(),
          cause);
    }
  }

  /**
   * Fails if the device's path no longer leads to it, since no later open would find its blocks.
   */
  public void checkLinked() {
    try {
      requireLinked();
    } catch (IOException e) {
      fail(e);
    }
  }

  /**
   * Adds a change that has just been made in memory, to a file or to the block at {@code entry}.
   */
  void append(JournalRecord record, int entry) {
    synchronized (state) {
      appended++;
      if (failure == null) {
        pending.add(record);
      }
      if (snapshot != null) {
        snapshot.follow(record, entry);
      }
    }
  }

  /**
   * Makes what was appended outlive the process. The caller must not hold the state lock.
   *
   * @return false if the journal has failed
   */
  public boolean write() {
    long wanted = appended;
    while (failure == null) {
      if (written >= wanted) {
        return true;
      }
      if (writePending(false) == null) {
        awaitRoom();
      }
    }
    return false;
  }

  /** Makes what was appended, and the blocks that it points to, outlive a power cut. */
  public void force() throws IOException {
    long wanted = appended;
    check();
    while (synced < wanted) {
      sync(() -> synced < wanted);
    }
  }

  /** Forces the records if the device allows, for a caller that must go on either way. */
  public void forceIfAble() {
    try {
      force();
    } catch (IOException failed) {
      trySnapshot();
    }
  }

  /** Syncs the journal and then the label that says so, which frees all retired slots. */
  public void freeRetiredSlots() throws IOException {
    sync(this::hasUnsyncedState);
    sync(this::hasUnsyncedState);
  }

  /** Starts afresh from the block map in memory, which also ends a failure. */
  public void snapshot() throws IOException {
    snapshotLock.lock();
    try {
      long failuresBefore = failures;
      if (failure != null) {
        repair();
      }
      for (int attempt = 1; !switchHalves(failuresBefore); attempt++) {
        if (attempt == MOST_SNAPSHOT_ATTEMPTS) {
          throw new IOException("the block map does not fit the journal");
        }
      }
    } catch (IOException e) {
      fail(e);
      setNextHalf(null, null);
      throw e;
    } finally {
      snapshotLock.unlock();
    }
  }

  /** Takes a snapshot, and returns whether that succeeded. If not, the journal has failed. */
  public boolean trySnapshot() {
    try {
      snapshot();
      return true;
    } catch (IOException e) {
      LOG.log(Level.DEBUG, "going on without the failed tier_device", e);
      return false;
    }
  }

  /** Waits for the snapshot under way, or takes one, because a half is full. */
  private void awaitRoom() {
    snapshotLock.lock();
    try {
      if (writePending(false) == null && failure == null) {
        trySnapshot();
      }
    } finally {
      snapshotLock.unlock();
    }
  }

  /**
   * Writes the appended records to each half in use.
   *
   * @param forSync whether an fsync follows that is to cover them
   * @return null if the half that is or will be current did not take them
   */
  private @Nullable Mark writePending(boolean forSync) {
    writeLock.lock();
    try {
      return writeToHalves(forSync, false);
    } finally {
      writeLock.unlock();
    }
  }

  @GuardedBy("writeLock")
  private @Nullable Mark writeToHalves(boolean forSync, boolean nextOnly) {
    List<JournalRecord> changes;
    List<JournalRecord> copies;
    long records;
    long retiredSlots;
    long version;
    synchronized (state) {
      changes = pending;
      pending = new ArrayList<>();
      copies = snapshot == null ? List.of() : snapshot.takeRecords();
      records = appended;
      retiredSlots = state.slots.retired();
      version = state.version();
      writer = failure == null ? writer : null;
      if (forSync) {
        unsynced.syncStarts();
      }
    }
    long length = writeTo(writer, changes);
    long nextLength = writeTo(nextWriter, copies);
    boolean everywhere = length >= 0 && (nextWriter == null || nextLength >= 0);
    if (everywhere) {
      written = records;
      nearlyFull = length > state.layout.journalBytes() - state.layout.journalSpareBytes() / 2;
    }
    return (nextOnly ? nextLength >= 0 : everywhere)
        ? new Mark(records, retiredSlots, version, length, nextLength)
        : null;
  }

  /** Returns the half's length with these records in it, or -1 if it did not take them. */
  private long writeTo(@Nullable JournalWriter half, List<JournalRecord> records) {
    try {
      if (half != null) {
        half.write(records);
      }
      return half == null || half.isFull() ? -1 : half.length();
    } catch (IOException e) {
      fail(e);
      return -1;
    }
  }

  /** Syncs the device once, unless another thread's fsync has made that needless. */
  private void sync(BooleanSupplier needed) throws IOException {
    while (!trySync(needed)) {
      awaitRoom();
    }
  }

  private boolean trySync(BooleanSupplier needed) throws IOException {
    syncLock.lock();
    try {
      if (!needed.getAsBoolean()) {
        return true;
      }
      check();
      Mark mark = writePending(true);
      check();
      if (mark == null) {
        return false;
      }
      forceDevice();
      markSynced(mark, labelledSlots);
      advanceLabel(mark.length);
      return true;
    } finally {
      syncLock.unlock();
    }
  }

  private boolean hasUnsyncedState() {
    synchronized (state) {
      return synced < appended || !labelIsSynced || state.slots.freed() < state.slots.retired();
    }
  }

  @GuardedBy("syncLock")
  private void markSynced(Mark mark, long freeSlots) {
    synchronized (state) {
      unsynced.synced(mark.version);
      state.slots.freeUpTo(freeSlots);
    }
    labelledSlots = mark.retiredSlots;
    synced = mark.records;
  }

  @GuardedBy("syncLock")
  private void advanceLabel(long length) {
    TierLabel.Head head = label.head();
    labelIsSynced = length == head.forcedBytes();
    if (!labelIsSynced) {
      label = label.next(new TierLabel.Head(head.half(), head.salt(), length, head.policy()));
      try {
        label.write(device);
      } catch (IOException e) {
        fail(e);
      }
    }
  }

  /**
   * All fsyncs run under one lock, so that none can succeed on the strength of another's failure.
   */
  @GuardedBy("syncLock")
  private void forceDevice() throws IOException {
    try {
      device.force(false);
    } catch (IOException e) {
      syncFailure = e;
      fail(e);
      throw new IOException("tier_device could not be forced: " + e.getMessage(), e);
    }
  }

  /** Undoes what a failure may have done to the label and to the unsynced blocks. */
  private void repair() throws IOException {
    IOException stillFailing = null;
    syncLock.lock();
    try {
      requireLinked();
      label = label.next(label.head()); // a failed switch may have left it pointing elsewhere
      label.write(device);
      forceDevice();
    } catch (IOException e) {
      stillFailing = e;
    } finally {
      syncLock.unlock();
    }
    IOException cause = syncFailure;
    if (cause != null) {
      unsynced.repair(cause, stillFailing == null);
    }
    if (stillFailing != null) {
      throw stillFailing;
    }
  }

  /** Returns false if the snapshot, with the changes made meanwhile, did not fit the other half. */
  @GuardedBy("snapshotLock")
  private boolean switchHalves(long failuresBefore) throws IOException {
    int half = otherHalf();
    long salt = nextSalt++;
    var gathering = new JournalSnapshot(state);
    setNextHalf(new JournalWriter(device, state.layout, half, salt), gathering);
    long syncedLength = 0;
    for (boolean more = true; more; ) {
      more = state.step(gathering::gatherNext);
      Mark mark = writeNextHalf(false, failuresBefore);
      if (mark == null) {
        return false;
      }
      if (mark.nextLength - syncedLength >= SNAPSHOT_SYNC_BYTES) {
        syncedLength = mark.nextLength;
        syncSnapshotSoFar();
      }
    }
    syncLock.lock();
    try {
      Mark mark = writeNextHalf(true, failuresBefore);
      if (mark == null) {
        return false;
      }
      forceDevice();
      TierLabel next =
          label.next(new TierLabel.Head(half, salt, mark.nextLength, state.policyName()));
      next.write(device);
      forceDevice();
      label = next;
      labelIsSynced = true;
      markSynced(mark, mark.retiredSlots);
      syncFailure = null;
      useNextHalf(gathering, failuresBefore);
    } finally {
      syncLock.unlock();
    }
    state.counters.increment(Statistic.SNAPSHOTS);
    return true;
  }

  private int otherHalf() {
    syncLock.lock();
    try {
      return 1 - label.head().half();
    } finally {
      syncLock.unlock();
    }
  }

  private void syncSnapshotSoFar() throws IOException {
    syncLock.lock();
    try {
      forceDevice();
    } finally {
      syncLock.unlock();
    }
  }

  private void setNextHalf(@Nullable JournalWriter next, @Nullable JournalSnapshot gathering) {
    writeLock.lock();
    try {
      nextWriter = next;
      synchronized (state) {
        snapshot = gathering;
      }
    } finally {
      writeLock.unlock();
    }
  }

  private @Nullable Mark writeNextHalf(boolean forSync, long failuresBefore) throws IOException {
    writeLock.lock();
    try {
      Mark mark = writeToHalves(forSync, true);
      requireNoFailureSince(failuresBefore);
      return mark;
    } finally {
      writeLock.unlock();
    }
  }

  private void useNextHalf(JournalSnapshot gathered, long failuresBefore) throws IOException {
    boolean hadFailed;
    writeLock.lock();
    try {
      synchronized (state) {
        requireNoFailureSince(failuresBefore);
        hadFailed = failure != null;
        failure = null;
        pending = gathered.takeRecords();
        snapshot = null;
      }
      writer = nextWriter;
      nextWriter = null;
      nearlyFull = false;
    } finally {
      writeLock.unlock();
    }
    if (hadFailed) {
      LOG.log(Level.INFO, "tier_device works again");
    }
  }

  private void requireNoFailureSince(long failuresBefore) throws IOException {
    if (failures != failuresBefore) {
      throw Objects.requireNonNull(failure);
    }
  }

  private void requireLinked() throws IOException {
    if (!device.isLinked()) {
      throw new IOException("its file was deleted, moved or replaced while in use");
    }
  }
}
