package io.arcstore.stress.simulation;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.stream.Collectors;

/**
 * The pool and the files of one run, drawn from its seed.
 *
 * @param largestFile in bytes
 */
record RunSetup(
    Map<String, Object> settings, List<Path> devices, int largestFile, Platform platform) {
  static final Path TIER_DEVICE = Path.of("/simulated/tier");

  /** Which parts of the engine a run leans on. */
  enum Kind {
    /** Files that fit in RAM, so that a run is short; the L2ARC serves them after each restart. */
    SMALL,
    /** Files of several times the ARC's size. */
    LARGE,
    /** The same, with a device too small for them, on which only hot blocks stay. */
    OUTGROWN,
    /** Small files on the write-back tier, mostly under an L2ARC as well. */
    TIERED
  }

  static RunSetup draw(Kind kind, SplittableRandom random) {
    boolean large = kind == Kind.LARGE || kind == Kind.OUTGROWN;
    Map<String, Object> settings = new TreeMap<>();
    settings.put("zfs_arc_max", "4M");
    settings.put(
        "recordsize",
        large ? pick(random, "16K", "128K") : pick(random, "512", "4K", "4K", "16K", "16K"));
    settings.put("l2arc_headroom", 0);
    settings.put("l2arc_noprefetch", random.nextInt(2));
    settings.put("l2arc_nocompress", random.nextInt(2));
    settings.put("l2arc_write_max", large ? "2M" : pick(random, "64K", "1M"));
    settings.put("zfs_prefetch_disable", random.nextInt(2));
    settings.put("zfs_vdev_cache_size", pick(random, "0", "0", "256K"));
    List<Path> devices = List.of(Path.of("/simulated/ssd0"), Path.of("/simulated/ssd1"));
    devices = devices.subList(0, random.nextInt(4) == 0 ? 2 : 1);
    if (kind == Kind.TIERED) {
      devices = random.nextInt(3) == 0 ? List.of() : devices;
      settings.put("tier_device", TIER_DEVICE.toString());
      settings.put("tier_size", "1M");
      settings.put("tier_block_size", pick(random, "4K", "16K"));
      settings.put("tier_policy", pick(random, "smq", "mq", "active-inactive", "hitset"));
      settings.put("write_promote_adjustment", 0);
      settings.put("min_write_recency_for_promote", 0);
    }
    if (!devices.isEmpty()) {
      settings.put(
          "cache_device", devices.stream().map(Path::toString).collect(Collectors.joining(",")));
      settings.put("cache_size", large ? "6M" : "1M");
    }
    if (kind == Kind.OUTGROWN) {
      settings.put("cache_size", devices.size() == 1 ? "4M" : "2M");
      settings.put("recordsize", "64K");
      settings.put("l2arc_nocompress", 1); // so that a script can tell which block is being read
      settings.put("zfs_prefetch_disable", 1);
    } else if (random.nextInt(4) == 0) {
      settings.put("l2arc_fill", 0);
    }
    settings.put("arc_shards", kind == Kind.OUTGROWN ? 1 : random.nextInt(1, 3));
    return new RunSetup(settings, devices, large ? 3 << 20 : 300_000, Platform.draw(random));
  }

  /** Returns a setting to change while the pool runs. */
  Map<String, String> drawLiveChange(SplittableRandom random) {
    return switch (random.nextInt(isTiered() ? 10 : 5)) {
      case 0 -> Map.of("zfs_arc_max", pick(random, "4M", "4M", "8M"));
      case 1 -> Map.of("primarycache", pick(random, "all", "all", "none"));
      case 2 -> Map.of("secondarycache", pick(random, "all", "all", "none"));
      case 3 -> Map.of("l2arc_meta_percent", pick(random, "33", "1", "0"));
      case 4 -> Map.of("zfs_vdev_cache_size", pick(random, "0", "256K"));
      case 5 -> Map.of("tier_policy", pick(random, "smq", "mq", "hitset", "cleaner"));
      default ->
          Map.of("tier_mode", pick(random, "writeback", "writethrough", "readproxy", "proxy"));
    };
  }

  /** Returns settings that differ for one run of the pool: nearly always none. */
  Map<String, String> drawChangeForOneRun(SplittableRandom random) {
    return switch (devices.isEmpty() ? -1 : random.nextInt(50)) {
      case 0 -> Map.of("recordsize", "8K");
      case 1 -> Map.of("cache_size", "2M");
      case 2 -> Map.of("l2arc_rebuild_enabled", "0");
      default -> Map.of();
    };
  }

  boolean isTiered() {
    return settings.containsKey("tier_device");
  }

  static String pick(SplittableRandom random, String... choices) {
    return choices[random.nextInt(choices.length)];
  }
}
