package io.arcstore.cli;

import io.arcstore.stress.run.Plan;
import io.arcstore.stress.run.RunOptions;
import io.arcstore.stress.setup.Disks;
import io.arcstore.stress.workload.DataShape;
import io.arcstore.stress.workload.Kind;
import io.arcstore.stress.workload.WorkloadOptions;
import io.arcstore.tunables.internal.Sizes;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

@Command(
    name = "demo",
    sortOptions = false,
    description =
        "Runs an unmodified H2 MVStore, four times the size of the SSD, with and without arcstore.")
final class DemoCommand implements Callable<Integer> {
  private static final int THREADS = 2;

  @Spec private @Nullable CommandSpec spec;

  @Option(
      names = "--origin",
      paramLabel = "DIR",
      description = "A directory on a real slow disk. Default: a temporary one, on a modelled HDD.")
  private @Nullable Path origin;

  @Option(
      names = "--cache",
      paramLabel = "FILE",
      description = "A file to create on the SSD, or a directory. Default: a temporary file.")
  private @Nullable Path cache;

  @Option(
      names = "--data",
      paramLabel = "SIZE",
      description = "The store's size. Default: ${DEFAULT-VALUE}.")
  private String data = "512M";

  @Option(
      names = "--seconds",
      paramLabel = "N",
      description = "How long each setup is measured. Default: 8.")
  private double seconds = 8;

  @Option(
      names = "--warm-up",
      paramLabel = "SECONDS",
      description =
          "How long each cache is warmed. Default: 0.6 of --seconds. A real HDD needs minutes.")
  private @Nullable Double warmUp;

  @Option(
      names = "--fits",
      description =
          "Sends 99 requests in 100 to a working set of three quarters of the SSD. Default: a Zipf tail over all the data.")
  private boolean fits;

  @Option(names = "--updates", description = "Makes 5 operations in 100 updates (YCSB B, not C).")
  private boolean updates;

  @Mixin private HarnessOutput output = new HarnessOutput();

  @Override
  public Integer call() throws IOException {
    Path temporary = Path.of(System.getProperty("java.io.tmpdir"));
    long dataBytes = Sizes.parse("--data", data);
    var shape = new DataShape(1, fits ? Math.max(4 << 20, dataBytes / 16 * 3) : 0, 0);
    Kind kind = updates ? Kind.YCSB_B : Kind.YCSB_C;
    var work = new WorkloadOptions(kind, dataBytes, shape, 4096, 4096, 0, 0, 0, THREADS, 0, 1);
    Disks disks =
        new Disks(
            Objects.requireNonNullElse(origin, temporary),
            Objects.requireNonNullElse(cache, temporary),
            dataBytes / 4,
            null,
            0,
            origin == null,
            false);
    RunOptions options =
        new RunOptions(
            seconds,
            Long.MAX_VALUE,
            Objects.requireNonNullElse(warmUp, seconds * 0.6),
            0,
            true,
            0,
            false,
            false);
    String arc = Long.toString(Math.max(4 << 20, dataBytes / 32));
    Plan plan = new Plan(disks, work, options, Map.of("zfs_arc_max", arc), null);
    String opening =
        "Running an H2 MVStore four ways, and checking every value.\n"
            + (fits
                ? "Its working set fits the SSD.\n"
                : "Its keys have a long Zipf tail that does not fit the SSD; try --fits too.\n")
            + (origin == null
                ? "It is in a temporary folder under " + temporary + ", slowed to a modelled HDD."
                : "It is in a temporary folder under " + origin + ".");
    return output.run(plan, Objects.requireNonNull(spec).commandLine(), opening, false);
  }
}
