package io.arcstore.l2arc.internal.feed;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.ArcStatus;
import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.arc.internal.feed.FeedScan;
import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.l2arc.internal.admission.AdmissionPolicy;
import io.arcstore.l2arc.internal.device.CacheVdev;
import io.arcstore.l2arc.internal.device.DeviceState;
import io.arcstore.l2arc.internal.device.L2Counters;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.l2arc.internal.index.AttachedFiles;
import io.arcstore.l2arc.internal.index.IndexBudget;
import io.arcstore.l2arc.internal.index.L2File;
import io.arcstore.l2arc.internal.index.PendingBlocks;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The feed thread's work: restoring devices, copying blocks from the ARC to each device in turn,
 * and keeping the logs current. Eviction never waits for it, so what it is too slow for is just
 * missed.
 *
 * <p>Each interval has ZFS's budget. A feed runs at its start, and again whenever eviction has come
 * near to blocks that it has not seen, until the budget is spent. The plain rotor takes all that
 * lies within the headroom. A selective policy does the same while a device has room, and on a full
 * one takes only blocks that are about to be evicted.
 */
public final class Feeder {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final long LOG_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final int SORTED_RUN = 1024;

  /** Less room than this is left for padding, so that filling a device displaces nothing. */
  static final long LEAST_ROOM = 64 << 10;

  private static final long WIDEST_IDLE_WINDOW = 8 << 20;

  private final List<CacheVdev> devices;
  private final AttachedFiles files;
  private final AdmissionPolicy admission;
  private final Arc arc;
  private final FeedScan scan;
  private final LiveSettings settings;
  private final Scheduler scheduler;
  private final L2Counters counters;
  private final Announcements announcements;
  private final EvictionWatch watch;
  private final BriefLock indexLock;

  @GuardedBy("indexLock")
  private final IndexBudget budget;

  /** The feed lock. Fair, so that filling and feeding take turns. */
  private final ReentrantLock lock = new ReentrantLock(true);

  @GuardedBy("lock")
  private final Batch batch;

  @GuardedBy("lock")
  private final Set<CacheVdev> closed = new HashSet<>();

  @GuardedBy("lock")
  private final Interval interval = new Interval();

  @GuardedBy("lock")
  private int turn;

  @GuardedBy("lock")
  private long loggedAt;

  private volatile Scheduler.@Nullable Task task;

  /** The time from one regular feed to the next. */
  private static final class Interval {
    long start;
    long budget;
    long written;
    boolean compressing;
  }

  /** Feeds a live view of the devices, once it is {@linkplain #start started}. */
  public Feeder(
      List<CacheVdev> devices,
      AttachedFiles files,
      PendingBlocks pending,
      IndexBudget budget,
      BriefLock indexLock,
      AdmissionPolicy admission,
      Arc arc,
      LiveSettings settings,
      Scheduler scheduler,
      L2Counters counters) {
    this.devices = devices;
    this.files = files;
    this.budget = budget;
    this.indexLock = indexLock;
    this.admission = admission;
    this.arc = arc;
    this.settings = settings;
    this.scheduler = scheduler;
    this.counters = counters;
    scan = arc.feedScan();
    announcements = new Announcements(devices, pending, indexLock);
    batch = new Batch(announcements, scan, settings, counters);
    watch = new EvictionWatch(devices, files, admission, settings, this::wake);
    interval.start = scheduler.nanoTime();
  }

  /** Starts the thread, if it has not been, and has it look at every block anew. */
  public void start() {
    if (task == null) {
      scan.listen(watch);
      task = scheduler.repeat("l2arc", this::step);
    }
    scan.forgetCopies();
    wake();
  }

  public void wake() {
    Scheduler.Task running = task;
    if (running != null) {
      running.wake();
    }
  }

  /** Ends the thread, and runs a last feed for each device if {@code feedOnceMore}. */
  public void stop(boolean feedOnceMore) {
    Scheduler.Task running = task;
    if (running != null) {
      running.close();
    }
    lock.lock();
    try {
      for (int left = feedOnceMore ? devices.size() : 0; left > 0; left--) {
        feed(true);
      }
    } finally {
      lock.unlock();
    }
  }

  /** Takes a device out of use, and leaves it ready for a warm start. */
  public void retire(CacheVdev device) {
    lock.lock();
    try {
      writeLog(device);
      device.checkpoint();
    } catch (IOException | RuntimeException e) {
      LOG.log(Level.WARNING, "cache device " + device.path + " may come back colder", e);
    } finally {
      device.close();
      lock.unlock();
    }
  }

  /** Announces the blocks of a range that no device has, for the caller to read from the origin. */
  public Fill beginFill(L2File file, long first, int blocks) {
    return new Fill(this, announcements, scan, file, first, blocks);
  }

