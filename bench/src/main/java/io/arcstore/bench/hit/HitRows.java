package io.arcstore.bench.hit;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;
import static io.arcstore.bench.kit.Figure.Goal.atMost;
import static java.util.Objects.requireNonNull;

import com.sun.management.ThreadMXBean;
import io.arcstore.bench.kit.Blocks;
import io.arcstore.bench.kit.Effort;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Run;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/**
 * Hits of 4 KiB under JMH. Each contender runs in a JVM of its own with the same flags, holds all
 * of 256 MiB with room to spare, and follows the same precomputed, scrambled Zipf 0.99 sequence.
 * Every block is read back and checked first. A contender's class says how it is configured.
 */
public final class HitRows {
  private static final int BLOCKS = 256 * Blocks.PER_MIB;
  private static final int WARM_UP_ITERATIONS = 3;
  private static final int ITERATIONS = 6;
  private static final String RATE = "M/s";
  private static final List<Peer> PEERS =
      List.of(
          new Peer("ohc", "OHC", 1.3),
          new Peer("caffeine", "Caffeine and a copy", 1.3),
          new Peer("ehcache", "Ehcache off-heap", 2.5),
          new Peer("pread", "pread from the page cache", 3.5),
          new Peer("rocksdb", "RocksDB's block cache", 6));

  /** The opens are for OHC. Huge pages stay as the system has them, alike for all. */
  private static final String[] JVM_FLAGS = {
    "-Xms1g",
    "-Xmx1g",
    "--add-opens=java.base/java.nio=ALL-UNNAMED",
    "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
    "--enable-native-access=ALL-UNNAMED",
    "-Dorg.caffinitas.ohc.allocator=unsafe"
  };

  private final Effort effort;
  private final int blocks;
  private final Path folder;

  private HitRows(Run run, int fullBlocks) throws IOException {
    effort = run.effort();
    blocks = effort.scaled(fullBlocks);
    folder = run.newFolder("blocks" + blocks);
    Blocks.write(folder.resolve(Contender.FILE), blocks);
  }

  /**
   * A block copied into an array on the heap, on one thread and on two. Allocation is counted on
   * the reading thread, since JMH's figure takes in the whole JVM's.
   */
  public static void copy(Run run) throws Exception {
    var rows = new HitRows(run, BLOCKS);
    List<String> only = run.effort().only();
    if (!Contender.NAMES.containsAll(only)) {
      throw new IllegalArgumentException("--only takes any of " + Contender.NAMES);
    }
    double alone = 0;
    for (int threads = 1; threads <= 2; threads++) {
      Map<String, Score> scores = new HashMap<>();
      for (String name : Contender.NAMES) {
        if (only.isEmpty() || only.contains(name) || name.equals("arcstore")) {
          scores.put(name, rows.measure("copy", name, threads));
        }
      }
      reportCopies(run, threads, scores);
      double rate = requireNonNull(scores.get("arcstore")).millions();
      if (threads == 1) {
        alone = rate;
      } else {
        run.report(new Figure("hits on 2 threads", RATE, rate, "1 thread", alone, atLeast(1.7)));
      }
    }
    double bytes = Math.max(rows.allocated("arcstore"), rows.allocated("mount"));
    run.report(new Figure("allocated by a copied hit", "B", bytes, "one object", 16, atMost(0)));
  }

  /**
   * Returns the bytes that a hit allocates, in the best of several rounds: the JIT's work allocates
   * too.
   */
  private double allocated(String name) throws Exception {
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    try (Contender contender = Contender.open(name, folder, blocks)) {
      Contender.Reader reader = contender.reader();
      long bytes = Long.MAX_VALUE;
      for (int round = 0; round < 8; round++) {
        long before = threads.getCurrentThreadAllocatedBytes();
        for (int block = 0; block < blocks; block++) {
          reader.copy(block);
        }
        bytes = Math.min(bytes, threads.getCurrentThreadAllocatedBytes() - before);
      }
      return (double) bytes / blocks;
    }
  }

