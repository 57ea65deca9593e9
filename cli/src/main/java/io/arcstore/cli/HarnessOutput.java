package io.arcstore.cli;

import io.arcstore.stress.check.Findings.Finding;
import io.arcstore.stress.report.HtmlReport;
import io.arcstore.stress.report.JsonReport;
import io.arcstore.stress.report.TextReport;
import io.arcstore.stress.run.Harness;
import io.arcstore.stress.run.Outcome;
import io.arcstore.stress.run.Plan;
import io.arcstore.stress.workload.Progress;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CancellationException;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

/** Runs a plan and presents it, for {@code demo} and {@code stress}, with the options for that. */
final class HarnessOutput {
  private static final int INTERRUPTED = 130;

  @Option(names = "--report", paramLabel = "FILE", description = "Writes an HTML report.")
  private @Nullable Path report;

  @Option(names = "--json", description = "Prints the result as JSON.")
  private boolean json;

  @Option(names = "--quiet", description = "Shows no progress.")
  private boolean quiet;

  /** Returns the exit status. {@code opening} is shown first, with the progress. */
  int run(Plan plan, CommandLine command, String opening, boolean details) throws IOException {
    checkWritable("--report", report);
    checkWritable("--hlog", plan.latencyLog());
    Chronicle.silence();
    PrintWriter err = command.getErr();
    boolean terminal = StatusLine.isTerminal();
    Outcome outcome;
    try (StatusLine line = new StatusLine(err, terminal)) {
      Progress progress = quiet || (json && !terminal) ? Progress.NONE : line;
      outcome = Harness.run(plan, new Opening(opening, progress));
    } catch (CancellationException e) {
      return INTERRUPTED;
    }
    if (json) {
      Json.print(command.getOut(), JsonReport.of(outcome));
    } else {
      command.getOut().print((quiet ? "" : "\n") + TextReport.of(outcome, details));
      command.getOut().flush();
    }
    if (!outcome.passed()) {
      Finding first = outcome.findings().examples().get(0);
      String seed = "arcstore: failed with --seed " + plan.work().seed();
      err.println(seed + ": " + Failures.oneLine(first.toString()));
    }
    if (report != null) {
      Files.writeString(report, HtmlReport.of(outcome, typed(command)));
    }
    return outcome.passed() ? 0 : 1;
  }

  /** Finds out now, and not after an hour's run, that its result has nowhere to go. */
  private static void checkWritable(String option, @Nullable Path file) {
    if (file == null) {
      return;
    }
    Path folder = file.toAbsolutePath().getParent();
    if (folder == null || Files.isDirectory(file)) {
      throw new IllegalArgumentException(option + " " + file + ": it is a directory");
    } else if (!Files.isDirectory(folder)) {
      throw new IllegalArgumentException(option + " " + file + ": there is no directory " + folder);
    } else if (!Files.isWritable(Files.exists(file) ? file : folder)) {
      throw new IllegalArgumentException(option + " " + file + ": permission denied");
    }
  }

  private static String typed(CommandLine command) {
    return command.getCommandSpec().root().commandLine().getParseResult().originalArgs().stream()
        .map(word -> word.matches("[\\w./=,:-]+") ? word : "'" + word.replace("'", "'\\''") + "'")
        .collect(Collectors.joining(" ", "arcstore ", ""));
  }

  /** Holds the opening line back until work begins, so that a refusal is the only line. */
  private static final class Opening implements Progress {
    private final Progress progress;
    private @Nullable String pending;

    Opening(String line, Progress progress) {
      this.pending = line;
      this.progress = progress;
    }

    @Override
    public void update(String status) {
      if (pending != null) {
        pending.lines().forEach(progress::note);
        pending = null;
      }
      progress.update(status);
    }

    @Override
    public void note(String line) {
      progress.note(line);
    }
  }
}
