package io.arcstore.micrometer;

import static java.nio.file.StandardOpenOption.READ;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.time.SteppedScheduler;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.MockClock;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.simple.SimpleConfig;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PoolMetricsTest {
  private static final int BLOCK = 16_384;

  private final MockClock clock = new MockClock();
  private final MeterRegistry registry = new SimpleMeterRegistry(SimpleConfig.DEFAULT, clock);
  private final SteppedScheduler scheduler = new SteppedScheduler();
  @TempDir private Path folder;
  private Pool pool;

  /** Held open, since a file that is closed within a clock tick of its last change goes cold. */
  private PoolFile file;

  @BeforeEach
  void open() throws IOException {
    Path root = Files.createDirectory(folder.resolve("ledger"));
    Files.write(root.resolve("data"), new byte[512 * BLOCK]);
    pool =
        PoolEngine.open(
            root,
            Map.of("zfs_arc_max", "6M", "zfs_prefetch_disable", 1),
            Environment.system().withScheduler(scheduler).withAvailableMemory(() -> 1L << 40));
    file = pool.open("data", READ);
  }

  @AfterEach
  void close() throws IOException {
    pool.close();
  }

  @Test
  void metersFollowThePoolThoughTheBinderIsNotKept() throws IOException {
    new PoolMetrics(pool).bindTo(registry);
    System.gc();
    read(10);
    read(3);
    assertThat(registry.get("arcstore.misses").tag("pool", "ledger").functionCounter().count())
        .isEqualTo(10);
    assertThat(counter("hits")).isEqualTo(3);
    assertThat(registry.get("arcstore.data_size").gauge().value()).isEqualTo(10 * BLOCK);
    assertThat(pool.statistics().asMap().keySet())
        .allMatch(name -> registry.find("arcstore." + name).meter() != null);
    assertThat(medianNanos("origin")).isNotNaN();
    assertThat(medianNanos("l2arc")).isNaN();
  }

  @Test
  void whatFallsIsAGaugeAndWhatCountsEventsIsACounter() throws IOException {
    new PoolMetrics(pool).bindTo(registry);
    Path device = folder.resolve("ssd");
    pool.addCacheDevice(device, "16M");
    for (int blocks : new int[] {100, 100, 512}) {
      read(blocks);
      scheduler.advance(Duration.ofSeconds(2));
    }
    Map<String, Long> full = pool.statistics().asMap();
    pool.tune(Map.of("zfs_arc_max", "4M"));
    pool.removeCacheDevice(device);
    file.close();
    pool.delete("data");
    scheduler.advance(Duration.ofSeconds(2));
    Map<String, Long> empty = pool.statistics().asMap();

    assertThat(full.keySet())
        .filteredOn(name -> empty.get(name) < full.get(name))
        .contains("size", "c_max", "l2_asize", "mfu_data")
        .allMatch(name -> registry.find("arcstore." + name).gauge() != null);
    assertThat(List.of("mru_ghost_hits", "l2_write_bytes", "arc_prune", "evict_l2_cached"))
        .allMatch(name -> registry.find("arcstore." + name).functionCounter() != null);
    assertThat(List.of("l2_filter_lifted", "l2_unverified_blocks", "l2_unverified_bytes"))
        .allMatch(name -> registry.find("arcstore." + name).gauge() != null);
    assertThat(List.of("l2_lap_blocks", "l2_refused_blocks", "l2_verified_blocks", "l2_timeouts"))
        .allMatch(name -> registry.find("arcstore." + name).functionCounter() != null);
  }

  @Test
  void oneScrapeSeesOneSnapshot() throws IOException {
    new PoolMetrics(pool).bindTo(registry);
    assertThat(counter("misses")).isZero();
    read(5);
    assertThat(counter("origin_reads")).isZero();
    clock.addSeconds(1);
    assertThat(counter("origin_reads")).isEqualTo(5);
  }

  @Test
  void aClosedPoolKeepsItsCountsUntilTheBinderIsClosed() throws IOException {
    try (var metrics = new PoolMetrics(pool, Tags.of("pool", "renamed"))) {
      metrics.bindTo(registry);
      read(5);
      assertThat(counter("misses")).isEqualTo(5);
      pool.close();
      clock.addSeconds(1);
      assertThat(counter("misses")).isEqualTo(5);
      assertThat(registry.get("arcstore.size").tag("pool", "renamed").gauge().value()).isNaN();
    }
    assertThat(registry.getMeters()).isEmpty();
  }

  private double counter(String name) {
    return registry.get("arcstore." + name).functionCounter().count();
  }

  private double medianNanos(String source) {
    var gauge = registry.get("arcstore.latency").tags("source", source, "phi", "0.5").timeGauge();
    return gauge.value(TimeUnit.NANOSECONDS);
  }

  private void read(int blocks) throws IOException {
    for (long block = 0; block < blocks; block++) {
      file.read(ByteBuffer.allocate(BLOCK), block * BLOCK);
    }
  }
}
