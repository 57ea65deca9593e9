package io.arcstore.l2arc.internal.index;

import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the indexes of all devices within {@code l2arc_meta_percent}, and on the ARC's bill. The
 * caller holds the index lock.
 */
public final class IndexBudget {
  /** An index with one page, and the least of each of its tables. */
  private static final long SMALLEST_INDEX = 6 * 4096;

  private static final long CHARGE_STEP = 16 << 10;

  private final List<DeviceIndex> indexes = new ArrayList<>();
  private final Arc arc;
  private final LiveSettings settings;
  private long otherBytes;
  private long chargedBytes;
  private boolean capped;

  public IndexBudget(Arc arc, LiveSettings settings) {
    this.arc = arc;
    this.settings = settings;
  }

  public void add(DeviceIndex index) {
    indexes.add(index);
    updateCharge();
  }

  public void remove(DeviceIndex index) {
    indexes.remove(index);
    updateCharge();
  }

  /** Sets what the admission policy holds, and returns whether the ARC has room for that. */
  public boolean trySetOtherBytes(long bytes) {
    boolean fits = tryCharge(bytes() - otherBytes + bytes);
    otherBytes = fits ? bytes : otherBytes;
    return fits;
  }

  public long bytes() {
    long bytes = otherBytes;
    for (DeviceIndex index : indexes) {
      bytes += index.bytes();
    }
    return bytes;
  }

  /** Returns whether an index has had to give up or refuse a page since it last had room. */
  public boolean isCapped() {
    return capped;
  }

  /** Returns whether each index could hold a page if it held nothing else. */
  public boolean hasRoomForAnyPage() {
    return cap() >= indexes.size() * SMALLEST_INDEX;
  }

  /**
   * Makes room for one more page of {@code index}.
   *
   * @param dropped where to note the blocks given up for it, or null to give up none
   */
  public boolean tryMakeRoomForPage(DeviceIndex index, @Nullable LongList dropped) {
    boolean squeezed = false;
    while (true) {
      long wanted = bytes() + index.growthForPage();
      if (wanted <= cap() && tryCharge(wanted)) {
        capped = squeezed || (capped && isNearCap());
        return true;
      }
      capped = true;
      if (dropped == null || !dropOldestPage(dropped, squeezed)) {
        return false;
      }
      squeezed = true;
    }
  }

  /** Gives up a page if the indexes are over their share, and returns whether it did. */
  public boolean shrinkStep(LongList dropped) {
    boolean over = bytes() > cap() && dropOldestPage(dropped, bytes() < cap() + (1 << 20));
    capped = over || (capped && isNearCap());
    indexes.forEach(index -> index.releaseSurplus(false));
    updateCharge();
    return over;
  }

  public void updateCharge() {
    tryCharge(bytes());
  }

  private boolean isNearCap() {
    return bytes() + Math.max(2 * SMALLEST_INDEX, cap() / 16) > cap();
  }

  /** Makes the ARC's bill cover {@code bytes}, and not much more. */
  private boolean tryCharge(long bytes) {
    long rounded = (bytes + CHARGE_STEP - 1) / CHARGE_STEP * CHARGE_STEP;
    if (rounded > chargedBytes) {
      if (!arc.tryCharge(rounded - chargedBytes)) {
        return false;
      }
      chargedBytes = rounded;
    } else if (rounded < chargedBytes
        && (rounded == 0 || rounded + 2 * CHARGE_STEP < chargedBytes)) {
      arc.uncharge(chargedBytes - rounded);
      chargedBytes = rounded;
    }
    return true;
  }

  private long cap() {
    return arc.status().budget() / 100 * settings.current().get(Tunables.L2ARC_META_PERCENT);
  }

  /** Takes a page from the device that has most. */
  private boolean dropOldestPage(LongList dropped, boolean release) {
    DeviceIndex largest = null;
    for (DeviceIndex index : indexes) {
      int most = largest == null ? 0 : largest.catalog.pages.size();
      largest = index.catalog.pages.size() > most ? index : largest;
    }
    if (largest != null) {
      largest.dropPage(largest.catalog.pages.oldest(), dropped);
      largest.releaseSurplus(release);
    }
    return largest != null;
  }
}
