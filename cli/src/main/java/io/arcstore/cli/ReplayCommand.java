package io.arcstore.cli;

import io.arcstore.stress.measure.Units;
import io.arcstore.stress.replay.BlockReplay;
import io.arcstore.stress.replay.PoolReplay;
import io.arcstore.stress.replay.Trace;
import io.arcstore.stress.replay.TraceFormat;
import io.arcstore.tunables.internal.Sizes;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
    name = "replay",
    sortOptions = false,
    description = "Runs a block trace through the real cache, to learn what size it needs.",
    footer = {
      "%nEach of --blocks, --policy, --size and --l2-size takes a list, which gives a curve:",
      "  arcstore replay app.csv --format msr --size 256M,1G,4G --l2-size 0,20G"
    })
@SuppressWarnings("NullAway.Init") // picocli sets the fields
final class ReplayCommand implements Callable<Integer> {
  private static final String BLOCK_COLUMNS = "%-15s %11s %12s %12s %9s %12s %12s%n";
  private static final String POOL_COLUMNS = "%6s %6s %12s %8s %9s %12s %12s %10s %11s%n";

  @Parameters(paramLabel = "TRACE", description = "The trace: plain text, gz, zst or xz.")
  private Path path;

  @Option(
      names = "--format",
      required = true,
      paramLabel = "FORMAT",
      description = "${COMPLETION-CANDIDATES}. A pool's trace_file is msr.")
  private TraceFormat format;

  @Option(
      names = "--blocks",
      split = ",",
      paramLabel = "N",
      description = "The policy alone, with room for N equal blocks, as in the ARC paper.")
  private List<String> blocks = new ArrayList<>();

  @Option(
      names = "--policy",
      split = ",",
      paramLabel = "NAME",
      description =
          "With --blocks: arc (default), arc-gated, smq, mq, active-inactive, hitset or cleaner.")
  private List<String> policies = new ArrayList<>();

  @Option(
      names = "--block-size",
      paramLabel = "SIZE",
      description = "With --blocks: what a block stands for (512 for arc traces, or else 4K).")
  private @Nullable String blockSize;

  @Option(
      names = "--size",
      split = ",",
      paramLabel = "SIZE",
      description = "A whole pool, with this zfs_arc_max.")
  private List<String> sizes = new ArrayList<>();

  @Option(
      names = "--l2-size",
      split = ",",
      paramLabel = "SIZE",
      description = "With --size: an L2ARC of this size, in a temporary file. 0 is none.")
  private List<String> l2Sizes = new ArrayList<>();

  @Option(
      names = "--scratch",
      paramLabel = "DIR",
      description = "Where that file goes (${DEFAULT-VALUE}).")
  private Path scratch = Path.of(System.getProperty("java.io.tmpdir"));

  @Option(
      names = "--rate",
      paramLabel = "N",
      description =
          "With --size: lines a second of an arc or lirs trace, which has no times (1000).")
  private @Nullable Double rate;

  @Mixin private SettingsOption options;

  @Option(names = "--json", description = "Prints one JSON document.")
  private boolean json;

  @Spec private CommandSpec spec;

  @Override
  public Integer call() throws IOException {
    require(
        blocks.isEmpty() != sizes.isEmpty(),
        "give either --blocks N, for the policy alone, or --size SIZE, for a whole pool");
    if (!Files.exists(path)) {
      throw new NoSuchFileException(path.toString());
    }
    require(!Files.isDirectory(path), path + " is a folder, not a trace");
    var trace = new Trace(path, format);
    if (sizes.isEmpty()) {
      replayBlocks(trace);
    } else {
      replayPools(trace);
    }
    return 0;
  }

  private void replayBlocks(Trace trace) throws IOException {
    require(l2Sizes.isEmpty() && rate == null, "--l2-size and --rate go with --size, not --blocks");
    long unit = blockSize == null ? format.blockSize() : Sizes.parse("--block-size", blockSize);
    List<Point<BlockReplay.Result>> points = new ArrayList<>();
    for (String count : blocks) {
      // "1,000" would otherwise be a list of two.
      require(
          count.matches("[1-9][0-9]{0,17}"),
          "--blocks " + count + ": write a count from 1 up, in digits only");
      for (String policy : policies.isEmpty() ? List.of("arc") : policies) {
        String name = policy.toLowerCase(Locale.ROOT);
        var replay = new BlockReplay(name, Long.parseLong(count), unit, options.values());
        points.add(() -> replay.run(trace));
      }
    }
    print(
        points,
        BLOCK_COLUMNS.formatted(
            "policy", "blocks", "requests", "hits", "hit ratio", "promotions", "write-backs"),
        result ->
            BLOCK_COLUMNS.formatted(
                result.policy(),
                Units.count(result.blocks()),
                Units.count((double) result.requests()),
                Units.count((double) result.hits()),
                percent(result.hitRatio()),
                Units.count((double) result.promotions()),
                Units.count((double) result.writeBacks())));
  }

  private void replayPools(Trace trace) throws IOException {
    require(
        policies.stream().allMatch("arc"::equalsIgnoreCase),
        "the tier's policies go with --blocks, not --size");
    require(blockSize == null, "--block-size goes with --blocks; a pool takes -o recordsize=SIZE");
    require(rate == null || !format.isTimed(), "--rate: a " + format + " trace has its own times");
    List<Point<PoolReplay.Result>> points = new ArrayList<>();
    for (String size : sizes) {
      for (String l2Size : l2Sizes.isEmpty() ? List.of("0") : l2Sizes) {
        var replay =
            new PoolReplay(
                Sizes.parse("--size", size),
                Sizes.parse("--l2-size", l2Size),
                rate == null ? 1000 : rate,
                scratch,
                options.values());
        points.add(() -> replay.run(trace));
      }
    }
    print(
        points,
        POOL_COLUMNS.formatted(
            "RAM",
            "SSD",
            "requests",
            "in RAM",
            "RAM + SSD",
            "origin reads",
            "origin bytes",
            "disk time",
            "SSD writes"),
        result ->
            POOL_COLUMNS.formatted(
                Sizes.format(result.size()),
                Sizes.format(result.l2Size()),
                Units.count((double) result.requests()),
                percent(result.hitRatio()),
                percent(result.totalHitRatio()),
                Units.count((double) result.originReads()),
                Units.bytes((double) result.originReadBytes()),
                String.format(Locale.ROOT, "%,.1f s", result.diskSeconds()),
                Units.bytes((double) result.l2WriteBytes())));
  }

  /** Runs the points one by one, so that only one cache is in memory, and shows each at once. */
  private <R> void print(List<Point<R>> points, String heading, Function<R, String> row)
      throws IOException {
    require(
        points.size() == 1 || Files.isRegularFile(path),
        path + " can be read only once, and a curve reads it for each point: save it to a file");
    PrintWriter out = spec.commandLine().getOut();
    List<R> curve = new ArrayList<>();
    for (Point<R> point : points) {
      R result = point.run();
      if (!json) {
        out.print((curve.isEmpty() ? heading : "") + row.apply(result));
        out.flush();
      }
      curve.add(result);
    }
    if (json) {
      Json.print(out, curve.size() == 1 ? curve.get(0) : Map.of("curve", curve));
    }
  }

  private static String percent(double share) {
    return Double.isNaN(share) ? "-" : String.format(Locale.ROOT, "%.2f%%", 100 * share);
  }

  private static void require(boolean condition, String otherwise) {
    if (!condition) {
      throw new IllegalArgumentException(otherwise);
    }
  }

  /** One run whose settings have been checked. */
  private interface Point<R> {
    R run() throws IOException;
  }
}
