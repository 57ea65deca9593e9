package io.arcstore.cli;

import io.arcstore.stress.run.Plan;
import io.arcstore.stress.run.RunOptions;
import io.arcstore.stress.setup.Disks;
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
    description = "Runs an unmodified H2 MVStore with no cache, the ARC, and ARC + L2ARC.")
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
  private String data = "128M";

  @Option(
      names = "--seconds",
      paramLabel = "N",
      description = "How long each of the three is measured. Default: 10.")
  private double seconds = 10;

  @Mixin private HarnessOutput output = new HarnessOutput();

  @Override
  public Integer call() throws IOException {
    Path temporary = Path.of(System.getProperty("java.io.tmpdir"));
    long dataBytes = Sizes.parse("--data", data);
    WorkloadOptions work =
        new WorkloadOptions(Kind.YCSB_C, dataBytes, 4096, 4096, 0, 0, 0, THREADS, 0, 1);
    Disks disks =
        new Disks(
            Objects.requireNonNullElse(origin, temporary),
            Objects.requireNonNullElse(cache, temporary),
            dataBytes,
            null,
            0,
            origin == null);
    RunOptions options =
        new RunOptions(seconds, Long.MAX_VALUE, seconds * 0.6, 0, true, 0, false, false);
    String arc = Long.toString(Math.max(4 << 20, dataBytes / 4));
    Plan plan = new Plan(disks, work, options, Map.of("zfs_arc_max", arc), null);
    String opening =
        "Reading an H2 MVStore three ways, with skewed keys, and checking every value.\n"
            + (origin == null
                ? "It is in a temporary folder under " + temporary + ", slowed to a modelled HDD."
                : "It is in a temporary folder under " + origin + ".");
    return output.run(plan, Objects.requireNonNull(spec).commandLine(), opening, false);
  }
}
