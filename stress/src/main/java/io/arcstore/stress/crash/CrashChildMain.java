package io.arcstore.stress.crash;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import com.google.gson.Gson;
import io.arcstore.Statistics;
import io.arcstore.internal.PoolEngine;
import io.arcstore.stress.check.ExpectedVersions;
import io.arcstore.stress.check.Findings;
import io.arcstore.stress.check.SelfCheckingBlocks;
import io.arcstore.stress.measure.Clients;
import io.arcstore.stress.setup.ExpectedErrors;
import io.arcstore.stress.setup.FaultInjector;
import io.arcstore.stress.setup.LiveChanges;
import io.arcstore.stress.setup.StressPool;
import io.arcstore.stress.workload.BlockWorkload;
import io.arcstore.stress.workload.WorkloadOptions;
import io.arcstore.testkit.fault.Fault;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.io.Writer;
import java.nio.file.Path;
import java.util.Map;

/** The child process. It works until it is killed, and tells its parent how it is doing. */
final class CrashChildMain {
  static final String PREFIX = "@child ";
  private static final long REPORT_NANOS = MILLISECONDS.toNanos(10);
  private static final Gson GSON = new Gson();

  /** The totals since the child began. {@code l2Bytes} is -1 until the L2ARC is rebuilt. */
  record Status(
      long operations,
      long excusedErrors,
      long changes,
      long l2Bytes,
      long lapBlocks,
      Map<Fault, Long> injected) {}

  private CrashChildMain() {}

  public static void main(String[] args) throws IOException {
    // Loads classes while the child before this one is still at work.
    new SelfCheckingBlocks(512, 1, 0).fill(0, 0, 0);
    var unused = GSON.getAdapter(CrashChildConfig.class);
    BufferedReader parent = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    send("waiting", "");
    String line = parent.readLine();
    if (line == null) {
      return;
    }
    Thread watcher = new Thread(() -> haltAtEndOf(parent), "stress-parent-watcher");
    watcher.setDaemon(true);
    watcher.start();
    Findings findings = new Findings(finding -> send("finding", finding));
    try {
      work(GSON.fromJson(line, CrashChildConfig.class), findings);
    } catch (IOException | RuntimeException e) {
      findings.addError("the child process", e);
    }
    Runtime.getRuntime().halt(1);
  }

  /** Nothing here is ever closed: the point is to be killed. */
  private static void work(CrashChildConfig config, Findings findings) throws IOException {
    WorkloadOptions work = config.work();
    Path data = Path.of(config.data());
    FaultInjector.TierDevice tier = FaultInjector.TierDevice.of(config.settings(), true);
    var expected = new ExpectedErrors(Path.of(config.folder()));
    ExpectedVersions versions =
        ExpectedVersions.inFile(Path.of(config.versions()), BlockWorkload.blocks(work));
    var workload = new BlockWorkload(work, data, versions, findings, tier != null, expected);
    FaultInjector injector =
        config.faults() ? new FaultInjector(config.seed(), true, tier, expected) : null;
    var layers = new StressPool.Layers(config.coarseTimes(), false, 0, injector);
    var opened = new StressPool(PoolEngine::open, data, config.settings(), layers, false);
    Clients clients =
        new Clients(workload.open(opened.pool()), work, config.seed(), Long.MAX_VALUE, findings);
    LiveChanges liveChanges =
        new LiveChanges(
            opened.pool(),
            config.settings(),
            Path.of(config.spare()),
            config.churn(),
            injector,
            config.seed(),
            findings);
    while (!clients.await(REPORT_NANOS)) {
      Statistics statistics = opened.pool().statistics();
      boolean rebuilding = statistics.get("l2_rebuild_active") != 0;
      send(
          "status",
          new Status(
              clients.completed(),
              findings.excusedErrors(),
              liveChanges.changes(),
              rebuilding ? -1 : statistics.get("l2_size"),
              statistics.get("l2_lap_blocks"),
              injector == null ? Map.of() : injector.injected()));
    }
  }

  /** The pipe ends when the parent does, however it dies. */
  private static void haltAtEndOf(Reader parent) {
    try {
      parent.transferTo(Writer.nullWriter());
    } catch (IOException e) {
      System.err.println("lost the parent: " + e);
    }
    Runtime.getRuntime().halt(1);
  }

  private static void send(String kind, Object message) {
    byte[] line = ("\n" + PREFIX + kind + " " + GSON.toJson(message) + "\n").getBytes(UTF_8);
    System.out.write(line, 0, line.length);
    System.out.flush();
  }
}