  /**
   * Gives {@code work} a batch on the next device that it {@code suits}.
   *
   * @param waitNanos how long to wait for the feed lock
   * @return the bytes that were indexed, or -1 if no device was to be had
   */
  long write(Predicate<CacheVdev> suits, long expected, long waitNanos, Consumer<Batch> work) {
    if (!BriefLock.tryLockUninterruptibly(lock, waitNanos)) {
      return -1;
    }
    try {
      CacheVdev device = hasRoomForAnyPage() ? nextDevice(suits) : null;
      if (device == null) {
        return -1;
      }
      long written;
      batch.begin(device, expected);
      try {
        work.accept(batch);
      } finally {
        written = batch.end();
      }
      return written;
    } finally {
      lock.unlock();
    }
  }

  /** Ends any rebuild, and brings the logs up to date, on the caller's thread. */
  public void catchUp() {
    lock.lock();
    try {
      for (CacheVdev device : devices) {
        boolean rebuilding = true;
        while (rebuilding) {
          rebuilding = device.rebuildStep();
        }
        writeLog(device);
      }
    } finally {
      lock.unlock();
    }
  }

  /** Does what is due, and returns the nanoseconds until more will be. */
  private long step() {
    lock.lock();
    try {
      boolean rebuilding = false;
      for (CacheVdev device : devices) {
        rebuilding |= device.rebuildStep();
      }
      boolean regular = untilNextFeed() <= 0;
      if (regular || watch.isFeedDue()) {
        feed(regular);
      }
      long now = scheduler.nanoTime();
      if (regular || now - loggedAt >= LOG_NANOS) {
        loggedAt = now;
        devices.forEach(device -> writeLog(device));
      }
      closeFaulted();
      long untilLog = loggedAt + LOG_NANOS - scheduler.nanoTime();
      return rebuilding || watch.isFeedDue() ? 0 : Math.max(0, Math.min(untilNextFeed(), untilLog));
    } finally {
      lock.unlock();
    }
  }

  @GuardedBy("lock")
  private void feed(boolean regular) {
    long evicted = watch.takeEvictedBytes();
    watch.wakeAt(Long.MAX_VALUE);
    if (regular) {
      interval.start = scheduler.nanoTime();
      interval.written = 0;
    }
    CacheVdev device = nextDevice(any -> true);
    if (device == null) {
      return;
    }
    ArcStatus status = arc.status();
    if (status.memoryShort() || !hasRoomForAnyPage()) {
      counters.add(L2Counters.Name.ABORT_LOWMEM, 1);
      return;
    }
    Settings now = settings.current();
    if (regular) {
      counters.add(L2Counters.Name.FEEDS, 1);
      interval.budget = FeedRules.writeSize(now, status.warm(), device.layout.capacity());
    }
    long headroom = FeedRules.headroom(now, interval.budget, interval.compressing);
    long allowed = Math.min(interval.budget - interval.written, device.wearAllowance());
    long room = admission.isSelective() ? device.rotor.freeBytes() - LEAST_ROOM : Long.MAX_VALUE;
    // What lies this near to the end of a list may be evicted before the next feed.
    long window = Math.max(Math.min(status.capacity() / 32, WIDEST_IDLE_WINDOW), 2 * evicted);
    resizeAdmission(room <= 0);
    long[] keys =
        room > 0
            ? scan.select(Math.min(allowed, room), headroom, !status.warm())
            : scan.selectNearEviction(
                allowed,
                headroom == Long.MAX_VALUE ? headroom : Math.min(headroom, window),
                admission::admits);
    if (keys.length > 0) {
      interval.written += writeSelected(device, keys, allowed, room <= 0);
      interval.compressing = batch.hasCompressed();
    }
    if (interval.written < interval.budget) {
      watch.wakeAt(Math.max(1, Math.min(window, scan.shortestStayBytes()) / 2));
    }
  }

  @GuardedBy("lock")
  private long writeSelected(CacheVdev device, long[] keys, long allowed, boolean full) {
    // In the order of their files, neighbours come back in one read. The coldest still go first.
    long bytes = 0;
    for (int from = 0; from < keys.length; from += SORTED_RUN) {
      Arrays.sort(keys, from, Math.min(keys.length, from + SORTED_RUN));
    }
    for (long key : keys) {
      L2File file = files.get(BlockKeys.file(key));
      bytes += file == null ? 0 : file.recordSize;
    }
    int next = 0;
    long written;
    batch.begin(device, Math.min(bytes, allowed));
    try {
      if (full) {
        admission.admitted(bytes);
        addLaps(device, bytes, allowed - bytes);
      }
      for (; next < keys.length; next++) {
        if (!tryAdd(keys[next])) {
          scan.giveBack(keys[next]);
        }
      }
    } finally {
      Arrays.stream(keys, next, keys.length).forEach(scan::giveBack);
      written = batch.end();
    }
    return written;
  }

