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
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

@Command(
    name = "stress",
    sortOptions = false,
    abbreviateSynopsis = true,
    usageHelpWidth = 100,
    description = {
      "Shows whether arcstore is safe on two disks, and what it gains there.",
      "Every read is checked. It touches only files of its own, and removes them."
    })
final class StressCommand implements Callable<Integer> {
  private static final long MIB = 1 << 20;
  private static final double DEFAULT_SECONDS = 30;

  /** What stands in for the origin's disk. */
  enum Model {
    NONE,
    HDD
  }

  @Spec private @Nullable CommandSpec spec;

  @Option(
      names = "--origin",
      required = true,
      paramLabel = "DIR",
      description = "A directory on the slow disk.")
  private @Nullable Path origin;

  @Option(
      names = "--cache",
      required = true,
      paramLabel = "FILE",
      description = "A file to create on the SSD, or a directory. One that exists is left alone.")
  private @Nullable Path cache;

  @Option(names = "--tier", paramLabel = "FILE", description = "Likewise, for a write-back tier.")
  private @Nullable Path tier;

  @Option(
      names = "--origin-model",
      paramLabel = "hdd",
      description = "Slows the origin to a hard disk's pace.")
  private Model model = Model.NONE;

  @Option(
      names = "--coarse-times",
      description = "Rounds file times to 10 ms, as older kernels do.")
  private boolean coarseTimes;

  @Option(
      names = "--data",
      paramLabel = "SIZE",
      description = "The data's size. Default: 128M, or with --compare 256M.")
  private @Nullable String data;

  @Option(names = "--files", paramLabel = "N", description = "Files of blocks. Default: 4.")
  private int files = DataShape.DEFAULT.files();

  @Option(
      names = "--ram",
      paramLabel = "SIZE",
      description = "zfs_arc_max. Default: data / 4, or with --compare data / 16.")
  private @Nullable String ram;

  @Option(
      names = "--cache-size",
      paramLabel = "SIZE",
      description = "Default: as the data, or with --compare data / 4.")
  private @Nullable String cacheSize;

  @Option(names = "--tier-size", paramLabel = "SIZE", description = "Default: data / 2.")
  private @Nullable String tierSize;

  @Option(
      names = "--workload",
      paramLabel = "NAME",
      description = "mixed (the default), uniform, zipf, moving, scan, loop, or ycsb-a to ycsb-f.")
  private String workload = "mixed";

  @Option(
      names = "--working-set",
      paramLabel = "SIZE",
      description = "Sends 99 requests in 100 to so much of the data.")
  private @Nullable String workingSet;

  @Option(
      names = "--written",
      paramLabel = "SIZE",
      description = "Confines the writes to so much of the data.")
  private @Nullable String written;

  @Option(
      names = "--block-size",
      paramLabel = "SIZE",
      description = "The smallest request. Default: 4K, or recordsize if that is less.")
  private @Nullable String blockSize;

  @Option(
      names = "--request-size",
      paramLabel = "SIZE",
      description = "The largest request. Default: 16 blocks.")
  private @Nullable String requestSize;

  @Option(names = "--writes", paramLabel = "PERCENT", description = "Of operations. Default: 10.")
  private double writes = 10;

  @Option(
      names = "--sync",
      paramLabel = "PERCENT",
      description = "Of writes, those that are then forced. Default: 1.")
  private double sync = 1;

  @Option(names = "--pins", paramLabel = "N", description = "Held by each thread. Default: 2.")
  private int pins = 2;

  @Option(names = "--threads", paramLabel = "N", description = "Default: 4.")
  private int threads = 4;

  @Option(
      names = "--rate",
      paramLabel = "N",
      description = "Operations a second; latency then counts from when each was due.")
  private double rate;

  @Option(
      names = "--seconds",
      paramLabel = "N",
      description = "How long to measure. Default: 30, or no limit with --operations.")
  private @Nullable Double seconds;

  @Option(names = "--operations", paramLabel = "N", description = "Stops after so many.")
  private long operations = Long.MAX_VALUE;

  @Option(
      names = "--warm-up",
      paramLabel = "SECONDS",
      description = "Runs unmeasured first. Default: 0, or with --compare half of --seconds.")
  private @Nullable Double warmUp;

  @Option(
      names = "--compare",
      description = "Also runs the work with no cache, a modelled page cache, and the ARC alone.")
  private boolean compare;

  @Option(names = "--churn", description = "Changes tunables and cache devices meanwhile.")
  private boolean churn;

