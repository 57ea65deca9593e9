package io.arcstore.stress.replay;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Patterns on which refusing a block's first miss loses, in a whole pool with about 1,000 blocks of
 * RAM. With {@code -Dpatterns=all} they also run on a device four times the size.
 */
class HostilePatternsTest {
  private static final int BLOCK = 4096;
  private static final long SEED = Long.getLong("seed", 1);

  @TempDir Path scratch;

  @ParameterizedTest
  @ValueSource(strings = {"loop", "uniform", "twice", "twice30", "drift"})
  void costAtMostOneTwentiethMoreThanThePlainRotor(String pattern) throws Exception {
    boolean all = "all".equals(System.getProperty("patterns"));
    for (int deviceBlocks : all ? List.of(5000, 20_000) : List.of(5000)) {
      Trace trace = write(pattern, 40 * deviceBlocks);
      var beside = new FutureTask<>(() -> originReads(trace, deviceBlocks, "all"));
      new Thread(beside).start();
      long filtered = originReads(trace, deviceBlocks, "reuse");
      long plain = beside.get();
      System.out.printf(
          "seed %d, %s on %d blocks: %.3f of the plain rotor's origin reads%n",
          SEED, pattern, deviceBlocks, (double) filtered / plain);
      assertThat(filtered).isLessThanOrEqualTo(plain * 105 / 100);
    }
  }

  private long originReads(Trace trace, int deviceBlocks, String admission) throws IOException {
    var options = Map.of("recordsize", "4K", "l2arc_admission", admission, "l2arc_nocompress", "1");
    return new PoolReplay(4 << 20, deviceBlocks * BLOCK * 21L / 20, 1000, scratch, options)
        .run(trace)
        .originReads();
  }

  private Trace write(String pattern, int steps) throws IOException {
    var random = new SplittableRandom(SEED);
    IntFunction<IntStream> step =
        switch (pattern) {
          case "loop" -> i -> IntStream.of(i % 25_000);
          case "uniform" -> i -> IntStream.of(random.nextInt(25_000));
          case "twice" -> i -> IntStream.of(i + 2000, i);
          case "twice30" ->
              i -> random.nextInt(10) < 3 ? IntStream.of(i + 2000, i) : IntStream.of(i + 2000);
          default -> i -> IntStream.of(i / 4 + random.nextInt(8000));
        };
    var lines = new StringBuilder();
    var ticks = new AtomicLong();
    IntStream.range(0, steps)
        .flatMap(step)
        .mapToLong(block -> block * 40_503L % (1 << 24) * BLOCK) // scattered, or it would be a scan
        .forEach(at -> lines.append(ticks.addAndGet(10_000) + ",h,0,Read," + at + ",4096,0\n"));
    return new Trace(Files.writeString(scratch.resolve("trace.csv"), lines), TraceFormat.MSR);
  }
}
