package io.arcstore.tunables.internal;

import static io.arcstore.tunables.internal.Type.MAX_SIZE;
import static io.arcstore.tunables.internal.Type.choice;
import static io.arcstore.tunables.internal.Type.flag;
import static io.arcstore.tunables.internal.Type.number;
import static io.arcstore.tunables.internal.Type.optionalPath;
import static io.arcstore.tunables.internal.Type.powerOfTwo;
import static io.arcstore.tunables.internal.Type.size;
import static io.arcstore.tunables.internal.Type.sizeOrZero;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Every setting but the tier's, which are in {@link TierTunables}. */
public final class Tunables {
  static final List<Tunable<?>> DEFINED = new ArrayList<>();
  static final long MIB = 1 << 20;
  static final long LEAST_ARC_MAX = 4 * MIB;

  private static final long TIB = 1L << 40;
  private static final long DAY_SECONDS = 86_400;
  private static final long DAY_MILLIS = DAY_SECONDS * 1000;

  public static final Tunable<Long> ZFS_ARC_MAX =
      define("zfs_arc_max", sizeOrZero(LEAST_ARC_MAX, MAX_SIZE), "0")
          .zero("half of the memory that the process may use beyond its heap")
          .does("Limit on all the cache's memory: data, headers, ghosts and the L2ARC's index.");
  public static final Tunable<Long> ZFS_ARC_MIN =
      define("zfs_arc_min", size(0, MAX_SIZE), "0")
          .zero("1/32 of memory or 32M, whichever is more, but at most half of zfs_arc_max")
          .does("Size below which memory pressure does not shrink the cache.");
  public static final Tunable<Long> ZFS_ARC_META_LIMIT =
      define("zfs_arc_meta_limit", size(0, MAX_SIZE), "0")
          .zero("75% of zfs_arc_max")
          .does("Size above which metadata is evicted first.");
  public static final Tunable<Long> ZFS_ARC_META_PRUNE =
      define("zfs_arc_meta_prune", size(0, MAX_SIZE), "1M")
          .zero("nothing is asked for")
          .does("What the prune callback is asked to unpin when metadata stays over its limit.");
  public static final Tunable<Long> ZFS_ARC_GROW_RETRY =
      define("zfs_arc_grow_retry", number("s", 0, DAY_SECONDS), "0")
          .zero("5")
          .does("How long the cache does not grow after memory ran short.");
  public static final Tunable<Long> ZFS_ARC_SHRINK_SHIFT =
      define("zfs_arc_shrink_shift", number("log2", 0, 32), "0")
          .zero("7")
          .does(
              "Under pressure, a step frees the shortfall and 1/2^n of the size above the minimum.");
  public static final Tunable<Long> ZFS_ARC_P_MIN_SHIFT =
      define("zfs_arc_p_min_shift", number("log2", 0, 32), "0")
          .zero("no floor")
          .does("Keeps 1/2^n of the target for each of the recent and the frequent blocks.");
  public static final Tunable<Long> ZFS_ARC_NO_GROW_SHIFT =
      define("zfs_arc_no_grow_shift", number("log2", 0, 32), "5")
          .zero("growth needs as much spare memory as the target")
          .does("The cache does not grow while spare memory is under 1/2^n of its target.");
  public static final Tunable<Long> ZFS_ARC_SYS_FREE =
      define("zfs_arc_sys_free", size(0, MAX_SIZE), "0")
          .zero("1/32 of memory")
          .does("Memory to leave free in the host or container; with less, the cache shrinks.");
  public static final Tunable<Boolean> ZFS_ARC_MEMORY_THROTTLE_DISABLE =
      define("zfs_arc_memory_throttle_disable", flag(), "1")
          .zero("written blocks are not cached while memory is short")
          .does("Caches written blocks even while memory is short.");
  public static final Tunable<Long> ZFS_ARC_MIN_PREFETCH_LIFESPAN =
      define("zfs_arc_min_prefetch_lifespan", number("ms", 0, DAY_MILLIS), "0")
          .zero("1000")
          .alias("zfs_arc_min_prefetch_ms")
          .does("How long eviction passes over a prefetched block that is not read yet.");
  public static final Tunable<String> ARC_POLICY =
      define("arc_policy", choice("gated", "classic"), "gated")
          .fixed()
          .does("Which blocks stay in RAM. classic is the ARC paper's policy.");

