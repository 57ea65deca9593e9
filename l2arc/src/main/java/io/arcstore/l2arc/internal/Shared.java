package io.arcstore.l2arc.internal;

import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.feed.FeedScan;
import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.l2arc.internal.format.Page;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.AlignedBuffers;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** What all of one L2ARC's devices have in common: the locks, the files, and the index's bill. */
final class Shared {
  /** The most that one more page adds to an index: its entries, its links and their buckets. */
  private static final long PAGE_STEP = 3 * 4096 + 512;

  private static final long CHARGE_STEP = 16 << 10;

  final Arc arc;
  final FeedScan scan;
  final LiveSettings settings;
  final Scheduler scheduler;
  final AlignedBuffers buffers;
  final L2Counter.Values counters = new L2Counter.Values();
  final List<CacheVdev> devices = new CopyOnWriteArrayList<>();

  /** Fair, so that warming and feeding take turns. */
  final ReentrantLock feedLock = new ReentrantLock(true);

  final ReentrantLock indexLock = new BriefLock();

  // Changed under the index lock.
  private volatile @Nullable L2File[] files = new L2File[64];

  private long chargedBytes;
  private volatile boolean capped;

  Shared(Arc arc, LiveSettings settings, Scheduler scheduler, AlignedBuffers buffers) {
    this.arc = arc;
    this.scan = arc.feedScan();
    this.settings = settings;
    this.scheduler = scheduler;
    this.buffers = buffers;
  }

  /** Runs {@code action} under the index lock. */
  void indexed(Runnable action) {
    indexLock.lock();
    try {
      action.run();
    } finally {
      indexLock.unlock();
    }
  }

  /** Returns the attached file of this number. It takes no lock. */
  @Nullable L2File file(int number) {
    @Nullable L2File[] known = files;
    return number < known.length ? known[number] : null;
  }

  boolean isAttached(L2File file) {
    return file.equals(file(file.number));
  }

  void setFile(int number, @Nullable L2File file) {
    @Nullable L2File[] known = number < files.length ? files : Arrays.copyOf(files, 2 * number);
    known[number] = file;
    files = known;
  }

  long indexBytes() {
    long bytes = 0;
    for (CacheVdev device : usable()) {
      bytes += device.index.bytes();
    }
    return bytes;
  }

  /** Returns whether the index has had to give up or refuse a page since it last had room. */
  boolean isCapped() {
    return capped;
  }

  /** Returns whether the index could hold a page if it held nothing else. */
  boolean hasRoomForAnyPage() {
    return cap() >= (devices.size() + 1) * PAGE_STEP;
  }

  /**
   * Makes room in the index's share of RAM for one more page of {@code device}.
   *
   * @param dropped where to note the blocks given up for it, or null to give up none
   */
  boolean tryRoomForPage(CacheVdev device, @Nullable LongList dropped) {
    boolean squeezed = false;
    while (true) {
      long wanted = indexBytes() + PAGE_STEP;
      long reusable = device.index.surplusBytes() > 0 ? Page.BYTES : 0;
      if (wanted - reusable <= cap() && tryBill(wanted)) {
        capped = squeezed || (capped && wanted + 2 * PAGE_STEP > cap());
        return true;
      }
      capped = true;
      if (dropped == null || !dropOldestPage(dropped, squeezed)) {
        return false;
      }
      squeezed = true;
    }
  }

  /** Gives up the oldest pages until the index fits its share, a page to each hold of the lock. */
  void holdCap() {
    var dropped = new LongList();
    boolean[] over = {true};
    while (over[0]) {
      indexed(
          () -> {
            over[0] =
                indexBytes() > cap() && dropOldestPage(dropped, indexBytes() < cap() + (1 << 20));
            capped = over[0] || (capped && indexBytes() + 3 * PAGE_STEP > cap());
            usable().forEach(device -> device.index.releaseLargeSurplus());
            tryBill(indexBytes());
          });
      tellOverwritten(dropped);
    }
  }

  /** Lets the ARC know of copies that are gone, and empties the list. */
  void tellOverwritten(LongList keys) {
    if (!keys.isEmpty()) {
      counters.add(L2Counter.EVICT_L1CACHED, scan.overwritten(keys));
      keys.clear();
    }
  }

  /** Makes the ARC's bill cover {@code bytes}, and not much more. */
  boolean tryBill(long bytes) {
    long rounded = (bytes + CHARGE_STEP - 1) / CHARGE_STEP * CHARGE_STEP;
    if (rounded > chargedBytes) {
      if (!arc.tryCharge(rounded - chargedBytes)) {
        return false;
      }
      chargedBytes = rounded;
    } else if (rounded == 0 || rounded + 2 * CHARGE_STEP < chargedBytes) {
      arc.uncharge(chargedBytes - rounded);
      chargedBytes = rounded;
    }
    return true;
  }

  List<CacheVdev> usable() {
    List<CacheVdev> usable = new ArrayList<>(devices);
    usable.removeIf(device -> !device.isUsable());
    return usable;
  }

  private long cap() {
    return arc.status().budget() / 100 * settings.current().get(Tunables.L2ARC_META_PERCENT);
  }

  /** Takes a page from the device that has most. */
  private boolean dropOldestPage(LongList dropped, boolean release) {
    DeviceIndex largest = null;
    for (CacheVdev device : usable()) {
      int most = largest == null ? 0 : largest.catalog.pages.size();
      largest = device.index.catalog.pages.size() > most ? device.index : largest;
    }
    if (largest == null) {
      return false;
    }
    largest.dropOldestPage(dropped);
    if (release) {
      largest.releaseSurplus();
    }
    return true;
  }
}
