package io.arcstore.stress.report;

import static io.arcstore.stress.report.Html.element;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.arcstore.stress.measure.Units;
import io.arcstore.stress.run.Outcome;
import io.arcstore.stress.run.SetupResult;
import io.arcstore.stress.setup.Disks;
import io.arcstore.stress.workload.WorkloadOptions;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** An outcome as one page that loads nothing and runs no script. */
public final class HtmlReport {
  private static final String HEAD =
      """
      <!DOCTYPE html>
      <html lang="en">
      <meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      """;

  private final Outcome outcome;
  private final StringBuilder page = new StringBuilder(HEAD);

  private HtmlReport(Outcome outcome) {
    this.outcome = outcome;
  }

  /** Returns the page, which shows {@code command} as the way to repeat the run. */
  public static String of(Outcome outcome, String command) throws IOException {
    return new HtmlReport(outcome).write(command);
  }

  private String write(String command) throws IOException {
    String verdict = outcome.passed() ? "Passed" : "Failed";
    page.append(element("title", "arcstore: " + verdict));
    try (InputStream style = HtmlReport.class.getResourceAsStream("report.css")) {
      byte[] bytes = Objects.requireNonNull(style, "report.css").readAllBytes();
      page.append("\n<style>\n").append(new String(bytes, UTF_8)).append("</style>\n");
    }
    page.append("<header>").append(element("h1", "arcstore"));
    page.append(element("p", Facts.work(outcome.plan()))).append("</header>\n");
    page.append(outcome.passed() ? "<div class=\"passed\">" : "<div class=\"failed\">");
    page.append(element("strong", verdict)).append(element("span", Facts.verdict(outcome)));
    list(outcome.findings().examples());
    page.append("</div>\n");
    if (!outcome.runs().isEmpty()) {
      measurements(outcome.runs().get(outcome.runs().size() - 1));
    }
    page.append(element("h2", "Settings")).append("<div class=\"cards\">");
    card(plan().html() + element("pre", command));
    if (!outcome.runs().isEmpty()) {
      SetupResult last = outcome.runs().get(outcome.runs().size() - 1);
      card(
          table("set for this run", outcome.plan().settings()).html()
              + folded("Every tunable", table("tunable", last.tunables()))
              + folded("Every statistic at the end", table("statistic", last.statistics())));
    }
    return page.append("</div>\n</html>\n").toString();
  }

  private void measurements(SetupResult last) {
    page.append("<div class=\"cards summary\">");
    card(Facts.runs(outcome).html());
    page.append("<section class=\"notes\">");
    list(Facts.cautions(outcome));
    list(Facts.disruptions(outcome));
    page.append("</section></div>\n<div class=\"charts\">\n");
    new Charts(outcome).all().forEach(chart -> page.append(chart.html()));
    card(Facts.memory(last).html());
    page.append("</div>\n");
    if (outcome.runs().size() > 1) {
      page.append(element("p", "Every chart but the first is of " + last.setup().label() + "."));
    }
    page.append(element("h2", "Latency and disks")).append("<div class=\"cards\">");
    outcome.runs().forEach(run -> card(Facts.latencies(run).html()));
    if (!outcome.disks().isEmpty()) {
      card(Facts.disks(outcome).html());
    }
    page.append("</div>\n");
  }

  private Table plan() {
    WorkloadOptions work = outcome.plan().work();
    Disks disks = outcome.plan().disks();
    Table table =
        new Table("the run", "")
            .row("origin", disks.origin().toString())
            .row("cache", disks.cache().toString());
    if (disks.tier() != null) {
      table.row("tier", disks.tier().toString());
    }
    if (!work.kind().isYcsb()) {
      String sizes = Units.bytes(work.blockBytes()) + " to " + Units.bytes(work.requestBytes());
      table
          .row("requests", sizes)
          .row("writes", Units.percent(work.writePercent() / 100))
          .row("pins held by each thread", Units.count(work.pins()));
    }
    return table
        .row("writes that are forced", Units.percent(work.syncPercent() / 100))
        .row("Java", Runtime.version().toString())
        .row("system", System.getProperty("os.name") + " " + System.getProperty("os.arch"))
        .row("processors", Units.count(Runtime.getRuntime().availableProcessors()));
  }

  private static Table table(String heading, Map<String, ?> values) {
    Table table = new Table(heading, "");
    values.forEach((key, value) -> table.row(key, String.valueOf(value)));
    return table;
  }

  private static String folded(String summary, Table table) {
    return "<details>" + element("summary", summary) + table.html() + "</details>";
  }

  private void card(String html) {
    page.append("<section>").append(html).append("</section>\n");
  }

  private void list(List<?> items) {
    if (!items.isEmpty()) {
      page.append("<ul>");
      items.forEach(item -> page.append(element("li", item.toString())));
      page.append("</ul>");
    }
  }
}
