package io.arcstore.bench.hit;

import io.arcstore.bench.kit.Effort;
import java.io.File;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import org.openjdk.jmh.results.BenchmarkResult;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;
import org.openjdk.jmh.util.ListStatistics;

/** One contender at one method of {@link HitBenchmark}, and its rate in every iteration so far. */
final class Trial {
  private static final int ITERATIONS = 12;
  private static final String CLASS_PATH = "java.class.path";

  /**
   * The opens are for OHC. The heap is touched beforehand, or whoever allocates would be timed with
   * its page faults. Huge pages stay as the system has them, alike for all.
   */
  private static final String[] JVM_FLAGS = {
    "-Xms1g",
    "-Xmx1g",
    "-XX:+AlwaysPreTouch",
    "--add-opens=java.base/java.nio=ALL-UNNAMED",
    "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
    "--enable-native-access=ALL-UNNAMED",
    "-Dorg.caffinitas.ohc.allocator=unsafe"
  };

  private final String method;
  private final String contender;
  private final int threads;
  private final int blocks;
  private final Path folder;
  private final ListStatistics rates = new ListStatistics();

  Trial(String method, String contender, int threads, int blocks, Path folder) {
    this.method = method;
    this.contender = contender;
    this.threads = threads;
    this.blocks = blocks;
    this.folder = folder;
  }

  /** Gives each trial one JVM in each round, so that a slow minute does not fall on one alone. */
  static void runInTurns(Effort effort, List<Trial> trials) throws RunnerException {
    for (int round = 0; round < effort.forks(); round++) {
      for (Trial trial : trials) {
        trial.fork(effort);
      }
    }
  }

  /** Returns the median iteration's rate over all threads, in millions a second. */
  double millions() {
    return rates.getPercentile(50) / 1e6;
  }

  /** Returns one operation's time at that rate. */
  double nanos() {
    return threads * 1e3 / millions();
  }

  private void fork(Effort effort) throws RunnerException {
    long micros = (long) (effort.seconds() * 1e6 / 2 / ITERATIONS);
    long warmUpMicros = (long) (effort.forkWarmUpSeconds() * 1e6 / ITERATIONS);
    ChainedOptionsBuilder options =
        new OptionsBuilder()
            .include(Pattern.quote(HitBenchmark.class.getName() + "." + method))
            .param("contender", contender)
            .param("blocks", Integer.toString(blocks))
            .param("folder", folder.toString())
            .threads(threads)
            .forks(1)
            .warmupIterations(ITERATIONS)
            .warmupTime(TimeValue.microseconds(warmUpMicros))
            .measurementIterations(ITERATIONS)
            .measurementTime(TimeValue.microseconds(micros))
            .jvmArgs(JVM_FLAGS)
            .shouldFailOnError(true)
            .verbosity(effort.profilers().isEmpty() ? VerboseMode.SILENT : VerboseMode.NORMAL);
    effort.profilers().forEach(options::addProfiler);
    String classPath = System.getProperty(CLASS_PATH);
    BenchmarkResult result;
    try {
      if (contender.equals(Contender.OLDER)) {
        // JMH starts its fork with this property as the class path, where the first jar wins.
        System.setProperty(CLASS_PATH, effort.olderJar() + File.pathSeparator + classPath);
      }
      result = new Runner(options.build()).runSingle().getAggregatedResult();
    } finally {
      System.setProperty(CLASS_PATH, classPath);
    }
    for (IterationResult iteration : result.getIterationResults()) {
      rates.addValue(iteration.getPrimaryResult().getScore());
    }
    var fork = result.getPrimaryResult().getStatistics();
    System.err.printf(
        "%-8s %d thread(s): %6.2f M/s (%.2f to %.2f)%n",
        contender, threads, fork.getPercentile(50) / 1e6, fork.getMin() / 1e6, fork.getMax() / 1e6);
  }
}
