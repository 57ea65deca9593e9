package io.arcstore.cli;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.DoubleFunction;
import java.util.stream.Stream;
import org.HdrHistogram.Histogram;
import org.HdrHistogram.HistogramLogReader;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class StressCommandTest {
  @TempDir Path folder;
  private Path origin;
  private Path ssd;

  @BeforeEach
  void createDisks() throws IOException {
    origin = Files.createDirectory(folder.resolve("hdd <img src=x>"));
    ssd = Files.createDirectory(folder.resolve("ssd"));
    Files.writeString(origin.resolve("blocks-0"), "the user's");
    Files.writeString(ssd.resolve("precious"), "the user's");
  }

  @AfterEach
  void leavesTheDisksAsTheyWere() throws IOException {
    for (Path disk : List.of(origin, ssd)) {
      try (Stream<Path> files = Files.list(disk)) {
        assertThat(files).singleElement().satisfies(f -> assertThat(f).hasContent("the user's"));
      }
    }
  }

  @Test
  void theFixedCommandLineNeedsNothingMore() {
    CommandRun run =
        CommandRun.of(
            "stress", "--origin", origin, "--cache", ssd.resolve("l2"), "--seconds", 1, "--json");
    JsonObject json = passed(run);
    assertThat(json.get("operations").getAsLong()).isPositive();
    assertThat(json.get("same_device").getAsBoolean()).isTrue();
    assertThat(json.getAsJsonArray("raw_disks")).hasSize(2);
    assertThat(run.err()).isEmpty();
  }

  @Test
  void aCachePathThatExistsIsLeftAlone() {
    Path precious = ssd.resolve("precious");
    CommandRun run =
        CommandRun.of(
            "stress", "--origin", origin, "--cache", precious, "--data", "4M", "--seconds", 0.2);
    assertThat(run.status()).as(run.toString()).isZero();
    assertThat(run.err()).contains("precious exists and is left alone");
    assertThat(run.out()).contains("PASSED", "on one device", "at the start", "at the end");
  }

  @Test
  void thePathsInATuningFileAreLeftAlone() throws IOException {
    Path tuning = folder.resolve("production.properties");
    Files.writeString(
        tuning,
        "cache_device=%s\ncache_size=8M\ncache_device_overwrite=1\ntrace_file=%s\nrecordsize=1K\n"
            .formatted(ssd.resolve("precious"), origin.resolve("blocks-0")));
    passed(
        stress("--data 4M --seconds 0.2 --compare --warm-up 0 --json", "-o", "config=" + tuning));
  }

  @Test
  void compareRunsFourSetupsAndWritesTheReportAndTheLog() throws IOException {
    Path report = folder.resolve("report.html");
    Path log = folder.resolve("latency.hlog");
    JsonObject json =
        passedWithOperations(
            100,
            3,
            seconds ->
                stress(
                    "--data 32M --operations 100 --warm-up 0.2 --compare --workload uniform"
                        + " --origin-model hdd --json --seconds "
                        + seconds,
                    "--report",
                    report,
                    "--hlog",
                    log));

    List<JsonObject> runs = runs(json);
    assertThat(runs)
        .extracting(run -> run.get("setup").getAsString())
        .containsExactly("no_cache", "page_cache", "arc", "l2arc");
    assertThat(json.get("cache_bytes").getAsLong()).isEqualTo(8 << 20);
    assertThat(share(runs.get(1), "ram")).isPositive();
    assertThat(share(runs.get(1), "origin")).isPositive();
    assertThat(runs.get(1).get("warm_up_seconds").getAsDouble()).isGreaterThan(0.2);
    assertThat(share(runs.get(2), "l2arc")).isZero();
    assertThat(share(runs.get(3), "l2arc")).isPositive();

    assertThat(Files.readString(report))
        .contains(
            "modelled HDD",
            "modelled as an LRU",
            "hdd &lt;img src=x&gt;",
            "MRU against MFU",
            "l2arc_write_max")
        .doesNotContain("<img", "<script", "http://", "https://", "NaN", "Infinity");

    Map<String, Long> logged = new HashMap<>();
    try (HistogramLogReader reader = new HistogramLogReader(log.toFile())) {
      for (Histogram next; (next = (Histogram) reader.nextIntervalHistogram()) != null; ) {
        logged.merge(next.getTag(), next.getTotalCount(), Long::sum);
      }
    }
    assertThat(logged).containsKeys("no_cache.origin", "l2arc.l2arc");
    assertThat(logged.values().stream().mapToLong(Long::longValue).sum())
        .isEqualTo(json.get("operations").getAsLong());
  }

  @ParameterizedTest
  @CsvSource({"''", "--tier"})
  void survivesFaultsChurnAndKills(String tierOption) {
    Object[] tier = tierOption.isEmpty() ? new Object[0] : new Object[] {tierOption, ssd};
    JsonObject json =
        passedWithOperations(
            500,
            1.5,
            seconds ->
                stress(
                    "--data 12M --faults --churn --crash 3 --seed 5 --json --seconds " + seconds,
                    tier));

    assertThat(json.get("kills").getAsInt()).isEqualTo(3);
    assertThat(json.get("kills_during_recovery").getAsInt()).isOne();
    assertThat(json.getAsJsonArray("recoveries")).hasSize(2);
    assertThat(json.get("changes").getAsLong()).isPositive();
    assertThat(json.getAsJsonObject("faults").asMap().values()).anyMatch(n -> n.getAsLong() > 0);
  }

  /**
   * One file, four times the device, a small part of which is overwritten without pause. A kill
   * loses the feed that is under way, so a feed is kept small beside the device, as it is in real
   * use.
   */
  @ParameterizedTest
  @ValueSource(strings = {"", " --coarse-times"})
  void aFileThatIsBeingWrittenComesBackWarmAfterAKill(String times) throws IOException {
    Path report = folder.resolve("report.html");
    JsonObject json =
        passed(
            stress(
                "--data 64M --files 1 --cache-size 16M --ram 4M --workload zipf --written 256K"
                    + " --writes 30 --sync 0 --operations 6000 --crash 2 --seed 1 --json"
                    + " -o l2arc_write_max=256K -o l2arc_write_boost=0"
                    + times,
                "--report",
                report));
    for (JsonElement recovery : json.getAsJsonArray("recoveries")) {
      assertThat(recovery.getAsJsonObject().get("l2_hits").getAsLong()).isGreaterThan(300);
    }
    assertThat(json.get("warm_share").getAsDouble()).isGreaterThan(0.9);
    assertThat(json.get("origin_reads_per_100_cached").getAsDouble()).isLessThanOrEqualTo(5);
    assertThat(json.getAsJsonObject("restart").getAsJsonArray("cold")).hasSizeGreaterThan(1);
    assertThat(Files.readString(report))
        .contains("since the restart", "after a kill", "cold start");
  }

  @Test
  void aTierNamedAsASettingIsOneOfOursAndEndsUpFlushed() {
    JsonObject json =
        passed(
            stress(
                "--data 8M --seconds 0.5 --writes 50 --crash 1 --json",
                "-o",
                "tier_device=" + ssd.resolve("precious")));
    assertThat(runs(json).get(0).get("setup").getAsString()).isEqualTo("tier");
  }

  @Test
  void ycsbRunsOnAMountedStoreUnderFaults() {
    JsonObject json = passed(stress("--workload ycsb-a --data 8M --seconds 1.5 --faults --json"));
    assertThat(runs(json).get(0).getAsJsonObject("statistics").get("misses").getAsLong())
        .isPositive();
  }

  @Test
  void theDemoServesAStoreFromEachTier() {
    DoubleFunction<CommandRun> demo =
        seconds ->
            CommandRun.of(
                "demo",
                "--origin",
                origin,
                "--cache",
                ssd,
                "--data",
                "64M",
                "--seconds",
                seconds,
                "--json");

    List<JsonObject> runs = runs(passedWithOperations(100, 0.7, demo));
    assertThat(share(runs.get(0), "origin")).isPositive();
    assertThat(share(runs.get(2), "ram")).isPositive();
    assertThat(share(runs.get(3), "l2arc")).isPositive();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "--seconds 0|--seconds must be above 0",
        "--files 0|--files must be",
        "--working-set 1T|--working-set must be",
        "--workload ycsb-a --written 1M|needs a workload of blocks",
        "--threads 0|--threads must be",
        "--writes 101|--writes must be",
        "--data lots|--data=lots",
        "--cache-size 900T|this run needs",
        "--workload ycsb-g|allowed: mixed",
        "--block-size 64K|above recordsize",
        "-o recordsize[blocks-2]=512|above recordsize",
        "--pins 4096|could pin",
        "--data 16M --threads 1 -o recordsize=1M|could pin 4M",
        "--data 64M -o recordsize=1M --churn|of an ARC of 8M under --churn",
        "--workload ycsb-a --crash 1|needs a workload of blocks",
        "-o zfs_arc_mx=1G|zfs_arc_max",
        "-o cache_device=x|with --cache",
        "--tier no/such/tier|there is no directory",
        "--tier a,b|comma",
        "--report no/such/report.html|there is no directory"
      })
  void wrongInputIsRefusedInOneLine(String arguments, String reason) {
    CommandRun run = stress(arguments);
    assertThat(run.status()).isEqualTo(2);
    assertThat(run.out()).isEmpty();
    assertThat(run.err()).hasLineCount(1).contains(reason);
  }

  @Test
  void aSignalWhileChildrenRunLeavesNoProcessAndNoFile() throws Exception {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(
        List.of("-XX:TieredStopAtLevel=1", "-cp", System.getProperty("java.class.path")));
    command.addAll(List.of(Main.class.getName(), "stress", "--origin", origin.toString()));
    command.addAll(List.of("--cache", ssd.resolve("l2").toString()));
    command.addAll(List.of("--data 4M --seconds 0.1 --crash 1000".split(" ")));
    Path output = folder.resolve("output");
    Process harness =
        new ProcessBuilder(command)
            .redirectErrorStream(true)
            .redirectOutput(output.toFile())
            .start();
    try {
      List<ProcessHandle> children = List.of();
      for (int tries = 0; tries < 1200 && children.size() < 2 && harness.isAlive(); tries++) {
        Thread.sleep(100);
        children = harness.children().toList();
      }
      assertThat(children).as(Files.readString(output)).hasSizeGreaterThan(1);
      harness.destroy();
      assertThat(harness.waitFor(60, SECONDS)).isTrue();
      assertThat(children).noneMatch(ProcessHandle::isAlive);
      assertThat(Files.readString(output)).contains("interrupted").doesNotContain("FAILED");
    } finally {
      harness.destroyForcibly();
    }
  }

  private CommandRun stress(String words, Object... more) {
    List<Object> all =
        new ArrayList<>(List.of("stress", "--origin", origin, "--cache", ssd.resolve("l2")));
    all.addAll(List.of(words.split(" ")));
    all.addAll(List.of(more));
    return CommandRun.of(all.toArray());
  }

  /**
   * Runs a command for longer and longer, until each of its setups has got through so many
   * operations. Once is enough, unless the machine stalls. Every run must pass.
   */
  private static JsonObject passedWithOperations(
      long least, double seconds, DoubleFunction<CommandRun> command) {
    for (double time = seconds; time < 60; time *= 4) {
      JsonObject json = passed(command.apply(time));
      if (runs(json).stream().allMatch(run -> run.get("operations").getAsLong() >= least)) {
        return json;
      }
    }
    throw new AssertionError("no run got through " + least + " operations");
  }

  private static JsonObject passed(CommandRun run) {
    assertThat(run.status()).as(run.err()).isZero();
    JsonObject json = run.json();
    assertThat(json.get("wrong_reads").getAsLong()).isZero();
    assertThat(json.get("lost_writes").getAsLong()).isZero();
    return json;
  }

  private static List<JsonObject> runs(JsonObject json) {
    return json.getAsJsonArray("runs").asList().stream().map(JsonElement::getAsJsonObject).toList();
  }

  private static double share(JsonObject run, String tier) {
    return run.getAsJsonObject("read_shares").get(tier).getAsDouble();
  }
}
