package io.arcstore.l2arc.internal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.arc.internal.feed.FeedScan;
import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.arc.internal.memory.DeferredRelease;
import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.l2arc.internal.admission.AdmissionPolicy;
import io.arcstore.l2arc.internal.admission.ReuseFilter;
import io.arcstore.l2arc.internal.device.CacheVdev;
import io.arcstore.l2arc.internal.device.DeviceOpener;
import io.arcstore.l2arc.internal.device.L2Counters;
import io.arcstore.l2arc.internal.feed.Feeder;
import io.arcstore.l2arc.internal.feed.Fill;
import io.arcstore.l2arc.internal.index.AttachedFiles;
import io.arcstore.l2arc.internal.index.IndexBudget;
import io.arcstore.l2arc.internal.index.L2File;
import io.arcstore.l2arc.internal.index.PendingBlocks;
import io.arcstore.l2arc.internal.verify.Sweep;
import io.arcstore.l2arc.internal.verify.Verifier;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Storage;
import java.nio.ByteBuffer;
import java.util.BitSet;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.IntConsumer;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Clean copies of the ARC's blocks on SSDs, kept over restarts and crashes.
 *
 * <p>A checksum shows that a copy is intact, not that it is current, and our files are overwritten
 * in place. While a file is attached, each write removes its blocks' copies from the index in RAM,
 * and does no I/O on a device. When a file is {@linkplain #attach attached}, its copies are served
 * on one of two grounds:
 *
 * <ul>
 *   <li>The device has the file's present {@link FileStamp}. It journals only a stamp that was
 *       taken after a successful fsync of the file. A power cut can keep an overwrite and lose its
 *       ctime, so before the pool overwrites such a file it changes the stamp durably, on the
 *       origin.
 *   <li>The copy has been compared with the origin's bytes. Until then it is <i>unverified</i>.
 * </ul>
 *
 * <p>So no promise rests on a write to a cache device, and in any doubt the copies are kept.
 *
 * <p>There are two locks. The <i>feed lock</i> admits one writer of the devices at a time, and is
 * held over that I/O. The <i>index lock</i> guards everything in RAM, for a few hundred entries at
 * a time and never over I/O. They are taken in that order, and before the ARC's. The caller runs
 * {@code attach}, {@code detach} and {@code stamp} of a file alone, and no {@code invalidate}
 * beside them.
 */
public final class L2Arc implements AutoCloseable {
  private final List<CacheVdev> vdevs = new CopyOnWriteArrayList<>();
  private final AttachedFiles files = new AttachedFiles();
  private final L2Counters counters = new L2Counters();
  private final BriefLock lock = new BriefLock();

  @GuardedBy("lock")
  private final PendingBlocks pending = new PendingBlocks();

  @GuardedBy("lock")
  private final IndexBudget budget;

  private final FeedScan scan;
  private final LiveSettings settings;
  private final AdmissionPolicy admission;
  private final Verifier verifier = new Verifier(vdevs, counters);
  private final Feeder feeder;
  private final Devices devices;

  /** Creates an L2ARC with no devices. It has no thread until it has one. */
  public L2Arc(
      Arc arc,
      Storage storage,
      long originId,
      LiveSettings settings,
      Scheduler scheduler,
      AlignedBuffers buffers) {
    this.settings = settings;
    scan = arc.feedScan();
    budget = new IndexBudget(arc, settings);
    boolean plain = settings.current().get(Tunables.L2ARC_ADMISSION).equals("all");
    admission = plain ? AdmissionPolicy.ADMIT_ALL : new ReuseFilter(counters);
    feeder =
        new Feeder(
            vdevs, files, pending, budget, lock, admission, arc, settings, scheduler, counters);
    var opener =
        new DeviceOpener(storage, originId, settings, scheduler, buffers, counters, lock, budget);
    devices = new Devices(vdevs, feeder, opener, scan);
    arc.beforeShrinking(this::enforceIndexLimit);
  }

  public Devices devices() {
    return devices;
  }

  /** Has the feed look at every block anew, since what is eligible may have changed. */
  public void reconsider() {
    scan.reconsider();
    feeder.wake();
  }

  /**
   * Lets a file be fed, and finds its copies on each device that does not know it yet.
   *
   * @param stamp as for {@link #stamp}
   */
  public void attach(L2File file, String name, @Nullable FileStamp stamp) {
    long nameHash = AttachedFiles.hashOf(name);
    lock.lock();
    try {
      files.add(file);
      files.describe(file, nameHash, stamp, false);
    } finally {
      lock.unlock();
    }
    vdevs.forEach(device -> device.attach(file, stamp));
  }

  /**
   * Ends a file's part in this run. Its copies stay for a later {@link #attach} if {@code keep}.
   */
  public void detach(L2File file, boolean keep) {
    lock.lock();
    try {
      pending.cancel(file, 0, BlockKeys.MAX_BLOCK);
      files.remove(file);
    } finally {
      lock.unlock();
    }
    vdevs.forEach(device -> device.detach(file, keep));
  }

  /**
   * Says what a file is called now, and what its stamp is.
   *
   * @param stamp null unless any later change is certain to alter it, and all our writes are synced
   * @param durable whether the file was forced, with its metadata, and has not changed since
   */
  public void stamp(L2File file, String name, @Nullable FileStamp stamp, boolean durable) {
    long nameHash = AttachedFiles.hashOf(name);
    lock.lock();
    try {
      files.describe(file, nameHash, stamp, durable);
      vdevs.forEach(device -> device.withIndex((index, records) -> records.update(file)));
    } finally {
      lock.unlock();
    }
  }

  /** Returns whether a device has copies of a file, and no durable stamp for them. */
  public boolean lacksDurableStamp(L2File file) {
    for (CacheVdev device : vdevs) {
      if (device.measure((index, records) -> records.lacksDurableStamp(file) ? 1 : 0, 0) > 0) {
        return true;
      }
    }
    return false;
  }

  /** Gives {@code sink} the number of each file that has got its first copy since the last call. */
  public void drainNewlyRecorded(IntConsumer sink) {
    LongList numbers = new LongList();
    vdevs.forEach(
        device -> device.withIndex((index, records) -> records.drainNewlyRecorded(numbers)));
    for (int i = 0; i < numbers.size(); i++) {
      sink.accept((int) numbers.getLong(i));
    }
  }

  /**
   * Drops the copies of a range, those being written too, and the file's stamp. The caller holds a
   * write claim on the range.
   */
  public void invalidate(L2File file, long first, long last) {
    if (vdevs.isEmpty() && !file.hasStamp()) {
      return;
    }
    lock.lock();
    try {
      pending.cancel(file, first, last);
      files.clearStamp(file);
    } finally {
      lock.unlock();
    }
    if (file.isRecorded()) {
      for (CacheVdev device : vdevs) {
        device.invalidate(file, first, last, admission::overwritten);
      }
    }
  }

  /**
   * Returns the copies that one read can serve from block {@code first} on, or null. The caller
   * holds a load claim on those blocks.
   */
  public CacheVdev.@Nullable Run find(L2File file, long first, int most) {
    if (file.isRecorded()) {
      for (CacheVdev device : vdevs) {
        CacheVdev.Run run = device.find(file, first, most, false, true);
        if (run != null) {
          return run;
        }
      }
    }
    return null;
  }

  /** Returns which of {@code count} blocks from {@code first} on have a copy that may be served. */
  public BitSet findAll(L2File file, long first, int count) {
    var found = new BitSet();
    if (file.isRecorded()) {
      vdevs.forEach(device -> device.findAll(file, first, count, false, found));
    }
    return found;
  }

  /**
   * Returns a run's {@code length} bytes, in a buffer from the pool of aligned buffers. On null the
   * caller reads the origin; whatever went wrong has been dealt with.
   */
  public @Nullable ByteBuffer read(CacheVdev.Run run, int length) {
    if (run.device().rotor.isWriting() && settings.current().get(Tunables.L2ARC_NORW)) {
      counters.add(L2Counters.Name.RW_CLASH, 1);
      return null;
    }
    ByteBuffer blocks = run.device().read(run, length, true);
    if (blocks != null) {
      counters.add(L2Counters.Name.HITS, run.copies().size());
      counters.add(L2Counters.Name.READS, 1);
    }
    return blocks;
  }

  /** Adds to a statistic that the pool knows about. Without a device, they all stay 0. */
  public void count(L2Counters.Name name, long amount) {
    if (!vdevs.isEmpty()) {
      counters.add(name, amount);
    }
  }

  /** Returns whether any of {@code count} blocks from {@code first} on has an unverified copy. */
  public boolean hasUnverified(L2File file, long first, int count) {
    var found = new BitSet();
    if (file.hasUnverifiedCopies()) {
      vdevs.forEach(device -> device.findAll(file, first, count, true, found));
    }
    return !found.isEmpty();
  }

  /** See {@link Verifier#verify}. */
  public void verify(L2File file, int doubts, long first, int blocks, ByteBuffer data) {
    verifier.verify(file, doubts, first, blocks, data);
  }

  /**
   * Plans the sweep of a file's unverified copies, or returns null while a device is rebuilding.
   */
  public @Nullable Sweep planSweep(L2File file) {
    int doubts = file.doubts();
    List<CacheVdev> now = List.copyOf(vdevs);
    return devices.isRebuilding() ? null : new Sweep(file, doubts, now);
  }

  /** Notes that a sweep has come to its end. */
  public void swept(L2File file, Sweep sweep) {
    lock.lock();
    try {
      files.setVerified(file, sweep.doubts());
    } finally {
      lock.unlock();
    }
  }

  /** See {@link Feeder#beginFill}. */
  public Fill beginFill(L2File file, long first, int blocks) {
    return feeder.beginFill(file, first, blocks);
  }

  /** See {@link Feeder#catchUp}. */
  public void catchUp() {
    feeder.catchUp();
  }

  /** Returns whether the index has had to give up or refuse a page since it last had room. */
  public boolean isIndexCapped() {
    lock.lock();
    try {
      return budget.isCapped();
    } finally {
      lock.unlock();
    }
  }

  /** Gives each of the L2ARC's statistics to {@code sink}, by its arcstats name. */
  public void report(ObjLongConsumer<String> sink) {
    counters.report(sink);
    sink.accept("l2_filter_lifted", admission.isLifted() ? 1 : 0);
    lock.lock();
    try {
      devices.report(sink);
      sink.accept("l2_hdr_size", budget.bytes());
      sink.accept("l2_index_capped", budget.isCapped() ? 1 : 0);
    } finally {
      lock.unlock();
    }
  }

  /** Throws {@link IllegalStateException} unless every index agrees with a recount. */
  public void checkInvariants() {
    vdevs.forEach(device -> device.withIndex((index, records) -> index.checkInvariants()));
  }

  /** Ends the feed, after a last one for each device. Files can still be stamped. */
  public void stopFeeding() {
    feeder.stop(true);
  }

  @Override
  public void close() {
    devices.close();
    admission.close();
  }

  /** Gives up the oldest pages until the index fits its share, a page to each hold of the lock. */
  private void enforceIndexLimit() {
    var dropped = new LongList();
    boolean over = true;
    while (over) {
      over = DeferredRelease.after(() -> shrinkIndexStep(dropped));
      counters.add(L2Counters.Name.EVICT_L1CACHED, scan.overwritten(dropped));
      dropped.clear();
    }
  }

  private boolean shrinkIndexStep(LongList dropped) {
    lock.lock();
    try {
      return budget.shrinkStep(dropped);
    } finally {
      lock.unlock();
    }
  }
}
