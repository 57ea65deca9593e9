package io.arcstore.cli;

import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.PoolFile.Migration;
import io.arcstore.Statistics;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.tunables.internal.TierTunables;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
    name = "tier",
    description = "Moves blocks between a write-back tier and its origin, while no pool has it.",
    footer = {
      "%nGive the pool's own settings, or its file with -o config=FILE:",
      "  arcstore tier clean --origin /hdd/data -o tier_device=/ssd/tier -o tier_size=8G"
    })
@SuppressWarnings("NullAway.Init") // picocli sets the fields
final class TierCommand {
  @Spec private CommandSpec spec;

  enum Side {
    ORIGIN,
    TIER
  }

  /** Which pool to open, and how to report on it. */
  static final class Target {
    @Option(
        names = "--origin",
        required = true,
        paramLabel = "DIR",
        description = "The pool's directory.")
    private Path origin;

    @Mixin private SettingsOption settings = new SettingsOption();

    @Option(names = "--json", description = "Print one JSON document.")
    private boolean json;

    /** Opens the pool, which then moves no block of its own accord for being idle. */
    Pool open(Map<String, String> more) throws IOException {
      var all = new LinkedHashMap<>(settings.values());
      all.put("tier_idle_ms", "0");
      all.putAll(more);
      if (Settings.of(all, warning -> {}).get(TierTunables.TIER_DEVICE).isEmpty()) {
        throw new IllegalArgumentException(
            "name the tier, with -o tier_device=PATH -o tier_size=SIZE or -o config=FILE");
      }
      return Pool.builder(origin).set(all).open();
    }
  }

  /** Which bytes to move. */
  static final class Range {
    @Parameters(arity = "1..*", paramLabel = "FILE", description = "Names within the origin.")
    private List<String> names = new ArrayList<>();

    @Option(names = "--offset", paramLabel = "SIZE", description = "Where to start (default: 0).")
    private String offset = "0";

    @Option(names = "--length", paramLabel = "SIZE", description = "How much (default: the rest).")
    private @Nullable String length;
  }

  @Command(name = "promote", description = "Copies files, or a range of each, to the tier.")
  void promote(@Mixin Target target, @Mixin Range range) throws IOException {
    migrate(Migration.PROMOTE, target, range);
  }

  @Command(name = "flush", description = "Writes dirty blocks back, and keeps them on the tier.")
  void flush(@Mixin Target target, @Mixin Range range) throws IOException {
    migrate(Migration.FLUSH, target, range);
  }

  @Command(name = "evict", description = "Flushes blocks, then removes them from the tier.")
  void evict(@Mixin Target target, @Mixin Range range) throws IOException {
    migrate(Migration.EVICT, target, range);
  }

  @Command(name = "clean", description = "Flushes everything, so that the device can be removed.")
  void clean(@Mixin Target target) throws IOException {
    Map<String, Long> report;
    try (Pool pool = target.open(Map.of("tier_policy", "cleaner"))) {
      report = report(pool.statistics());
    }
    // The cleaner's pool has closed, which it does only with nothing left dirty.
    report.merge("flushed_bytes", report.getOrDefault("dirty_bytes", 0L), Long::sum);
    report.put("dirty_bytes", 0L);
    print(target, report, "The origin has all its data, and the tier's device can be removed.");
  }

  @Command(name = "resolve", description = "Settles files that others changed under dirty blocks.")
  void resolve(
      @Mixin Target target,
      @Option(
              names = "--keep",
              required = true,
              paramLabel = "origin|tier",
              description = "Discard those dirty blocks, or lay them over the changed files.")
          Side keep)
      throws IOException {
    String choice = keep == Side.TIER ? "keep-tier" : "keep-origin";
    Statistics after;
    try (Pool pool = target.open(Map.of("tier_on_conflict", choice))) {
      after = pool.statistics();
    }
    if (after.get("tier_conflicts") > 0) {
      throw new IOException(after.get("tier_conflicts") + " files are still in conflict");
    }
    print(target, report(after), "No file is in conflict.");
  }

  private void migrate(Migration migration, Target target, Range range) throws IOException {
    long offset = Sizes.parse("--offset", range.offset);
    long length =
        range.length == null ? Long.MAX_VALUE - offset : Sizes.parse("--length", range.length);
    Map<String, Long> report;
    try (Pool pool = target.open(Map.of())) {
      for (String name : range.names) {
        try (PoolFile file = pool.open(name, READ)) {
          file.migrate(migration, offset, length);
        }
      }
      report = report(pool.statistics());
    }
    print(target, report, "");
  }

  private static Map<String, Long> report(Statistics statistics) {
    long block = statistics.get("tier_block_bytes");
    var report = new LinkedHashMap<String, Long>();
    report.put("promoted_bytes", statistics.get("tier_promotions") * block);
    report.put("flushed_bytes", statistics.get("tier_writebacks") * block);
    report.put("evicted_bytes", statistics.get("tier_demotions") * block);
    report.put("used_bytes", statistics.get("tier_used_bytes"));
    report.put("dirty_bytes", statistics.get("tier_dirty_bytes"));
    return report;
  }

  private void print(Target target, Map<String, Long> report, String conclusion) {
    var out = spec.commandLine().getOut();
    if (target.json) {
      Json.print(out, report);
    } else {
      report.forEach((name, bytes) -> out.printf("%-15s %15d%n", name, bytes));
      conclusion.lines().forEach(out::println);
    }
    out.flush();
  }
}
