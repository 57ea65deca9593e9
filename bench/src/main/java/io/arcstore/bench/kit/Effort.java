package io.arcstore.bench.kit;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options that trade time for steadier figures. */
public final class Effort {
  private static final double SMOKE_SECONDS = 0.2;

  /**
   * A pool that only hits first refreshes its MFU order after four seconds, and the JIT then
   * compiles the hit again. A shorter warm-up would measure that compilation.
   */
  private static final double LEAST_FORK_WARM_UP_SECONDS = 6;

  @Option(
      names = "--seconds",
      description =
          "Measured time for each contender, after a warm-up of half that."
              + " A JMH fork warms up for 6 at least, and measures for half.")
  private double seconds = 3;

  @Option(names = "--forks", description = "JVMs for each contender of the JMH rows.")
  private int forks = 3;

  @Option(
      names = "--only",
      split = ",",
      paramLabel = "NAME",
      description =
          "Of the hit row, only these beside arcstore:"
              + " mount, bare, ohc, caffeine, ehcache, pread, rocksdb.")
  private List<String> only = new ArrayList<>();

  @Option(
      names = "--against",
      paramLabel = "JAR",
      description =
          "In the hit row, also races the engine in this cli/target/arcstore.jar of an older commit.")
  private @Nullable Path olderJar;

  @Option(names = "--profile", description = "A JMH profiler for the JMH rows, such as stack.")
  private List<String> profilers = new ArrayList<>();

  @Option(names = "--smoke", description = "Tiny sizes and times: shows only that the rows run.")
  private boolean smoke;

  public double seconds() {
    return smoke ? SMOKE_SECONDS : seconds;
  }

  public double forkWarmUpSeconds() {
    return Math.max(seconds() / 2, smoke ? 0 : LEAST_FORK_WARM_UP_SECONDS);
  }

  public int forks() {
    return smoke ? 1 : forks;
  }

  public List<String> only() {
    return only;
  }

  public @Nullable Path olderJar() {
    return olderJar;
  }

  public List<String> profilers() {
    return profilers;
  }

  /** Returns {@code full}, or a sixteenth of it in a smoke run. */
  public int scaled(int full) {
    return smoke ? full / 16 : full;
  }

  @Override
  public String toString() {
    return smoke ? "**a smoke run, whose figures mean nothing**" : seconds + " s a contender";
  }
}
