package io.arcstore.cli;

import io.arcstore.CacheDevice;
import io.arcstore.tunables.internal.Sizes;
import java.util.ArrayList;
import java.util.List;

/** Reads from a pool's counters what holds it back. */
final class Advice {
  /** Below these, a share says more about the start than about the workload. */
  private static final long ENOUGH_MISSES = 1000;

  private static final long ENOUGH_EVICTED_BYTES = 16 << 20;

  private Advice() {}

  static List<String> of(ControlSnapshot pool, List<CacheDevice> devices) {
    var advice = new ArrayList<String>();
    aboutTheTier(pool, advice);
    aboutMemory(pool, advice);
    aboutTheFeed(pool, advice);
    aboutDevices(pool, devices, advice);
    return advice;
  }

  /** These come first: the tier may hold the only copy of a write. */
  private static void aboutTheTier(ControlSnapshot pool, List<String> advice) {
    if (pool.get("tier_failed") != 0) {
      advice.add("The tier's device has failed. Keep the pool open until tier_dirty_bytes is 0.");
    }
    if (pool.get("tier_damaged_blocks") > 0) {
      advice.add("The tier has damaged dirty blocks. 'arcstore inspect --verify' names them.");
    }
    if (pool.get("tier_conflicts") > 0) {
      advice.add("Files were changed under the tier's dirty blocks. See tier_on_conflict.");
    }
  }

  private static void aboutMemory(ControlSnapshot pool, List<String> advice) {
    long misses = pool.get("misses");
    long ghostHits = pool.get("mru_ghost_hits") + pool.get("mfu_ghost_hits");
    boolean squeezed = pool.get("arc_no_grow") != 0 && pool.get("c") < pool.get("c_max");
    if (squeezed) {
      advice.add(
          "Memory is short, and holds the ARC at %s of its %s. Free some, or lower zfs_arc_sys_free."
              .formatted(Sizes.format(pool.get("c")), Sizes.format(pool.get("c_max"))));
    }
    if (misses >= ENOUGH_MISSES && ghostHits >= misses / 10) {
      advice.add(
          "More RAM would help: %s of the misses were ghost hits, on blocks evicted not long before.%s"
              .formatted(
                  SummaryReport.percent(ghostHits, misses), squeezed ? "" : " Raise zfs_arc_max."));
    }
    if (pool.get("pinned_size") > pool.get("c") / 2) {
      advice.add(
          "Pins hold %s of the ARC. If that is a leak, arc_track_pins=1 shows where they are taken."
              .formatted(SummaryReport.percent(pool.get("pinned_size"), pool.get("c"))));
    }
  }

  private static void aboutTheFeed(ControlSnapshot pool, List<String> advice) {
    // What the admission policy refused is no failure of the feed.
    long refused = pool.has("l2_refused_bytes") ? pool.get("l2_refused_bytes") : 0;
    long missed = Math.max(0, pool.get("evict_l2_eligible") - refused);
    long evicted = missed + pool.get("evict_l2_cached");
    if (pool.get("l2_index_capped") != 0) {
      // The cap stops the feed, so a faster one would change nothing.
      advice.add(
          "The L2ARC's index is at its cap (%s), so the devices cannot fill. Raise l2arc_meta_percent, zfs_arc_max or recordsize."
              .formatted(Sizes.format(pool.get("l2_hdr_size"))));
    } else if (pool.get("l2_ndev") > 0 && evicted >= ENOUGH_EVICTED_BYTES && missed > evicted / 4) {
      advice.add(
          "The feed is being outrun: %s of the bytes that it wanted left RAM before they reached a device. Raise l2arc_write_max, or l2arc_dwpd_limit if it is set."
              .formatted(SummaryReport.percent(missed, evicted)));
    }
  }

  private static void aboutDevices(
      ControlSnapshot pool, List<CacheDevice> devices, List<String> advice) {
    for (CacheDevice device : devices) {
      if (device.state() == CacheDevice.State.FAULTED
          || device.state() == CacheDevice.State.UNAVAILABLE) {
        advice.add("%s is out of use: %s".formatted(device.path(), device.detail()));
      }
    }
    long errors = pool.sum(SummaryReport.L2_ERRORS);
    if (errors > 0) {
      advice.add(
          "The cache devices had %d errors. They cost misses, not data; check the SSD if they rise."
              .formatted(errors));
    }
  }
}
