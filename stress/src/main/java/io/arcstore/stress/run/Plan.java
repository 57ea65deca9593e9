package io.arcstore.stress.run;

import io.arcstore.stress.setup.CacheSetup;
import io.arcstore.stress.setup.Disks;
import io.arcstore.stress.setup.LiveChanges;
import io.arcstore.stress.workload.BlockWorkload;
import io.arcstore.stress.workload.WorkloadOptions;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.Tunables;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Everything that a run is to do.
 *
 * @param settings the pool's, but for its devices: see {@link #settingsFrom}
 * @param latencyLog where to write an HdrHistogram log, or null
 */
public record Plan(
    Disks disks,
    WorkloadOptions work,
    RunOptions options,
    Map<String, String> settings,
    @Nullable Path latencyLog) {
  private static final Set<String> HARNESS_KEYS =
      Set.of("config", "cache_device", "cache_size", "tier_device", "tier_size");

  public Plan {
    if (work.kind().isYcsb() && options.kills() > 0) {
      throw new IllegalArgumentException("--crash needs a workload of blocks, not YCSB");
    }
    if (work.kind().isYcsb() && options.faults() && disks.tier() != null) {
      throw new IllegalArgumentException(
          "--faults on a tier needs a workload of blocks: H2 gives up at its first read error");
    }
    Settings checked = Settings.of(settings, warning -> {});
    if (!work.kind().isYcsb()) {
      checkRecords(work, options, checked);
    }
  }

  /** Refuses work under which a sound pool would tear a block or run out of room for pins. */
  private static void checkRecords(WorkloadOptions work, RunOptions options, Settings settings) {
    LongSummaryStatistics records =
        BlockWorkload.names(work).stream()
            .mapToLong(name -> settings.get(Tunables.RECORDSIZE, name))
            .summaryStatistics();
    if (records.getMin() < work.blockBytes()) {
      throw new IllegalArgumentException(
          "--block-size %s is above recordsize, the most that is read as one piece"
              .formatted(Sizes.format(work.blockBytes())));
    }
    // An edit pins two more: the record and its copy.
    long pinned = records.getMax() * work.threads() * (work.pins() + 2);
    long arc =
        options.churn() ? LiveChanges.leastArcBytes(settings) : settings.get(Tunables.ZFS_ARC_MAX);
    if (pinned > arc / 4 * 3) {
      throw new IllegalArgumentException(
          "the clients could pin %s of an ARC of %s%s; lower --threads or --pins, or raise --ram"
              .formatted(
                  Sizes.format(pinned),
                  Sizes.format(arc),
                  options.churn() ? " under --churn" : ""));
    }
  }

  /**
   * Checks the user's settings, and returns by canonical name those that are not at their defaults.
   * A tuning file from production may be among them, so no path that it names is kept.
   *
   * @param defaults for the keys that the user left alone
   */
  public static Map<String, String> settingsFrom(
      Map<String, String> given, Map<String, String> defaults) {
    Settings resolved = Settings.of(given);
    Map<String, String> settings = new LinkedHashMap<>(defaults);
    resolved
        .asMap()
        .forEach(
            (key, value) -> {
              String source = resolved.sourceOf(key);
              boolean set = !source.equals("default") && !source.equals("automatic");
              if (set && !HARNESS_KEYS.contains(key)) {
                settings.put(key, value.toString());
              }
              boolean output = key.equals("control_dir") || key.equals("trace_file");
              if (set && output && !source.equals("given")) {
                settings.put(key, "");
              }
            });
    return settings;
  }

  /** Removes a key from the user's settings under any spelling, and returns its value. */
  public static @Nullable String take(Map<String, String> given, String key) {
    String value = null;
    for (String spelling : List.copyOf(given.keySet())) {
      if (Tunables.named(spelling).map(Tunable::name).orElse(spelling).equals(key)) {
        value = given.remove(spelling);
      }
    }
    return value;
  }

  /** Returns the setups to run, the whole hierarchy last. */
  public List<CacheSetup> setups() {
    CacheSetup whole = disks.tier() == null ? CacheSetup.L2ARC : CacheSetup.TIER;
    List<CacheSetup> all = List.copyOf(EnumSet.range(CacheSetup.NO_CACHE, whole));
    return options.compare() ? all : List.of(whole);
  }

  /** Returns {@code zfs_arc_max}. */
  public long arcBytes() {
    return Settings.of(settings, warning -> {}).get(Tunables.ZFS_ARC_MAX);
  }
}
