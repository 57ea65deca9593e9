package io.arcstore.internal.control;

import io.arcstore.CacheDevice;
import io.arcstore.Pool;
import io.arcstore.Statistics;
import io.arcstore.internal.latency.LatencyHistogram;
import io.arcstore.internal.latency.LatencySource;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** Writes the statistics in the kstat format of ZFS on Linux, and the cache devices' states. */
final class StatisticsFiles {
  private static final String ZFETCH = "zfetch_";
  private static final int BYTES_PER_ROW = 48;
  private static final List<String> ZIL_ROWS =
      List.of(
          "commit_count",
          "commit_writer_count",
          "itx_count",
          "itx_metaslab_normal_count",
          "itx_metaslab_normal_bytes",
          "itx_metaslab_slog_count",
          "itx_metaslab_slog_bytes");

  private final PrivateFolder folder;
  private final Pool pool;
  private final Scheduler scheduler;
  private final long started;
  private boolean constantsWritten;

  StatisticsFiles(PrivateFolder folder, Pool pool, Scheduler scheduler) {
    this.folder = folder;
    this.pool = pool;
    this.scheduler = scheduler;
    started = scheduler.nanoTime();
  }

  void publish() throws IOException {
    Statistics statistics = pool.statistics();
    long age = scheduler.nanoTime() - started;
    var arc = new LinkedHashMap<String, Long>();
    var zfetch = new LinkedHashMap<String, Long>();
    statistics
        .asMap()
        .forEach(
            (name, value) -> {
              if (name.startsWith(ZFETCH)) {
                zfetch.put(name.substring(ZFETCH.length()), value);
              } else {
                arc.put(name, value);
              }
            });
    Path zfs = folder.subfolder("spl", "kstat", "zfs");
    publishConstants(zfs, age);
    folder.replace(zfs.resolve("vdev_cache_stats"), kstat(vdevCache(arc), age));
    folder.replace(folder.path().resolve("latency"), kstat(latencies(statistics), age));
    folder.replace(folder.path().resolve("devices"), devices(pool.cacheDevices()));
    folder.replace(zfs.resolve("zfetchstats"), kstat(zfetch, age));
    // Last, so that a reader who sees a new arcstats finds the rest no older.
    folder.replace(zfs.resolve("arcstats"), kstat(arc, age));
  }

  /** arc_summary fails without these. They describe parts of ZFS that arcstore does not have. */
  private void publishConstants(Path zfs, long age) throws IOException {
    folder.subfolder("spl", "parameters");
    // An older release may have left these files with other rows.
    if (!constantsWritten || !Files.exists(zfs.resolve("zil"))) {
      var zil = new LinkedHashMap<String, Long>();
      ZIL_ROWS.forEach(name -> zil.put("zil_" + name, 0L));
      folder.replace(zfs.resolve("dmu_tx"), kstat(Map.of(), age));
      folder.replace(zfs.resolve("zil"), kstat(zil, age));
      constantsWritten = true;
    }
  }

  private static Map<String, Long> vdevCache(Map<String, Long> statistics) {
    var rows = new LinkedHashMap<String, Long>();
    rows.put("delegations", 0L);
    rows.put("hits", statistics.getOrDefault("vdev_cache_hits", 0L));
    rows.put("misses", statistics.getOrDefault("vdev_cache_misses", 0L));
    return rows;
  }

  private String kstat(Map<String, Long> rows, long age) {
    long created = Math.max(0, started);
    var text = new StringBuilder("1 1 0x01 ");
    text.append(rows.size()).append(' ').append(rows.size() * BYTES_PER_ROW).append(' ');
    text.append(created).append(' ').append(created + age).append('\n');
    text.append("name                            type data\n");
    rows.forEach(
        (name, value) -> {
          boolean signed = value < 0 || name.equals("memory_available_bytes");
          text.append(name).append(" ".repeat(Math.max(1, 32 - name.length())));
          text.append(signed ? "3    " : "4    ").append(value).append('\n');
        });
    return text.toString();
  }

  private static Map<String, Long> latencies(Statistics statistics) {
    var rows = new LinkedHashMap<String, Long>();
    for (Statistics.Source source : Statistics.Source.values()) {
      LatencyHistogram histogram = ((LatencySource) statistics).latencyCounts(source);
      String name = source.name().toLowerCase(Locale.ROOT);
      rows.put(name + "_samples", histogram.count());
      rows.put(name + "_p50_ns", histogram.percentile(50));
      rows.put(name + "_p99_ns", histogram.percentile(99));
      rows.put(name + "_max_ns", histogram.percentile(100));
    }
    return rows;
  }

  private static String devices(List<CacheDevice> devices) {
    var text = new StringBuilder("# version 1: path, state, capacity, allocated, detail\n");
    for (CacheDevice device : devices) {
      text.append(oneField(device.path().toString())).append('\t').append(device.state());
      text.append('\t').append(device.capacity()).append('\t').append(device.allocated());
      text.append('\t').append(oneField(device.detail())).append('\n');
    }
    return text.toString();
  }

  private static String oneField(String text) {
    return text.replaceAll("\\p{Cntrl}", " ");
  }
}