  /** Adds a block from RAM unless a device has it. Returns false if it has to be offered again. */
  @GuardedBy("lock")
  private boolean tryAdd(long key) {
    L2File file = files.get(BlockKeys.file(key));
    if (file == null || !batch.canGoOn()) {
      return false;
    }
    PendingBlocks.Pending block = announcements.announceNew(file, BlockKeys.block(key));
    if (block == null) {
      return true;
    }
    int flags = scan.copy(key, batch.blockBuffer(file));
    if (flags < 0) {
      announcements.withdraw(block);
      return false;
    }
    batch.add(block, flags, BlockFlags.has(flags, BlockFlags.WRITTEN) ? 0 : 1);
    return batch.canGoOn();
  }

  /** Carries the hot copies that {@code bytes} of new blocks would overwrite to the hand. */
  @GuardedBy("lock")
  private void addLaps(CacheVdev device, long bytes, long allowed) {
    long reach = device.rotor.hand() + bytes + LEAST_ROOM - device.layout.capacity();
    long lapped = 0;
    long entry = 0;
    while (lapped < allowed && batch.canGoOn()) {
      CacheVdev.Upcoming copy =
          device.nextUpcoming(entry, reach + lapped, admission.leastHitsForLap());
      if (copy == null) {
        return;
      }
      entry = copy.entry() + 1;
      L2File file = files.get(BlockKeys.file(copy.key()));
      // A block that is in RAM needs no copy now, and gets one when it leaves.
      if (file != null && !scan.isResident(copy.key()) && admission.tryLap(file.recordSize)) {
        lapped += addLap(device, file, BlockKeys.block(copy.key()));
      }
    }
  }

  /**
   * The block is announced before its copy is looked up, so a write cancels one or hides the other.
   */
  @GuardedBy("lock")
  private int addLap(CacheVdev device, L2File file, long number) {
    PendingBlocks.Pending block = announcements.announceAgain(file, number);
    if (block == null) {
      return 0;
    }
    CacheVdev.Run run =
        scan.isBeingWritten(file.key(number), file.key(number))
            ? null
            : device.find(file, number, 1, false, false);
    int shape = run == null ? 0 : run.copies().get(0).shape();
    // A short block is left out: its exact length is known to the pool only.
    ByteBuffer bytes =
        run == null
                || LogEntry.logicalBytes(shape) != file.recordSize
                || !file.allows(BlockFlags.has(LogEntry.flags(shape), BlockFlags.METADATA))
            ? null
            : device.read(run, file.recordSize, false);
    if (bytes == null) {
      announcements.withdraw(block);
      return 0;
    }
    batch.blockBuffer(file).put(bytes).flip();
    device.giveBack(bytes);
    batch.add(block, LogEntry.flags(shape), 1);
    counters.add(L2Counters.Name.LAP_BLOCKS, 1);
    counters.add(L2Counters.Name.LAP_BYTES, LogEntry.storedBytes(shape));
    return LogEntry.storedBytes(shape);
  }

  @GuardedBy("lock")
  private void writeLog(CacheVdev device) {
    boolean more = true;
    while (more) {
      more =
          device.measure((index, records) -> records.forgetAnEmptyFile(files::get) ? 1 : 0, 0) > 0;
    }
    batch.writeLog(device);
  }

  /** Returns the next device that can be written to, or null. */
  @GuardedBy("lock")
  private @Nullable CacheVdev nextDevice(Predicate<CacheVdev> suits) {
    List<CacheVdev> all = List.copyOf(devices);
    for (int tries = 0; tries < all.size(); tries++) {
      turn %= all.size();
      CacheVdev device = all.get(turn++);
      if (device.health.state() == DeviceState.ONLINE
          && device.wearAllowance() > 0
          && suits.test(device)) {
        return device;
      }
    }
    return null;
  }

  @GuardedBy("lock")
  private long untilNextFeed() {
    long length = FeedRules.writeInterval(settings.current(), interval.budget, interval.written);
    return interval.start + length - scheduler.nanoTime();
  }

  @GuardedBy("lock")
  private void closeFaulted() {
    closed.retainAll(devices);
    for (CacheVdev device : devices) {
      if (!device.health.isUsable() && closed.add(device)) {
        device.close();
        scan.forgetCopies();
      }
    }
  }

  private void resizeAdmission(boolean full) {
    long capacity = 0;
    long blocks = 0;
    for (CacheVdev device : devices) {
      capacity += device.health.isUsable() ? device.layout.capacity() : 0;
      blocks += device.measure((index, records) -> index.entries(), 0);
    }
    admission.resize(capacity, full ? blocks : 0, this::tryHoldForAdmission);
  }

  private boolean tryHoldForAdmission(long bytes) {
    indexLock.lock();
    try {
      return budget.trySetOtherBytes(bytes);
    } finally {
      indexLock.unlock();
    }
  }

  private boolean hasRoomForAnyPage() {
    indexLock.lock();
    try {
      return budget.hasRoomForAnyPage();
    } finally {
      indexLock.unlock();
    }
  }
}
