package io.arcstore.stress.report;

import io.arcstore.stress.run.Outcome;
import io.arcstore.stress.run.SetupResult;
import java.util.ArrayList;
import java.util.List;

/** An outcome for a terminal. */
public final class TextReport {
  private TextReport() {}

  /** Returns the table of setups and the verdict; with {@code details}, every other table too. */
  public static String of(Outcome outcome, boolean details) {
    List<String> parts = new ArrayList<>();
    parts.add(Facts.work(outcome.plan()) + "\n" + lines(Facts.cautions(outcome)));
    if (!outcome.disks().isEmpty()) {
      parts.add(Facts.disks(outcome).text());
    }
    if (!outcome.runs().isEmpty()) {
      parts.add(Facts.runs(outcome).text());
      if (details) {
        SetupResult last = outcome.runs().get(outcome.runs().size() - 1);
        parts.add(Facts.latencies(last).text());
        parts.add(Facts.memory(last).text());
      }
    }
    parts.add(
        lines(Facts.disruptions(outcome))
            + lines(outcome.findings().examples())
            + (outcome.passed() ? "PASSED. " : "FAILED. ")
            + Facts.verdict(outcome)
            + "\n");
    return String.join("\n", parts);
  }

  private static String lines(List<?> items) {
    StringBuilder text = new StringBuilder();
    items.forEach(item -> text.append(item).append('\n'));
    return text.toString();
  }
}
