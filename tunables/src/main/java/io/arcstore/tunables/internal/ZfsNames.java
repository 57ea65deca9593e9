package io.arcstore.tunables.internal;

import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;

/** ZFS's parameters that cannot act here, and how FreeBSD spells the ones that can. */
final class ZfsNames {
  /** Why a name of ZFS's caches has no effect. */
  private static final Map<String, String> REASONS = new LinkedHashMap<>();

  /** The families of ZFS's parameters that have nothing to do with its caches. */
  private static final Pattern OTHER_FAMILIES =
      Pattern.compile(
          "(zil|zio|zvol|zap|zstd|spa|spl|metaslab|vdev|dbuf|dmu|ddt|brt|raidz|icp|send|ignore)_\\w+"
              + "|zfs_(abd|admin|allow|async|autoimport|bclone|btree|checksum|commit|condense|dbgmsg"
              + "|dbuf|ddt|deadman|dedup|default|delay|delete|dio|dirty|dmu|embedded|expire|fallocate"
              + "|flags|fletcher|free|history|immediate|initialize|keep|key|livelist|lua|max|mdcomp"
              + "|metaslab|mg|min|multihost|multilist|no_scrub|nocacheflush|nopwrite|object|obsolete"
              + "|override|per_txg|qat|read|rebuild|reconstruct|recover|recv|removal|remove|resilver"
              + "|scan|scrub|send|slow_io|snapshot|spa|special|sync|top|traverse|trim|txg|unflushed"
              + "|unlink|user|vdev|vnops|wrlog|xattr|zevent|zil)(_\\w+)?");

  static {
    inert(
        "holders of a block share one buffer, so there are no duplicates",
        "zfs_disable_dup_eviction");
    inert(
        "metadata shares the lists with data, bounded by zfs_arc_meta_limit",
        "zfs_arc_meta_balance zfs_arc_meta_min zfs_arc_meta_strategy"
            + " zfs_arc_meta_adjust_restarts l2arc_meta_cycles");
    inert("set zfs_arc_meta_limit, in bytes", "zfs_arc_meta_limit_percent");
    inert(
        "zfs_arc_min_prefetch_lifespan protects every prefetched block",
        "zfs_arc_min_prescient_prefetch_ms");
    inert("the index grows with the number of blocks", "zfs_arc_average_blocksize");
    inert(
        "the cache never outgrows its limit, so there is no overshoot to work off",
        "zfs_arc_eviction_pct zfs_arc_overflow_shift");
    inert(
        "the thread that needs room evicts it; see arc_shards",
        "zfs_arc_evict_batch_limit zfs_arc_evict_batches_limit zfs_arc_evict_threads"
            + " zfs_arc_num_sublists_per_state");
    inert("the prune callback has no threads of its own", "zfs_arc_prune_task_threads");
    inert("set zfs_arc_sys_free, in bytes", "zfs_arc_free_target zfs_arc_lotsfree_percent");
    inert(
        "the kernel's reclaim does not call into a library; see zfs_arc_sys_free",
        "zfs_arc_pc_percent zfs_arc_shrinker_limit zfs_arc_shrinker_seeks");
    inert(
        "there are no dnodes, and the records of closed files are bounded by zfs_arc_max",
        "zfs_arc_dnode_limit zfs_arc_dnode_limit_percent zfs_arc_dnode_reduce_percent");
    inert(
        "blocks in RAM are never compressed, so that a pin needs no copy",
        "zfs_compressed_arc_enabled");
    inert(
        "the target for recent blocks adapts exactly as in the ARC paper",
        "zfs_arc_p_aggressive_disable zfs_arc_p_dampener_disable");
    inert("Java cannot send TRIM to a device", "l2arc_trim_ahead");
    inert("there are no special vdevs; see secondarycache", "l2arc_exclude_special");
    inert("l2arc_headroom alone bounds the feed's scan", "l2arc_ext_headroom_pct");
    inert("there are no indirect blocks", "zfetch_max_idistance");
    inert("zfetch_max_reorder alone decides what belongs to a stream", "zfetch_hole_shift");
    inert(
        "a pool is never traversed or scrubbed",
        "zfs_pd_blks_max zfs_pd_bytes_max zfs_no_scrub_prefetch");
    inert("there is no deduplication", "zfs_dedup_prefetch");
  }

  private ZfsNames() {}

  /** Returns why a parameter of ZFS's caches cannot act here. */
  static Optional<String> whyInert(String name) {
    return Optional.ofNullable(REASONS.get(name));
  }

  /** Returns each such parameter with its reason. */
  static Map<String, String> inert() {
    return new LinkedHashMap<>(REASONS);
  }

  /** Returns whether the name belongs to another part of ZFS, such as its log or its queues. */
  static boolean isOfAnotherPart(String name) {
    return OTHER_FAMILIES.matcher(name).matches();
  }

  /**
   * Returns the module parameter for a lower-case {@code vfs.zfs.} name, and any other as it is.
   */
  static String fromSysctl(String name) {
    if (!name.startsWith("vfs.zfs.")) {
      return name;
    }
    String rest = name.substring("vfs.zfs.".length()).replace('.', '_');
    if (rest.startsWith("prefetch_") && !rest.equals("prefetch_disable")) {
      return "zfetch_" + rest.substring("prefetch_".length());
    }
    if (rest.equals("dmu_prefetch_max")
        || rest.startsWith("l2arc_")
        || rest.startsWith("zfetch_")) {
      return rest;
    }
    return "zfs_" + rest;
  }

  private static void inert(String reason, String names) {
    Pattern.compile(" ").splitAsStream(names).forEach(name -> REASONS.put(name, reason));
  }
}