  @Option(names = "--faults", description = "Injects errors, damage, stalls and a full disk.")
  private boolean faults;

  @Option(
      names = "--crash",
      paramLabel = "N",
      description = "Then kills so many child processes, and checks every block after each.")
  private int kills;

  @Option(names = "--seed", paramLabel = "S", description = "Default: a random one.")
  private long seed = ThreadLocalRandom.current().nextLong(1_000_000_000);

  @Option(names = "--hlog", paramLabel = "FILE", description = "Writes an HdrHistogram log.")
  private @Nullable Path latencyLog;

  @Mixin private HarnessOutput output = new HarnessOutput();
  @Mixin private SettingsOption options = new SettingsOption();

  @Override
  public Integer call() throws IOException {
    long dataBytes = size("--data", data, (compare ? 256 : 128) * MIB);
    Map<String, String> given = options.values();
    Disks disks = disks(given, dataBytes);
    Map<String, String> settings = settings(given, dataBytes);
    Plan plan = new Plan(disks, work(settings, dataBytes), runOptions(), settings, latencyLog);
    return output.run(plan, Objects.requireNonNull(spec).commandLine(), "seed " + seed, true);
  }

  /** Takes the devices out of {@code given}, so that they get the same care however named. */
  private Disks disks(Map<String, String> given, long dataBytes) {
    if (Plan.take(given, "cache_device") != null) {
      throw new IllegalArgumentException("-o cache_device: name the cache device with --cache");
    }
    String tierPath = either("--tier", Objects.toString(tier, null), given, "tier_device");
    String cacheBytes = either("--cache-size", cacheSize, given, "cache_size");
    String tierBytes = either("--tier-size", tierSize, given, "tier_size");
    if (tierBytes != null && tierPath == null) {
      throw new IllegalArgumentException("--tier-size needs --tier");
    }
    return new Disks(
        Objects.requireNonNull(origin),
        Objects.requireNonNull(cache),
        size("--cache-size", cacheBytes, Math.max(MIB, compare ? dataBytes / 4 : dataBytes)),
        tierPath == null || tierPath.isEmpty() ? null : Path.of(tierPath),
        size("--tier-size", tierBytes, Math.max(MIB, dataBytes / 2)),
        model == Model.HDD,
        coarseTimes);
  }

  private Map<String, String> settings(Map<String, String> given, long dataBytes) {
    String arcMax = either("--ram", ram, given, "zfs_arc_max");
    if (arcMax != null) {
      given.put("zfs_arc_max", arcMax);
    }
    Map<String, String> defaults = new LinkedHashMap<>();
    defaults.put("zfs_arc_max", Long.toString(Math.max(4 * MIB, dataBytes / (compare ? 16 : 4))));
    if (faults || churn || kills > 0) {
      // Faults, changes and kills should often meet a feed under way.
      defaults.put("l2arc_feed_secs", "0");
      defaults.put("l2arc_feed_min_ms", "20");
    }
    return Plan.settingsFrom(given, defaults);
  }

  private WorkloadOptions work(Map<String, String> settings, long dataBytes) {
    long record = Long.parseLong(settings.getOrDefault("recordsize", "4096"));
    long block = size("--block-size", blockSize, Math.min(4096, record));
    long request = size("--request-size", requestSize, 16 * block);
    return new WorkloadOptions(
        Kind.parse(workload),
        dataBytes,
        new DataShape(files, size("--working-set", workingSet, 0), size("--written", written, 0)),
        (int) Math.min(block, Integer.MAX_VALUE),
        (int) Math.min(request, Integer.MAX_VALUE),
        writes,
        sync,
        pins,
        threads,
        rate,
        seed);
  }

  private RunOptions runOptions() {
    double usual = Objects.requireNonNullElse(seconds, DEFAULT_SECONDS);
    boolean endless = seconds == null && operations != Long.MAX_VALUE;
    return new RunOptions(
        endless ? Double.POSITIVE_INFINITY : usual,
        operations,
        Objects.requireNonNullElse(warmUp, compare ? usual / 2 : 0),
        Math.min(0.5, usual / 30),
        compare,
        kills,
        faults,
        churn);
  }

  private static @Nullable String either(
      String option, @Nullable String value, Map<String, String> given, String key) {
    String other = Plan.take(given, key);
    if (value != null && other != null) {
      throw new IllegalArgumentException(option + " and -o " + key + " say the same: give one");
    }
    return value != null ? value : other;
  }

  private static long size(String option, @Nullable String text, long otherwise) {
    return text == null ? otherwise : Sizes.parse(option, text);
  }
}
