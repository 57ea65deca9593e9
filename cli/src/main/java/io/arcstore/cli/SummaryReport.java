package io.arcstore.cli;

import io.arcstore.CacheDevice;
import io.arcstore.tunables.internal.Sizes;
import java.io.PrintWriter;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.OptionalLong;

/** Lays a pool's counters out for a person to read. */
final class SummaryReport {
  static final List<String> L2_ERRORS = List.of("l2_cksum_bad", "l2_io_error", "l2_writes_error");

  private static final int WIDTH = 80;

  private final PrintWriter out;
  private final ControlSnapshot pool;

  SummaryReport(PrintWriter out, ControlSnapshot pool) {
    this.out = out;
    this.pool = pool;
  }

  void print(List<CacheDevice> devices, Map<String, Long> latencies, List<String> advice) {
    long seconds = (pool.takenNanos() - pool.openedNanos()) / 1_000_000_000;
    out.printf(
        Locale.ROOT,
        "%s, %d:%02d:%02d after open%n",
        pool.folder(),
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60);
    pool.staleness().ifPresent(why -> out.println("Note: " + why));
    memory();
    reads();
    if (!devices.isEmpty()) {
      cacheDevices(devices);
    }
    origin();
    tier();
    latencies(latencies);
    heading("Advice");
    if (advice.isEmpty()) {
      out.println("  The counters suggest no change.");
    }
    advice.forEach(this::bullet);
  }

  private void memory() {
    heading("ARC");
    bytes("Limit (zfs_arc_max)", "c_max");
    bytes("Target", "c", "c_max");
    bytes("Size", "size", "c_max");
    bytes("  data", "data_size", "size");
    bytes("  metadata", "metadata_size", "size");
    bytes("  headers", "hdr_size", "size");
    bytes("  L2ARC index", "l2_hdr_size", "size");
    bytes("Recent blocks (MRU)", "mru_size", "size");
    bytes("Frequent blocks (MFU)", "mfu_size", "size");
    bytes("Pinned", "pinned_size", "size");
  }

  private void reads() {
    long all = pool.sum(List.of("hits", "iohits", "misses"));
    heading("Blocks read");
    count("All", all, 0);
    count("Hits", pool.get("hits"), all);
    count("  recent", pool.get("mru_hits"), all);
    count("  frequent", pool.get("mfu_hits"), all);
    count("Shared another's load", pool.get("iohits"), all);
    count("Misses", pool.get("misses"), all);
    count("  served by the L2ARC", pool.get("l2_hits"), all);
    count("  ghost hits", pool.sum(List.of("mru_ghost_hits", "mfu_ghost_hits")), all);
    count(
        "  read ahead", pool.sum(List.of("prefetch_data_misses", "prefetch_metadata_misses")), all);
  }

  private void cacheDevices(List<CacheDevice> devices) {
    heading("L2ARC");
    for (CacheDevice device : devices) {
      out.printf(
          "  %s: %s, %s of %s used%s%n",
          device.path(),
          device.state(),
          Sizes.format(device.allocated()),
          Sizes.format(device.capacity()),
          device.detail().isEmpty() ? "" : " (" + device.detail() + ")");
    }
    bytes("Holds", "l2_size");
    bytes("  compressed to", "l2_asize", "l2_size");
    count("Hits", pool.get("l2_hits"), pool.sum(List.of("l2_hits", "l2_misses")));
    bytes("Read", "l2_read_bytes");
    bytes("Written", "l2_write_bytes");
    boolean current = pool.has("l2_reads");
    if (current) {
      writes();
    }
    count("Errors", pool.sum(L2_ERRORS), 0);
    if (current) {
      count("Timeouts", pool.get("l2_timeouts"), 0);
      verification();
    }
  }

  private void writes() {
    bytes("  for another lap", "l2_lap_bytes", "l2_write_bytes");
    bytes("  to fill free room", "l2_fill_bytes", "l2_write_bytes");
    bytes("Refused as not reused", "l2_refused_bytes");
    count("Origin reads saved", pool.get("l2_reads"), 0);
    OptionalLong cost = writtenPerReadSaved(pool);
    row("  written for each", cost.isPresent() ? Sizes.format(cost.getAsLong()) : "-", "");
  }

