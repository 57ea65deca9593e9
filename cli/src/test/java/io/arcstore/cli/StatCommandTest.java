package io.arcstore.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StatCommandTest {
  private static final String COLUMNS = "read,hit%,miss,size";

  @TempDir private Path folder;

  @BeforeEach
  void aPoolThatHasRunForTenSeconds() throws IOException {
    Files.createDirectories(folder.resolve("spl/kstat/zfs"));
    Files.createDirectories(folder.resolve("parameters"));
    publish(100, 110, 90_000, 10_000);
  }

  @Test
  void theFirstLineIsTheAverageSinceOpen() {
    assertThat(CommandRun.of("stat", folder, "-f", COLUMNS).out().lines())
        .containsExactly(" read  hit%   miss   size", "  10K    90   1.0K   1.5M");
  }

  @Test
  void laterLinesAreRatesByThePoolsClockAndStartAgainWhenItIsReopened() {
    List<Runnable> afterLine =
        List.of(() -> {}, () -> publish(100, 112, 90_050, 10_150), () -> publish(200, 201, 3, 1));
    var out =
        new StringWriter() {
          @Override
          public void flush() {
            int lines = (int) toString().lines().count();
            if (lines > 0 && lines <= afterLine.size()) {
              afterLine.get(lines - 1).run();
            }
          }
        };
    String[] words = {"stat", folder.toString(), "2", "3", "-f", COLUMNS, "-p", "-s", ","};
    assertThat(Main.run(new PrintWriter(out), new PrintWriter(new StringWriter()), words)).isZero();
    assertThat(out.toString().lines())
        .containsExactly(COLUMNS, "10000,90,1000,1572864", "100,25,75,1572864", "4,75,1,1572864");
  }

  @Test
  void endsWhenThePoolWasKilledOrClosed() throws IOException {
    Files.setLastModifiedTime(arcstats(), FileTime.fromMillis(0));
    CommandRun killed = CommandRun.of("stat", folder, 1, "-f", "read");
    assertThat(killed.status()).isEqualTo(1);
    assertThat(killed.err()).contains("has stopped");

    Files.delete(folder.resolve("parameters"));
    CommandRun closed = CommandRun.of("stat", folder, "-f", "read");
    assertThat(closed.status()).isZero();
    assertThat(closed.out()).contains("10K");
    assertThat(closed.err()).contains("is closed");
  }

  @Test
  void wrongInputIsNamed() throws IOException {
    assertRefused("no column 'hitz'", "stat", folder, "-f", "read,hitz");
    assertRefused("1 or more", "stat", folder, 0);
    assertRefused("CONTROL_DIR", "stat");
    assertRefused("control_dir of a pool", "stat", folder.resolve("parameters"));
    assertRefused("control_dir of a pool", "summary", arcstats());
    Files.writeString(arcstats(), "1 1 0x01 1 48 0 0\nname type data\nhits 4 many\n");
    assertRefused("arcstats, line 3", "stat", folder);
  }

  private static void assertRefused(String reason, Object... words) {
    CommandRun run = CommandRun.of(words);
    assertThat(run.status()).isEqualTo(2);
    assertThat(run.err()).hasLineCount(1).contains(reason);
  }

  private Path arcstats() {
    return folder.resolve("spl/kstat/zfs/arcstats");
  }

  private void publish(long openedSecond, long takenSecond, long hits, long misses) {
    try {
      Files.writeString(
          arcstats(),
          """
          1 1 0x01 4 192 %d000000000 %d000000000
          name type data
          hits 4 %d
          iohits 4 0
          misses 4 %d
          size 4 1572864
          """
              .formatted(openedSecond, takenSecond, hits, misses));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
