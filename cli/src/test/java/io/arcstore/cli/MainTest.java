package io.arcstore.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.lang.System.Logger.Level;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

class MainTest {
  @Test
  void noCommandPrintsTheUsageAndIsWrongUsage() {
    CommandRun run = CommandRun.of();
    assertThat(run.status()).isEqualTo(2);
    assertThat(run.out()).isEmpty();
    assertThat(run.err()).contains("Usage: arcstore", "demo", "stress");
  }

  @Test
  void aMistypedCommandGetsOneLineWithASuggestion() {
    CommandRun run = CommandRun.of("stres");
    assertThat(run.status()).isEqualTo(2);
    assertThat(run.err()).hasLineCount(1).contains("'stres'", "did you mean stress?");
  }

  @Test
  void printsItsVersion() {
    CommandRun run = CommandRun.of("--version");
    assertThat(run.status()).isZero();
    assertThat(run.out()).startsWith("arcstore ").hasLineCount(1);
  }

  @Test
  void anExceptionThatHoldsOnlyAPathGetsItsReason() {
    Exception missing = new UncheckedIOException(new NoSuchFileException("/a/b"));
    assertThat(Failures.describe(missing)).isEqualTo("/a/b: no such file or directory");
    assertThat(Failures.exitStatus(missing)).isEqualTo(2);
    Exception denied = new AccessDeniedException("/a");
    assertThat(Failures.describe(denied)).isEqualTo("/a: permission denied");
    assertThat(Failures.exitStatus(denied)).isEqualTo(1);
    assertThat(Failures.describe(new IllegalStateException())).isEqualTo("IllegalStateException");
  }

  @Test
  void aLibraryWarningIsOneLineAndLesserMessagesAreLeftOut() {
    StringWriter err = new StringWriter();
    LogLines lines = LogLines.sendTo(new PrintWriter(err, true));
    System.Logger log = System.getLogger("io.arcstore");
    log.log(Level.INFO, "opened");
    log.log(Level.WARNING, "device\nfaulted", new IOException("bad sector"));
    lines.close();
    assertThat(err.toString().lines())
        .containsExactly("arcstore: warning: device; faulted: bad sector");
  }

  @Test
  void jsonHasSnakeCaseKeysPathsAsTextAndNoNaN() {
    record Sample(Path traceFile, double hitRatio) {}
    StringWriter out = new StringWriter();
    Json.print(new PrintWriter(out), new Sample(Path.of("a<b"), Double.NaN));
    assertThat(new CommandRun(0, out.toString(), "").json().toString())
        .isEqualTo("{\"trace_file\":\"a<b\",\"hit_ratio\":null}");
  }
}