  public static final Tunable<Long> ARC_SHARDS =
      define("arc_shards", number("shards", 0, 64), "0")
          .fixed()
          .zero("one for each 4 cores, but at most one for each 1G")
          .does("Parts of the ARC, each with its own lock. Rounded down to a power of two.");

  public static final Tunable<Long> ARC_PROMOTE_DELAY_MS =
      define("arc_promote_delay_ms", number("ms", 0, DAY_MILLIS), "62")
          .zero("every touch is a use")
          .does("A second touch within this time does not make a block frequent.");
  public static final Tunable<Long> ARC_THROTTLE_TIMEOUT_MS =
      define("arc_throttle_timeout_ms", number("ms", 0, DAY_MILLIS), "1000")
          .zero("fail at once")
          .does("How long a pin or an edit waits for room when everything is pinned.");
  public static final Tunable<Boolean> ARC_TRACK_PINS =
      define("arc_track_pins", flag(), "0")
          .zero("off")
          .does("Records where each pin is taken, to report leaks. Slow.");

  public static final Tunable<Long> L2ARC_WRITE_MAX =
      define("l2arc_write_max", size(0, TIB), "32M")
          .zero("32M")
          .does("Most that one feed writes, before compression, up to a quarter of its device.");
  public static final Tunable<Long> L2ARC_WRITE_BOOST =
      define("l2arc_write_boost", size(0, TIB), "32M")
          .zero("no boost")
          .does("Added to l2arc_write_max until the ARC first evicts.");
  public static final Tunable<Long> L2ARC_HEADROOM =
      define("l2arc_headroom", number("feeds", 0, 10_000), "8")
          .zero("everything")
          .does(
              "How many feeds' worth of blocks not yet on a device a feed examines in each list.");
  public static final Tunable<Long> L2ARC_HEADROOM_BOOST =
      define("l2arc_headroom_boost", number("percent", 100, 10_000), "200")
          .does("Scales the headroom while blocks compress. 100 leaves it as it is.");
  public static final Tunable<Long> L2ARC_FEED_SECS =
      define("l2arc_feed_secs", number("s", 0, DAY_SECONDS), "1")
          .zero("every l2arc_feed_min_ms")
          .does("Time between feeds.");
  public static final Tunable<Long> L2ARC_FEED_MIN_MS =
      define("l2arc_feed_min_ms", number("ms", 0, DAY_MILLIS), "200")
          .zero("feeds follow each other at once")
          .does("Time to the next feed after one that wrote over half of its budget.");
  public static final Tunable<Boolean> L2ARC_FEED_AGAIN =
      define("l2arc_feed_again", flag(), "1")
          .zero("always wait l2arc_feed_secs")
          .does("Allows the shorter interval, l2arc_feed_min_ms.");
  public static final Tunable<Boolean> L2ARC_NOPREFETCH =
      define("l2arc_noprefetch", flag(), "1")
          .zero("prefetched blocks are fed too")
          .does("Keeps blocks that were only prefetched off the cache devices.");
  public static final Tunable<Boolean> L2ARC_NOCOMPRESS =
      define("l2arc_nocompress", flag(), "0")
          .zero("LZ4 where it saves an eighth")
          .does("Writes blocks to the cache devices uncompressed.");
  public static final Tunable<Boolean> L2ARC_NORW =
      define("l2arc_norw", flag(), "0")
          .zero("reads and writes overlap")
          .does("Sends reads to the origin while their cache device is being written.");
  public static final Tunable<Long> L2ARC_MFUONLY =
      define("l2arc_mfuonly", number("", 0, 2), "0")
          .zero("recent and frequent blocks")
          .does("1 feeds only frequent blocks; 2 feeds all metadata, but only frequent data.");
  public static final Tunable<Long> L2ARC_META_PERCENT =
      define("l2arc_meta_percent", number("percent", 0, 100), "33")
          .zero("no room for an index, so nothing is fed")
          .does("Share of the ARC that the L2ARC's index may take.");
  public static final Tunable<Boolean> L2ARC_REBUILD_ENABLED =
      define("l2arc_rebuild_enabled", flag(), "1")
          .zero("devices start empty")
          .does("Restores what a cache device holds when it is opened or added.");
  public static final Tunable<Long> L2ARC_REBUILD_BLOCKS_MIN_L2SIZE =
      define("l2arc_rebuild_blocks_min_l2size", size(0, MAX_SIZE), "0")
          .zero("devices of any size are restored")
          .does("Smaller cache devices are not restored.");
  public static final Tunable<Long> L2ARC_DWPD_LIMIT =
      define("l2arc_dwpd_limit", number("percent", 0, 100_000_000), "0")
          .zero("no limit")
          .does("Wear budget of each cache device: 100 is one fill a day.");

