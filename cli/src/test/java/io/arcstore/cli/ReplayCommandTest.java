package io.arcstore.cli;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ReplayCommandTest {
  @TempDir Path folder;
  private Path trace;

  @BeforeEach
  void writeTrace() throws IOException {
    // Blocks 0 and 1 are used twice, a scan of a hundred passes, and they are used again.
    trace = Files.writeString(folder.resolve("t.lis"), "0 2 0 0\n0 2 0 1\n50 100 0 2\n0 2 0 3\n");
  }

  @Test
  void printsTheFixedKeys() {
    JsonObject result = replay("--blocks 4 --policy arc --json").json();
    assertThat(result.get("requests").getAsLong()).isEqualTo(106);
    assertThat(result.get("hits").getAsLong()).isEqualTo(4);
    assertThat(result.get("hit_ratio").getAsDouble()).isEqualTo(0.0377);
    assertThat(result.get("demotions").getAsLong()).isEqualTo(98);
  }

  @Test
  void listsGiveACurve() {
    assertThat(curve(replay("--blocks 1,4 --json"), "hits")).containsExactly("0", "4");
    CommandRun pools = replay("--size 4M,8M --l2-size 0,16M -o recordsize=512 --json");
    assertThat(curve(pools, "size")).containsExactly("4194304", "4194304", "8388608", "8388608");
    assertThat(curve(pools, "l2_size")).containsExactly("0", "16777216", "0", "16777216");
    assertThat(curve(pools, "requests")).containsOnly("106");
  }

  @Test
  void printsATableForPeople() {
    assertThat(replay("--blocks 4").out())
        .matches("policy +blocks +requests +hits +hit ratio .*\\Rarc +4 +106 +4 +3.77% +102 +0\\R");
    assertThat(replay("--size 4M").out()).matches(" +RAM +SSD .*\\R +4M +0 +7 +28.57% .*\\R");
  }

  @Test
  void diskTimeIsASeekForEachReadPlusTheTransfer() throws IOException {
    Files.writeString(trace, "0 2048 0 0\n204800 2048 0 0\n");
    String options = "--size 8M -o recordsize=1M -o zfs_prefetch_disable=1";
    JsonObject result = replay(options + " --json").json();
    assertThat(result.get("origin_reads").getAsLong()).isEqualTo(2);
    assertThat(result.get("origin_read_bytes").getAsLong()).isEqualTo(2 << 20);
    assertThat(result.get("disk_seconds").getAsDouble()).isEqualTo(0.030);
    assertThat(replay(options).out()).contains("disk time", " 0.0 s");
  }

  @Test
  void runsTheTiersPolicies() throws IOException {
    var hotSet = new StringBuilder();
    new Random(1).ints(10_000, 0, 40).forEach(i -> hotSet.append(100 * i).append(" 1 0 0\n"));
    Files.writeString(trace, hotSet);
    CommandRun run = replay("--blocks 1000 --policy smq,mq,active-inactive,hitset,cleaner --json");
    assertThat(curve(run, "policy")).startsWith("smq", "mq").endsWith("cleaner");
    List<Long> promotions = curve(run, "promotions").stream().map(Long::valueOf).toList();
    assertThat(promotions.subList(0, 4)).allMatch(count -> count > 0 && count <= 40);
    assertThat(promotions.get(4)).isZero();
    assertThat(curve(run, "requests")).containsOnly("10000");
  }

  @Test
  void countsLargerBlocksWhenAsked() {
    assertThat(replay("--blocks 4 --block-size 4K --json").json().get("requests").getAsLong())
        .isEqualTo(16);
  }

  @Test
  void refusesABadLineAndPrintsNoResult() throws IOException {
    Files.writeString(trace, "1 1 0 0\n2 two 0 0\n");
    CommandRun run = replay("--blocks 4 --json");
    assertThat(run.status()).isEqualTo(2);
    assertThat(run.out()).isEmpty();
    assertThat(run.err()).contains(trace + ":2: count is 'two'").hasLineCount(1);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          --json                            | give either --blocks
          --blocks 4 --size 4M              | give either --blocks
          --blocks 0                        | a count from 1 up
          --blocks 1,000                    | in digits only
          --blocks 4,99999999999999         | what memory holds here
          --blocks 4 --policy lru           | allowed: arc, arc-gated, smq
          --blocks 4 --block-size 1000      | a power of two
          --blocks 4 --l2-size 1G           | go with --size
          --blocks 4 -o zfs_arc_mxa=1       | zfs_arc_max
          --size 1M                         | allowed: 4M to
          --size 4M,1P                      | allowed: 4M to
          --size 4M --l2-size 1P            | choose another --scratch
          --size 4M --policy smq            | go with --blocks
          --size 4M --rate 0                | --rate
          --size 4M -o cache_device=x       | no paths
          --size 4M -o zfs-arc-max=1G       | its sizes from --size
          """)
  void refusesWrongUsageBeforeAnyWork(String arguments, String reason) {
    CommandRun run = replay(arguments);
    assertThat(run.status()).isEqualTo(2);
    assertThat(run.out()).isEmpty();
    assertThat(run.err()).contains(reason);
  }

  @Test
  void refusesAMissingTrace() throws IOException {
    Files.delete(trace);
    assertThat(replay("--blocks 4").status()).isEqualTo(2);
  }

  @Test
  void streamsATraceLargerThanItsHeap() throws Exception {
    int lines = 600_000;
    try (OutputStream out = new BufferedOutputStream(Files.newOutputStream(trace))) {
      for (int i = 0; i < lines; i++) {
        out.write((i + " 1 0 " + "9".repeat(20) + "\n").getBytes(US_ASCII));
      }
    }
    assertThat(Files.size(trace)).isGreaterThan(16 << 20);
    Path output = folder.resolve("output");
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(List.of("-Xmx16m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"));
    command.addAll(List.of("-cp", System.getProperty("java.class.path")));
    command.addAll(List.of(Main.class.getName(), "replay", trace.toString()));
    command.addAll(List.of("--format", "arc", "--blocks", "1000", "--json"));
    Process child =
        new ProcessBuilder(command)
            .redirectErrorStream(true)
            .redirectOutput(output.toFile())
            .start();
    try {
      assertThat(child.waitFor(5, MINUTES)).isTrue();
    } finally {
      child.destroyForcibly();
    }
    assertThat(Files.readString(output)).contains("\"requests\": " + lines);
  }

  private static List<String> curve(CommandRun run, String key) {
    assertThat(run.status()).as(run.err()).isZero();
    return run.json().getAsJsonArray("curve").asList().stream()
        .map(point -> point.getAsJsonObject().get(key))
        .map(JsonElement::getAsString)
        .toList();
  }

  private CommandRun replay(String arguments) {
    List<Object> words = new ArrayList<>(List.of("replay", trace, "--format", "arc"));
    words.addAll(List.of(arguments.split(" ")));
    return CommandRun.of(words.toArray());
  }
}
