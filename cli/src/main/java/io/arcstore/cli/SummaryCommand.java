package io.arcstore.cli;

import io.arcstore.CacheDevice;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** ZFS's arc_summary, reading a control folder. */
@Command(name = "summary", description = "Reports on a pool since it opened, with advice.")
final class SummaryCommand implements Callable<Integer> {
  @Spec private CommandSpec spec = CommandSpec.create();

  @Parameters(paramLabel = "CONTROL_DIR", description = "The pool's control folder.")
  private Path folder = Path.of("");

  @Option(names = "--json", description = "Print every counter and the advice as one JSON object.")
  private boolean json;

  /** What {@code --json} prints. */
  record Document(
      boolean running,
      Map<String, Long> statistics,
      Map<String, Long> latency,
      List<CacheDevice> devices,
      @Nullable Long writtenPerReadSaved,
      List<String> advice) {}

  @Override
  public Integer call() throws IOException {
    PrintWriter out = spec.commandLine().getOut();
    ControlSnapshot pool = ControlSnapshot.read(folder);
    List<CacheDevice> devices = pool.readDevices();
    Map<String, Long> latencies = pool.readLatencies();
    List<String> advice = Advice.of(pool, devices);
    if (json) {
      boolean running = pool.staleness().isEmpty();
      OptionalLong cost = SummaryReport.writtenPerReadSaved(pool);
      Long written = cost.isPresent() ? Long.valueOf(cost.getAsLong()) : null;
      Json.print(out, new Document(running, pool.counters(), latencies, devices, written, advice));
    } else {
      new SummaryReport(out, pool).print(devices, latencies, advice);
    }
    return 0;
  }
}
