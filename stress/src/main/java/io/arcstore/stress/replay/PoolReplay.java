package io.arcstore.stress.replay;

import io.arcstore.CacheDevice;
import io.arcstore.Pool;
import io.arcstore.Statistics;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.tunables.internal.HostMemory;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.ForwardingDevice;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.LongAdder;

/**
 * A real pool of a given size on a trace's clock, with all that a pool does: its records, its
 * bookkeeping within {@code zfs_arc_max}, prefetch, writes, and the feed of a real cache file.
 */
public final class PoolReplay {
  private static final long LEAST_ARC_BYTES = 4 << 20;
  private static final double SEEK_SECONDS = 0.008;
  private static final double BYTES_PER_SECOND = 150e6;

  /** A tuning file from production must not lead made-up data to production's devices. */
  private static final List<String> PATH_KEYS =
      List.of("cache_device", "cache_size", "tier_device", "trace_file", "control_dir");

  private final long arcBytes;
  private final long l2Bytes;
  private final Duration untimedGap;
  private final Path scratch;
  private final Map<String, String> options;

  /**
   * Describes a run.
   *
   * @param l2Bytes the cache device's size, or 0 for none
   * @param rate lines a second of a trace that has no times
   * @param scratch where to keep the cache file meanwhile
   * @throws IllegalArgumentException if a value is wrong, or needs more room than there is
   */
  public PoolReplay(
      long arcBytes, long l2Bytes, double rate, Path scratch, Map<String, String> options)
      throws IOException {
    long memory = HostMemory.system().totalBytes();
    if (arcBytes < LEAST_ARC_BYTES || arcBytes > memory) {
      throw new IllegalArgumentException(
          "--size %s: allowed: 4M to this machine's %s; --blocks models other sizes"
              .formatted(Sizes.format(arcBytes), Sizes.format(memory)));
    }
    long free = Files.getFileStore(scratch).getUsableSpace();
    if (l2Bytes > free) {
      throw new IllegalArgumentException(
          "--l2-size %s: %s has only %s free; choose another --scratch"
              .formatted(Sizes.format(l2Bytes), scratch, Sizes.format(free)));
    }
    if (!(rate >= 1 && rate <= 1e9)) {
      throw new IllegalArgumentException("--rate " + rate + ": allowed: 1 to 1000000000");
    }
    for (String key : options.keySet()) {
      String name = Tunables.named(key).map(Tunable::name).orElse(key);
      if (name.equals("zfs_arc_max") || PATH_KEYS.contains(name)) {
        throw new IllegalArgumentException(
            "-o " + key + ": a replay takes its sizes from --size and --l2-size, and no paths");
      }
    }
    this.arcBytes = arcBytes;
    this.l2Bytes = l2Bytes;
    this.untimedGap = Duration.ofNanos(Math.round(1e9 / rate));
    this.scratch = scratch;
    this.options = new LinkedHashMap<>(options);
    Settings.of(settings(scratch.resolve("l2arc")), warning -> {});
  }

  /** Replays a trace from a cold start. */
  public Result run(Trace trace) throws IOException {
    Path folder = Files.createTempDirectory(scratch, "arcstore-replay");
    Path root = folder.resolve("origin");
    Path device = folder.resolve("l2arc");
    List.of(folder, root, device).forEach(path -> path.toFile().deleteOnExit()); // for Ctrl-C
    try {
      return run(trace, Files.createDirectory(root), device);
    } finally {
      for (Path path : List.of(device, root, folder)) {
        Files.deleteIfExists(path);
      }
    }
  }

  private Result run(Trace trace, Path root, Path device) throws IOException {
    var clock = new SteppedScheduler();
    var origin = new SyntheticOrigin();
    var l2Hits = new LongAdder();
    Environment environment =
        Environment.system()
            .withScheduler(clock)
            .withStorage(disks -> over(disks, origin))
            .withAvailableMemory(() -> Long.MAX_VALUE / 2)
            .withMissListener(source -> l2Hits.add(source == Statistics.Source.L2ARC ? 1 : 0));
    try (Pool pool = PoolEngine.open(root, settings(device), environment)) {
      clock.runDue();
      requireDevicesInUse(pool);
      Duration gap = trace.format().isTimed() ? Duration.ZERO : untimedGap;
      var driver = new TraceDriver(pool, origin, clock, gap);
      trace.forEach(driver);
      requireDevicesInUse(pool);
      return result(pool, driver, l2Hits.sum());
    }
  }

  private Map<String, Object> settings(Path device) {
    Map<String, Object> settings = new LinkedHashMap<>(options);
    PATH_KEYS.forEach(key -> settings.put(key, ""));
    settings.put("zfs_arc_max", arcBytes);
    if (l2Bytes > 0) {
      settings.put("cache_device", device);
      settings.put("cache_size", l2Bytes);
    }
    // Nothing here is timed, so the page cache may as well speed the cache file up.
    settings.putIfAbsent("direct", "disabled");
    return settings;
  }

  private static Storage over(Storage disks, Origin origin) {
    return new ForwardingStorage(disks) {
      @Override
      public Origin openOrigin(Path root) {
        return origin;
      }

      /**
       * The cache file is deleted afterwards, and an fsync for each second of the trace is slow.
       */
      @Override
      public Device openDevice(Path path) throws IOException {
        return new ForwardingDevice(super.openDevice(path)) {
          @Override
          public void force(boolean metadata) {}
        };
      }
    };
  }

  /** A pool carries on without a device, which here would pass for a poor hit ratio. */
  private static void requireDevicesInUse(Pool pool) throws IOException {
    for (CacheDevice device : pool.cacheDevices()) {
      if (device.state() == CacheDevice.State.FAULTED
          || device.state() == CacheDevice.State.UNAVAILABLE) {
        throw new IOException("the cache file " + device.path() + " failed: " + device.detail());
      }
    }
  }

  private Result result(Pool pool, TraceDriver driver, long l2Hits) {
    Statistics statistics = pool.statistics();
    long hits = demand(statistics, "hits") + demand(statistics, "iohits");
    long requests = hits + demand(statistics, "misses");
    long originReads = statistics.get("origin_reads");
    long originBytes = statistics.get("origin_read_bytes");
    return new Result(
        requests,
        hits,
        Ratios.of(hits, requests),
        l2Hits,
        Ratios.of(hits + l2Hits, requests),
        arcBytes,
        l2Bytes,
        driver.reads(),
        driver.writes(),
        originReads,
        originBytes,
        Math.rint(1e3 * (originReads * SEEK_SECONDS + originBytes / BYTES_PER_SECOND)) / 1e3,
        statistics.get("l2_write_bytes"));
  }

  private static long demand(Statistics statistics, String outcome) {
    return statistics.get("demand_data_" + outcome) + statistics.get("demand_metadata_" + outcome);
  }

  /**
   * What a run counted.
   *
   * @param requests records that the trace's reads asked for
   * @param hits those found in RAM, prefetched ones included
   * @param l2Hits those found on the cache device
   * @param reads the trace's own reads, of any size
   * @param originReads what the slow disk had to do, prefetch included
   * @param diskSeconds modelled time of those reads on a hard disk: 8 ms each, plus 150 MB/s
   */
  public record Result(
      long requests,
      long hits,
      double hitRatio,
      long l2Hits,
      double totalHitRatio,
      long size,
      long l2Size,
      long reads,
      long writes,
      long originReads,
      long originReadBytes,
      double diskSeconds,
      long l2WriteBytes) {}
}