  public static final Tunable<String> L2ARC_ADMISSION =
      define("l2arc_admission", choice("reuse", "all"), "reuse")
          .fixed()
          .does("What a full device takes: blocks that came back, or all, as ZFS's rotor does.");

  public static final Tunable<Boolean> L2ARC_FILL =
      define("l2arc_fill", flag(), "1")
          .zero("only what has been in RAM is written")
          .does("Fills a device by large reads while the files in use fit its free room.");

  public static final Tunable<Long> L2ARC_TIMEOUT_MS =
      define("l2arc_timeout_ms", number("ms", 1, DAY_MILLIS), "10000")
          .does("A cache device that takes longer over one call is taken out.");
  public static final Tunable<Boolean> L2ARC_READ_TIMEOUT =
      define("l2arc_read_timeout", flag(), "1")
          .zero("hits are faster, but a hung device holds the reads that are under way")
          .does("Applies l2arc_timeout_ms to hits, which takes a switch to another thread.");

  public static final Tunable<Boolean> ZFS_PREFETCH_DISABLE =
      define("zfs_prefetch_disable", flag(), "0")
          .zero("sequential reads are read ahead")
          .does("Stops read-ahead. An explicit prefetch still works.");
  public static final Tunable<Long> ZFETCH_MAX_STREAMS =
      define("zfetch_max_streams", number("streams", 1, 1024), "8")
          .does("Sequential streams followed in each file.");
  public static final Tunable<Long> ZFETCH_MIN_SEC_REAP =
      define("zfetch_min_sec_reap", number("s", 0, DAY_SECONDS), "1")
          .zero("at once")
          .does("Idle time after which a stream may give way to a new one.");
  public static final Tunable<Long> ZFETCH_MAX_SEC_REAP =
      define("zfetch_max_sec_reap", number("s", 0, DAY_SECONDS), "2")
          .zero("at once")
          .does("Idle time after which a stream is forgotten.");
  public static final Tunable<Long> ZFETCH_MIN_DISTANCE =
      define("zfetch_min_distance", size(0, TIB), "4M")
          .zero("the window only grows slowly")
          .does("The read-ahead window doubles up to this size, and grows slowly after that.");
  public static final Tunable<Long> ZFETCH_MAX_DISTANCE =
      define("zfetch_max_distance", size(0, TIB), "64M")
          .zero("no read-ahead")
          .does("Largest read-ahead window of a stream. It is also held to 1/8 of the ARC.");
  public static final Tunable<Long> ZFETCH_MAX_REORDER =
      define("zfetch_max_reorder", size(0, TIB), "16M")
          .zero("only reads in order")
          .does("A read out of order by no more than this still belongs to its stream.");
  public static final Tunable<Long> ZFETCH_BLOCK_CAP =
      define("zfetch_block_cap", number("blocks", 1, 65_536), "256")
          .does("Most blocks fetched in one read of the origin.");
  public static final Tunable<Long> ZFETCH_ARRAY_RD_SZ =
      define("zfetch_array_rd_sz", size(0, TIB), "0")
          .zero("no limit")
          .does("Reads larger than this start no read-ahead.");
  public static final Tunable<Long> DMU_PREFETCH_MAX =
      define("dmu_prefetch_max", size(0, MAX_SIZE), "128M")
          .zero("an explicit prefetch does nothing")
          .does("Most that one explicit prefetch fetches.");

  public static final Tunable<Long> ZFS_VDEV_CACHE_SIZE =
      define("zfs_vdev_cache_size", size(0, TIB), "0")
          .zero("off")
          .does("Size of the vdev cache, which enlarges small reads of the origin and keeps them.");
  public static final Tunable<Long> ZFS_VDEV_CACHE_MAX =
      define("zfs_vdev_cache_max", size(0, 1024 * MIB), "16K")
          .zero("no read is enlarged")
          .does("Reads up to this size are enlarged.");
  public static final Tunable<Long> ZFS_VDEV_CACHE_BSHIFT =
      define("zfs_vdev_cache_bshift", number("log2", 9, 24), "16")
          .does("An enlarged read has 2^n bytes.");

