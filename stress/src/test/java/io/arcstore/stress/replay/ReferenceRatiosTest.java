package io.arcstore.stress.replay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.arcstore.tunables.internal.Settings;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * The ARC beside an independent one, on the public traces in the folder that {@code
 * ARCSTORE_TRACES} names. Only some rows run, unless {@code -Dtraces=all} is given.
 */
class ReferenceRatiosTest {
  private static final int THREADS = 4;

  @TestFactory
  Stream<DynamicTest> hitRatiosAreWithinHalfAPointOfTheReference() throws IOException {
    boolean all = "all".equals(System.getProperty("traces"));
    List<Row> rows = rows().filter(row -> all || row.trace().equals("OLTP")).toList();
    assertThat(rows).hasSizeGreaterThanOrEqualTo(5);
    return DynamicTest.stream(rows.stream(), Row::toString, row -> check(row, Map.of()));
  }

  @Test
  void theGatedArcGainsOnAverageAndLosesNoRowByAPoint() throws IOException {
    boolean all = "all".equals(System.getProperty("traces"));
    var percents = new DoubleSummaryStatistics();
    var gains = new DoubleSummaryStatistics();
    for (Row row :
        rows().filter(row -> all || row.trace().matches("cpp|gli|multi2|sprite")).toList()) {
      Trace trace = trace(row.trace());
      var replay = new BlockReplay("arc-gated", row.blocks(), trace.format().blockSize(), Map.of());
      double percent = 100 * replay.run(trace).hitRatio();
      System.out.printf("%s gated: %.2f%n", row, percent);
      percents.accept(percent);
      gains.accept(percent - row.percent());
    }
    System.out.printf(
        "gated: a mean of %.2f on %d rows%n", percents.getAverage(), gains.getCount());
    assertThat(gains.getMin()).isGreaterThan(-1);
    assertThat(gains.getAverage()).isGreaterThan(4.5);
  }

  @Test
  void theDefaultPromotionDelayChangesNothingBetweenUsesFarApart() throws IOException {
    String delay = Settings.of(Map.of()).asMap().get("arc_promote_delay_ms").toString();
    assertThat(delay).isNotEqualTo("0");
    for (int blocks : new int[] {1000, 15000}) {
      check(oltp(blocks), Map.of("arc_promote_delay_ms", delay));
    }
  }

  @ParameterizedTest
  @CsvSource({"1000, classic", "15000, classic", "1000, gated"})
  void manyThreadsHitWithinAPointOfOne(int blocks, String policy) throws Exception {
    LongStream.Builder touches = LongStream.builder();
    trace("OLTP")
        .forEach(
            request -> {
              long first = request.firstBlock(512);
              LongStream.range(first, first + request.blocks(512)).forEach(touches);
            });
    long[] keys = touches.build().toArray();
    double alone = hitPercent(keys, blocks, policy, 1);
    if (policy.equals("classic")) {
      assertThat(alone).isCloseTo(oltp(blocks).percent(), within(0.5));
    }
    double together = hitPercent(keys, blocks, policy, THREADS);
    System.out.printf("OLTP %d: %.2f alone, %.2f on many threads%n", blocks, alone, together);
    assertThat(together).isCloseTo(alone, within(1.0));
  }

  private static double hitPercent(long[] keys, int blocks, String policy, int threads)
      throws Exception {
    ExecutorService executor = Executors.newFixedThreadPool(threads);
    try (var arc = new ArcOfBlocks(blocks, Settings.of(Map.of("arc_policy", policy)))) {
      var cursor = new AtomicInteger();
      Callable<Long> client =
          () -> {
            long hits = 0;
            for (int i; (i = cursor.getAndIncrement()) < keys.length; ) {
              hits += arc.touch(keys[i]) ? 1 : 0;
            }
            return hits;
          };
      long hits = 0;
      for (Future<Long> counted : executor.invokeAll(Collections.nCopies(threads, client))) {
        hits += counted.get();
      }
      return 100.0 * hits / keys.length;
    } finally {
      executor.shutdown();
    }
  }

  private static void check(Row row, Map<String, String> options) throws IOException {
    Trace trace = trace(row.trace());
    BlockReplay.Result result =
        new BlockReplay("arc", row.blocks(), trace.format().blockSize(), options).run(trace);
    System.out.printf("%s %s: %.2f%n", row, options, 100 * result.hitRatio());
    assertThat(result.requests()).isEqualTo(row.requests());
    assertThat(100 * result.hitRatio()).isCloseTo(row.percent(), within(0.5));
  }

  private static Row oltp(int blocks) throws IOException {
    return rows().filter(r -> r.trace().equals("OLTP") && r.blocks() == blocks).findAny().get();
  }

  private static Stream<Row> rows() throws IOException {
    List<String> lines = Files.readAllLines(folder().resolve("reference.tsv"));
    int arc = List.of(lines.get(0).split("\t")).indexOf("arc");
    return lines.stream()
        .skip(1)
        .map(line -> line.split("\t"))
        .map(
            cells ->
                new Row(
                    cells[0],
                    Integer.parseInt(cells[1]),
                    Long.parseLong(cells[2]),
                    Double.parseDouble(cells[arc])));
  }

  private static Trace trace(String name) {
    return switch (name) {
      case "OLTP", "P3", "P12" -> new Trace(folder().resolve(name + ".lis.zst"), TraceFormat.ARC);
      case "cloudPhysicsIO" ->
          new Trace(folder().resolve(name + ".csv.gz"), TraceFormat.CLOUDPHYSICS);
      default -> new Trace(folder().resolve(name + ".trace.gz"), TraceFormat.LIRS);
    };
  }

  private static Path folder() {
    String folder = System.getenv().getOrDefault("ARCSTORE_TRACES", "");
    assumeTrue(!folder.isEmpty(), "set ARCSTORE_TRACES to the folder of public traces");
    return Path.of(folder);
  }

  private record Row(String trace, int blocks, long requests, double percent) {}
}
