package io.arcstore.stress.replay;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.Statistics;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PoolReplayTest {
  private static final long MIB = 1 << 20;
  private static final int RECORD = 16 << 10;
  private static final long TICKS_PER_MILLI = 10_000;

  private final Map<String, String> options = new HashMap<>(Map.of("zfs_prefetch_disable", "1"));

  @TempDir Path folder;
  private Path scratch;

  @BeforeEach
  void makeScratch() throws IOException {
    scratch = Files.createDirectory(folder.resolve("scratch"));
  }

  @AfterEach
  void leavesNothingBehind() {
    assertThat(scratch).isEmptyDirectory();
  }

  @Test
  void countsEachRecordThatAReadOverlaps() throws IOException {
    long far = TraceReader.MAX_OFFSET - 1;
    PoolReplay.Result result =
        replay(
            8 * MIB,
            0,
            List.of(
                line(0, 0, "Read", RECORD - 1, 2), // two misses
                line(1, 0, "Read", 0, 3 * RECORD), // two hits and a miss
                line(2, 1, "Read", 0, 1), // another disk: a miss
                line(3, 0, "Write", 5, 100),
                line(4, 0, "Read", 0, 512), // a hit
                line(5, 0, "Read", far, 2), // two misses
                line(6, 0, "Read", far, 2))); // two hits
    assertThat(result.requests()).isEqualTo(11);
    assertThat(result.hits()).isEqualTo(5);
    assertThat(result.reads()).isEqualTo(6);
    assertThat(result.writes()).isEqualTo(1);
    assertThat(result.originReadBytes()).isEqualTo(6 * RECORD);
  }

  @Test
  void hitsFollowTheSizesOfRamAndSsd() throws IOException {
    List<String> evenlyOver16Mib = uniform(1024, 20, 1);
    assertThat(replay(4 * MIB, 0, evenlyOver16Mib).hitRatio()).isBetween(0.15, 0.25);
    assertThat(replay(8 * MIB, 0, evenlyOver16Mib).hitRatio()).isBetween(0.37, 0.5);

    PoolReplay.Result ample = replay(4 * MIB, 64 * MIB, evenlyOver16Mib);
    assertThat(ample.hitRatio()).isLessThan(0.25);
    assertThat(ample.totalHitRatio()).isGreaterThan(0.85);
    assertThat(ample.requests() - ample.hits() - ample.l2Hits()).isEqualTo(ample.originReads());
    assertThat(ample.l2WriteBytes()).as("nothing compresses").isGreaterThanOrEqualTo(16 * MIB);
    assertThat(replay(4 * MIB, 6 * MIB, evenlyOver16Mib).totalHitRatio()).isLessThan(0.63);
  }

  @Test
  void anL2HitIsCountedForEachRecord() throws IOException {
    PoolReplay.Result result = replay(4 * MIB, 64 * MIB, uniform(1024, 50, 3));
    assertThat(result.l2Hits()).isPositive();
    assertThat(result.requests() - result.hits() - result.l2Hits())
        .isEqualTo(result.originReadBytes() / RECORD);
  }

  @Test
  void theFeedRunsOnTheTracesClock() throws IOException {
    assertThat(replay(4 * MIB, 64 * MIB, uniform(1024, 0, 1)).l2Hits()).isZero();
  }

  @Test
  void prefetchShowsAsHitsAndAsOriginBytes() throws IOException {
    options.clear();
    PoolReplay.Result scan =
        replay(64 * MIB, 0, lines(1000, i -> line(i, 0, "Read", (long) i * RECORD, RECORD)));
    assertThat(scan.requests()).isEqualTo(1000);
    assertThat(scan.hitRatio()).isGreaterThan(0.9);
    assertThat(scan.originReadBytes()).isGreaterThanOrEqualTo(1000L * RECORD);
  }

  @Test
  void outlastsWildTimesAndMoreFilesThanItKeepsOpen() throws IOException {
    options.put("recordsize", "512");
    long aeon = Long.MAX_VALUE / TICKS_PER_MILLI;
    int files = TraceDriver.MOST_OPEN_FILES + 100;
    IntFunction<String> eachOnceAndTheLastAgain =
        i -> line(i % 5000 == 1 ? aeon : 0, Math.min(i, files - 1), "Read", 0, 1);
    PoolReplay.Result result = replay(8 * MIB, 0, lines(files + 10, eachOnceAndTheLastAgain));
    assertThat(result.requests()).isEqualTo(files + 10);
    assertThat(result.hits()).isEqualTo(10);
  }

  @Test
  void repeatsWhatThePoolThatRecordedTheTraceSaw() throws IOException {
    Path root = Files.createDirectory(folder.resolve("origin"));
    Files.write(root.resolve("a"), new byte[6 << 20]);
    Files.write(root.resolve("b"), new byte[6 << 20]);
    Path recorded = folder.resolve("recorded.csv");
    Map<String, Object> settings = new HashMap<>(options);
    settings.putAll(Map.of("zfs_arc_max", "4M", "trace_file", recorded));
    var clock = new SteppedScheduler();
    Statistics seen;
    Environment environment =
        Environment.system().withScheduler(clock).withAvailableMemory(() -> 1L << 40);
    try (Pool pool = PoolEngine.open(root, settings, environment);
        PoolFile a = pool.open("a", READ, WRITE);
        PoolFile b = pool.open("b", READ, WRITE)) {
      var random = new Random(1);
      for (int i = 0; i < 2000; i++) {
        PoolFile file = random.nextBoolean() ? a : b;
        ByteBuffer buffer = ByteBuffer.allocate(1 + random.nextInt(40_000));
        long position = random.nextInt(1 + random.nextInt(5 << 20));
        if (i % 10 == 0) {
          file.write(buffer, position);
        } else {
          file.read(buffer, position);
        }
        clock.advance(Duration.ofMillis(5));
      }
      seen = pool.statistics();
    }
    PoolReplay.Result result =
        new PoolReplay(4 * MIB, 0, 1, scratch, options).run(new Trace(recorded, TraceFormat.MSR));
    assertThat(result.reads()).isEqualTo(1800);
    assertThat(result.writes()).isEqualTo(200);
    assertThat(result.requests()).isEqualTo(seen.get("hits") + seen.get("misses"));
    assertThat(result.hits()).isBetween(seen.get("hits") - 20, seen.get("hits") + 20);
  }

  @Test
  void neverTouchesThePathsOfATuningFile() throws IOException {
    Path production = Files.createDirectory(folder.resolve("production"));
    String tuning =
        """
        cache_device=DIR/l2arc
        cache_size=64M
        tier_device=DIR/tier
        tier_size=64M
        trace_file=DIR/trace
        control_dir=DIR/control
        recordsize=4K
        """
            .replace("DIR", production.toString());
    options.put("config", Files.writeString(folder.resolve("tuning"), tuning).toString());
    assertThat(replay(4 * MIB, 0, List.of(line(0, 0, "Read", 0, RECORD))).requests()).isEqualTo(4);
    assertThat(production).isEmptyDirectory();
  }

  @Test
  void cleansUpAfterABadLine() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> replay(4 * MIB, 8 * MIB, List.of(line(0, 0, "Read", 0, 1), "nonsense")))
        .withMessageContaining("trace:2:");
  }

  /** Returns 12,000 reads of so many records each, spread evenly. */
  private static List<String> uniform(int records, long gapMillis, int width) {
    var random = new Random(1);
    return lines(
        12_000 / width,
        i ->
            line(
                i * gapMillis, 0, "Read", (long) random.nextInt(records) * RECORD, width * RECORD));
  }

  private static List<String> lines(int count, IntFunction<String> line) {
    return IntStream.range(0, count).mapToObj(line).toList();
  }

  private static String line(long millis, int disk, String type, long offset, int size) {
    return millis * TICKS_PER_MILLI
        + ",host,"
        + disk
        + ","
        + type
        + ","
        + offset
        + ","
        + size
        + ",0";
  }

  private PoolReplay.Result replay(long arcBytes, long l2Bytes, List<String> lines)
      throws IOException {
    Path path = Files.write(folder.resolve("trace"), lines);
    return new PoolReplay(arcBytes, l2Bytes, 1, scratch, options)
        .run(new Trace(path, TraceFormat.MSR));
  }
}
