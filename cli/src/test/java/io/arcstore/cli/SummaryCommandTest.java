package io.arcstore.cli;

import static java.nio.file.StandardOpenOption.READ;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The readers of a control folder, on what a real pool wrote. */
class SummaryCommandTest {
  private static final int BLOCK = 16_384;
  private static final int READS = 4000;

  @TempDir private Path folder;

  @Test
  void aWorkingSetThatFitsNeedsNoAdvice() throws IOException {
    Path control = run(64, Map.of());
    assertThat(CommandRun.of("summary", control).out().replaceAll(" +", " "))
        .contains("Limit (zfs_arc_max) 4M", "All 4,000", "Misses 64 1.6%", "suggest no change")
        .doesNotContain("Write-back tier");
  }

  @Test
  void aWorkingSetThatNearlyFitsAsksForRam() throws IOException {
    JsonObject summary = CommandRun.of("summary", run(400, Map.of()), "--json").json();
    assertThat(summary.get("running").getAsBoolean()).isFalse();
    assertThat(summary.getAsJsonArray("advice").asList())
        .singleElement()
        .asString()
        .contains("More RAM would help");
  }

  @Test
  void aSlowFeedIsSeenToBeOutrun() throws IOException {
    Path device = folder.resolve("ssd");
    Path control =
        run(
            1000,
            Map.of(
                "cache_device",
                device,
                "cache_size",
                "32M",
                "l2arc_write_max",
                "64K",
                "l2arc_write_boost",
                0,
                "l2arc_fill",
                0));
    assertThat(CommandRun.of("summary", control).out())
        .contains("ssd: ONLINE", "The feed is being outrun");
    assertThat(CommandRun.of("stat", control).out()).contains("l2hit%");
  }

  @Test
  void showsWhatTheSsdsWritesWereForAndHowFarTheSweepIs() throws IOException {
    Path control = run(64, Map.of("cache_device", folder.resolve("ssd"), "cache_size", "8M"));
    Path arcstats = control.resolve("spl/kstat/zfs/arcstats");
    String text = Files.readString(arcstats);
    for (String pair :
        List.of(
            "l2_write_bytes=8388608",
            "l2_lap_bytes=2097152",
            "l2_fill_bytes=1048576",
            "l2_refused_bytes=3145728",
            "l2_reads=1024",
            "l2_unverified_blocks=50",
            "l2_verified_blocks=140",
            "l2_verify_dropped_blocks=10")) {
      String[] parts = pair.split("=");
      text = text.replaceFirst("(?m)^(" + parts[0] + " +\\d+ +)\\d+", "$1" + parts[1]);
    }
    Files.writeString(arcstats, text);
    assertThat(CommandRun.of("summary", control).out().replaceAll(" +", " "))
        .contains(
            "for another lap 2M 25.0%", "to fill free room 1M 12.5%", "Refused as not reused 3M")
        .contains("Origin reads saved 1,024", "written for each 8K")
        .contains("Done 150 75.0%", "Waiting, and not served 50 25.0%");
    JsonObject json = CommandRun.of("summary", control, "--json").json();
    assertThat(json.get("written_per_read_saved").getAsLong()).isEqualTo(8192);
  }

  @Test
  void everyColumnOfStatHasItsCounters() throws IOException {
    Path control = run(64, Map.of());
    CommandRun all = CommandRun.of("stat", control, "-a", "-s", ",");
    assertThat(all.status()).as(all.err()).isZero();
    assertThat(all.out().lines())
        .hasSize(2)
        .allMatch(line -> line.split(",").length == StatColumns.all().size());
    assertThat(CommandRun.of("stat", control, "-f", "read,ddread,ddh%", "-p", "-s", ",").out())
        .contains("1000,1000,98");
  }

  /** Reads blocks at random, one each millisecond, and returns the closed pool's control folder. */
  private Path run(int blocks, Map<String, ?> extra) throws IOException {
    Path origin = Files.createDirectory(folder.resolve("origin"));
    Files.write(origin.resolve("data"), new byte[blocks * BLOCK]);
    var settings = new HashMap<String, Object>(extra);
    settings.put("zfs_arc_max", "4M");
    settings.put("zfs_prefetch_disable", 1);
    settings.put("direct", "disabled");
    settings.put("control_dir", folder.resolve("control"));
    var scheduler = new SteppedScheduler();
    Environment environment =
        Environment.system().withScheduler(scheduler).withAvailableMemory(() -> 1L << 40);
    var random = new Random(1);
    try (Pool pool = PoolEngine.open(origin, settings, environment);
        PoolFile file = pool.open("data", READ)) {
      for (int i = 0; i < READS; i++) {
        file.read(ByteBuffer.allocate(512), (long) random.nextInt(blocks) * BLOCK);
        scheduler.advance(Duration.ofMillis(1));
      }
    }
    return folder.resolve("control");
  }
}