  /** Returns the bytes written to the cache devices for each origin read that they have saved. */
  static OptionalLong writtenPerReadSaved(ControlSnapshot pool) {
    return pool.has("l2_reads") && pool.get("l2_reads") > 0
        ? OptionalLong.of(pool.get("l2_write_bytes") / pool.get("l2_reads"))
        : OptionalLong.empty();
  }

  private void verification() {
    long waiting = pool.get("l2_unverified_blocks");
    long kept = pool.get("l2_verified_blocks");
    long dropped = pool.get("l2_verify_dropped_blocks");
    long all = waiting + kept + dropped;
    if (all > 0) {
      heading("Copies checked against the origin");
      count("Done", kept + dropped, all);
      count("  equal, and kept", kept, all);
      count("  dropped", dropped, all);
      count("Waiting, and not served", waiting, all);
      bytes("Read from the origin", "l2_verify_read_bytes");
    }
  }

  private void origin() {
    heading("Origin");
    count("Reads", pool.get("origin_reads"), 0);
    bytes("  bytes", "origin_read_bytes");
    count("Writes", pool.get("origin_writes"), 0);
    bytes("  bytes", "origin_write_bytes");
  }

  private void tier() {
    List<String> names =
        pool.counters().keySet().stream().filter(n -> n.startsWith("tier_")).toList();
    if (names.stream().allMatch(name -> pool.get(name) == 0)) {
      return;
    }
    heading("Write-back tier");
    for (String name : names) {
      String label = name.substring("tier_".length()).replace('_', ' ');
      if (name.endsWith("_bytes") || name.endsWith("_size")) {
        bytes(label, name);
      } else {
        count(label, pool.get(name), 0);
      }
    }
  }

  private void latencies(Map<String, Long> latencies) {
    heading(String.format("%-28s%14s%9s%9s", "Read latency", "p50", "p99", "max"));
    for (String source : List.of("ARC", "L2ARC", "Origin")) {
      String key = source.toLowerCase(Locale.ROOT);
      if (latencies.getOrDefault(key + "_samples", 0L) > 0) {
        out.printf(
            "  %-26s%14s%9s%9s%n",
            source,
            time(latencies.getOrDefault(key + "_p50_ns", 0L)),
            time(latencies.getOrDefault(key + "_p99_ns", 0L)),
            time(latencies.getOrDefault(key + "_max_ns", 0L)));
      }
    }
  }

  private static String time(long nanos) {
    if (nanos < 1000) {
      return nanos + " ns";
    }
    return nanos < 1_000_000
        ? String.format(Locale.ROOT, "%.1f us", nanos / 1e3)
        : String.format(Locale.ROOT, "%.1f ms", nanos / 1e6);
  }

  static String percent(long part, long whole) {
    return whole <= 0 ? "" : String.format(Locale.ROOT, "%.1f%%", 100.0 * part / whole);
  }

  private void heading(String text) {
    out.println();
    out.println(text);
  }

  private void bytes(String label, String name) {
    row(label, Sizes.format(pool.get(name)), "");
  }

  private void bytes(String label, String name, String whole) {
    row(label, Sizes.format(pool.get(name)), percent(pool.get(name), pool.get(whole)));
  }

  private void count(String label, long value, long whole) {
    row(label, String.format(Locale.ROOT, "%,d", value), percent(value, whole));
  }

  private void row(String label, String value, String share) {
    out.println(String.format("  %-26s%14s%9s", label, value, share).stripTrailing());
  }

  private void bullet(String text) {
    var line = new StringBuilder("  -");
    for (String word : text.split(" ", -1)) {
      if (line.length() > 3 && line.length() + 1 + word.length() > WIDTH) {
        out.println(line);
        line = new StringBuilder("   ");
      }
      line.append(' ').append(word);
    }
    out.println(line);
  }
}