  public static final Tunable<Long> ZFS_VDEV_MAX_ACTIVE =
      define("zfs_vdev_max_active", number("requests", 1, 1_000_000), "1000")
          .does("With so many requests in flight on the origin, only demand requests start.");

  public static final Tunable<Long> ZFS_VDEV_ASYNC_READ_MAX_ACTIVE =
      define("zfs_vdev_async_read_max_active", number("requests", 1, 1_000_000), "3")
          .does("Most read-ahead requests in flight on the origin.");

  public static final Tunable<Long> ZFS_VDEV_SCRUB_MAX_ACTIVE =
      define("zfs_vdev_scrub_max_active", number("requests", 1, 1_000_000), "2")
          .does("Most reads in flight on the origin that verify or fill a cache device.");

  public static final Tunable<Long> ZFS_VDEV_ASYNC_WRITE_MAX_ACTIVE =
      define("zfs_vdev_async_write_max_active", number("requests", 1, 1_000_000), "10")
          .does("Most writes in flight on the origin that flush the write-back tier.");

  public static final Tunable<Long> RECORDSIZE =
      define("recordsize", powerOfTwo(512, MIB), "16K")
          .fixed()
          .perFile()
          .does("Size of the blocks in which a file is cached.");
  public static final Tunable<String> PRIMARYCACHE =
      define("primarycache", choice("all", "metadata", "none"), "all")
          .perFile()
          .does("What the ARC keeps.");
  public static final Tunable<String> SECONDARYCACHE =
      define("secondarycache", choice("all", "metadata", "none"), "all")
          .perFile()
          .does("What the L2ARC keeps.");
  public static final Tunable<List<String>> METADATA_FILES =
      define("metadata_files", Type.globs(), "")
          .fixed()
          .does("Files whose blocks count as metadata.");
  public static final Tunable<List<Path>> CACHE_DEVICE =
      define("cache_device", Type.paths(), "")
          .fixed()
          .does("Files or block devices for the L2ARC.");
  public static final Tunable<List<Long>> CACHE_SIZE =
      define("cache_size", Type.sizes(MIB), "")
          .fixed()
          .does("Size of each cache device. A single size serves all.");
  public static final Tunable<Boolean> CACHE_DEVICE_OVERWRITE =
      define("cache_device_overwrite", flag(), "0")
          .zero("such a device is left alone")
          .does("Lets a cache or tier device that holds something else be overwritten.");
  public static final Tunable<String> DIRECT =
      define("direct", choice("auto", "always", "disabled"), "auto")
          .fixed()
          .does("O_DIRECT on cache devices and origin reads. auto falls back, and logs why.");
  public static final Tunable<Long> MAX_OPEN_FILES =
      define("max_open_files", number("files", 1, 1_000_000), "1024")
          .fixed()
          .does("Descriptors are kept for so many origin files.");
  public static final Tunable<Optional<Path>> CONFIG =
      define("config", optionalPath(), "").fixed().does("A tuning file, read once at open.");
  public static final Tunable<Optional<Path>> CONTROL_DIR =
      define("control_dir", optionalPath(), "")
          .fixed()
          .does("Folder in which the statistics and the parameters appear as files.");
  public static final Tunable<Optional<Path>> TRACE_FILE =
      define("trace_file", optionalPath(), "")
          .fixed()
          .does("File that records reads and writes, for arcstore replay --format msr.");
  public static final Tunable<String> POOL_NAME =
      define("pool_name", Type.text(), "")
          .fixed()
          .does("Name of the pool in JMX and Micrometer. With none, its root folder's name.");

  private Tunables() {}

  /** Returns every setting, the tier's included, in the manual's order. */
  public static List<Tunable<?>> all() {
    return Registry.ALL;
  }

  /** Returns the setting that has this name or alias, in any letter case. */
  public static Optional<Tunable<?>> named(String name) {
    return Registry.find(name);
  }

  private static <T> Tunable.Builder<T> define(String name, Type<T> type, String defaultText) {
    return new Tunable.Builder<>(DEFINED, name, type, defaultText);
  }
}