  private static void reportCopies(Run run, int threads, Map<String, Score> scores)
      throws IOException {
    String on = threads == 1 ? ", 1 thread" : ", 2 threads";
    Score bare = scores.get("bare");
    for (String name : List.of("arcstore", "mount")) {
      Score ours = scores.get(name);
      boolean mount = name.equals("mount");
      String work = mount ? "hit through the mount" : "copied hit";
      if (ours != null && bare != null) {
        Figure.Goal goal = atMost(mount ? 1.6 : 1.4);
        run.report(new Figure(work + on, "ns", ours.nanos(), "a bare copy", bare.nanos(), goal));
      }
    }
    double ours = requireNonNull(scores.get("arcstore")).millions();
    for (Peer peer : PEERS) {
      Score theirs = scores.get(peer.name());
      if (theirs != null) {
        Figure.Goal goal = atLeast(peer.goal());
        run.report(
            new Figure("copied hit" + on, RATE, ours, peer.title(), theirs.millions(), goal));
      }
    }
  }

  /** Pin, read a long and release, beside Caffeine's {@code getIfPresent} and one read. */
  public static void pin(Run run) throws IOException, RunnerException {
    var rows = new HitRows(run, BLOCKS);
    double ours = rows.measure("peek", "arcstore", 1).millions();
    double theirs = rows.measure("peek", "caffeine", 1).millions();
    run.report(new Figure("pin, read a long, release", RATE, ours, "Caffeine", theirs, atLeast(1)));
  }

  /** How much slower a copied hit is over 640 MiB than over 64 MiB, beside the bare copy. */
  public static void tenTimesTheBlocks(Run run) throws IOException, RunnerException {
    var few = new HitRows(run, BLOCKS / 4);
    var many = new HitRows(run, 10 * BLOCKS / 4);
    double ours =
        many.measure("copy", "arcstore", 1).nanos() / few.measure("copy", "arcstore", 1).nanos();
    double bare = many.measure("copy", "bare", 1).nanos() / few.measure("copy", "bare", 1).nanos();
    run.report(
        new Figure("a hit's time, 10x the blocks", "x", ours, "a bare copy", bare, atMost(1.2)));
  }

  private Score measure(String method, String contender, int threads) throws RunnerException {
    TimeValue iteration = TimeValue.microseconds((long) (effort.seconds() * 1e6 / ITERATIONS));
    ChainedOptionsBuilder options =
        new OptionsBuilder()
            .include(Pattern.quote(HitBenchmark.class.getName() + "." + method))
            .param("contender", contender)
            .param("blocks", Integer.toString(blocks))
            .param("folder", folder.toString())
            .threads(threads)
            .forks(effort.forks())
            .warmupIterations(WARM_UP_ITERATIONS)
            .warmupTime(iteration)
            .measurementIterations(ITERATIONS)
            .measurementTime(iteration)
            .jvmArgs(JVM_FLAGS)
            .addProfiler(GCProfiler.class)
            .shouldFailOnError(true)
            .verbosity(effort.profilers().isEmpty() ? VerboseMode.SILENT : VerboseMode.NORMAL);
    effort.profilers().forEach(options::addProfiler);
    RunResult result = new Runner(options.build()).runSingle();
    var rates = result.getPrimaryResult().getStatistics();
    double rate = rates.getPercentile(50);

    double bytes =
        requireNonNull(result.getSecondaryResults().get("gc.alloc.rate.norm")).getScore();
    System.err.printf(
        "%-8s %d thread(s): %6.2f M/s (%.2f to %.2f), %.1f B allocated%n",
        contender, threads, rate / 1e6, rates.getMin() / 1e6, rates.getMax() / 1e6, bytes);
    return new Score(rate / 1e6, threads * 1e9 / rate);
  }

  /** The median iteration's rate over all threads, and one operation's time. */
  private record Score(double millions, double nanos) {}

  private record Peer(String name, String title, double goal) {}
}
