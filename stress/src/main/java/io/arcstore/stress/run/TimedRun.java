package io.arcstore.stress.run;

import static java.nio.file.StandardOpenOption.READ;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.stress.check.Findings;
import io.arcstore.stress.check.Flaw;
import io.arcstore.stress.measure.Clients;
import io.arcstore.stress.measure.LatencyLog;
import io.arcstore.stress.measure.Memory;
import io.arcstore.stress.measure.Recording;
import io.arcstore.stress.measure.Sample;
import io.arcstore.stress.measure.Served;
import io.arcstore.stress.measure.Units;
import io.arcstore.stress.setup.CacheSetup;
import io.arcstore.stress.setup.ExpectedErrors;
import io.arcstore.stress.setup.FaultInjector;
import io.arcstore.stress.setup.LiveChanges;
import io.arcstore.stress.setup.ModelledPageCache;
import io.arcstore.stress.setup.StressPool;
import io.arcstore.stress.setup.Workspace;
import io.arcstore.stress.workload.Progress;
import io.arcstore.stress.workload.Workload;
import io.arcstore.stress.workload.Workload.Session;
import java.io.IOException;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/** Warms up and measures one setup. */
final class TimedRun {
  private static final long INTERVAL_NANOS = MILLISECONDS.toNanos(500);
  private static final long WARM_STEP_BYTES = 16 << 20;
  private static final long SHORTEST_INTERVAL_NANOS = MILLISECONDS.toNanos(20);
  private static final double LONGEST_RESTART_SECONDS = 60;
  private static final int RESTART_SAMPLES = 30;

  /** A stretch of the run. The measured one has an empty label. */
  private record Phase(String label, long startNanos, double seconds, long intervalNanos) {
    boolean isMeasured() {
      return label.isEmpty();
    }
  }

  private final Plan plan;
  private final CacheSetup setup;
  private final Workspace workspace;
  private final Workload workload;
  private final Findings findings;
  private final LatencyLog log;
  private final Progress progress;
  private final Map<String, String> settings;
  private final @Nullable FaultInjector injector;
  private final Map<Served, Histogram> interval = Clients.newHistograms();

  TimedRun(
      Plan plan,
      CacheSetup setup,
      Workspace workspace,
      Workload workload,
      Findings findings,
      LatencyLog log) {
    this.plan = plan;
    this.setup = setup;
    this.workspace = workspace;
    this.workload = workload;
    this.findings = findings;
    this.log = log;
    progress = workspace.progress();
    Map<String, String> own = workspace.settings(setup, plan.settings());
    int record = Math.max(ModelledPageCache.PAGE, plan.work().blockBytes());
    settings = setup == CacheSetup.PAGE_CACHE ? ModelledPageCache.passThrough(own, record) : own;
    injector =
        plan.options().faults()
            ? new FaultInjector(
                plan.work().seed(),
                !plan.work().kind().isYcsb(),
                FaultInjector.TierDevice.of(settings, false),
                new ExpectedErrors(workspace.folder()))
            : null;
  }

  /** Hands over the result before closing the pool, which may yet fail. */
  void run(StressPool.Opener opener, Consumer<SetupResult> results) throws IOException {
    try (var opened = new StressPool(opener, workspace.data(), settings, layers(injector), false)) {
      long start = opened.nanoTime();
      boolean warm = plan.options().warmUpSeconds() > 0 && setup != CacheSetup.NO_CACHE;
      if (warm && setup.hasL2arc() && plan.work().dataBytes() <= plan.disks().cacheBytes()) {
        fillL2arc(opened.pool());
      }
      try (Session session = workload.open(opened.pool())) {
        if (warm) {
          warmUp(opened.pool(), session);
        }
        double warmUpSeconds = warm ? (opened.nanoTime() - start) / 1e9 : 0;
        opened.waitForModel(true);
        results.accept(measure(opened.pool(), session, warmUpSeconds));
        opened.waitForModel(false);
      }
    }
  }

  /** Runs the workload with no warm-up and no faults, and counts the time from before the open. */
  Recording runFromOpen(StressPool.Opener opener) throws IOException {
    RunOptions options = plan.options();
    double seconds = Math.min(options.seconds() / 2, LONGEST_RESTART_SECONDS);
    long period = Math.max(SHORTEST_INTERVAL_NANOS, (long) (seconds * 1e9 / RESTART_SAMPLES));
    long start = System.nanoTime();
    try (var opened = new StressPool(opener, workspace.data(), settings, layers(null), true);
        Session session = workload.open(opened.pool());
        var clients =
            new Clients(session, plan.work(), plan.work().seed(), options.operations(), findings)) {
      Recording recording =
          watch(opened.pool(), clients, new Phase(" restarting", start, seconds, period));
      opened.waitForModel(false);
      return recording;
    }
  }

  private StressPool.Layers layers(@Nullable FaultInjector faults) {
    long pageCache = setup == CacheSetup.PAGE_CACHE ? plan.arcBytes() : 0;
    return new StressPool.Layers(
        plan.disks().coarseTimes(), plan.disks().modelledHdd(), pageCache, faults);
  }

  /** Only for data that fits. Otherwise the workload must decide what the L2ARC holds. */
  private void fillL2arc(Pool pool) throws IOException {
    for (String name : workload.files()) {
      try (PoolFile file = pool.open(name, READ)) {
        long added = 1;
        for (long at = 0; at < file.size() && added > 0; at += WARM_STEP_BYTES) {
          long held = pool.statistics().get("l2_size");
          progress.update(setup.label() + ": filling the L2ARC: " + Units.bytes((double) held));
          added = file.warm(at, WARM_STEP_BYTES);
        }
      }
    }
  }

  private void warmUp(Pool pool, Session session) throws IOException {
    long seed = ~plan.work().seed();
    try (Clients clients = new Clients(session, plan.work(), seed, Long.MAX_VALUE, findings)) {
      double seconds = plan.options().warmUpSeconds();
      watch(pool, clients, new Phase(" warming up", clients.startNanos(), seconds, INTERVAL_NANOS));
    }
  }

  private SetupResult measure(Pool pool, Session session, double warmUpSeconds) throws IOException {
    RunOptions options = plan.options();
    long seed = plan.work().seed();
    Map<String, Object> tunables = pool.tunables();
    Memory atStart = Memory.measure(pool.statistics().get("size"));
    Recording recording;
    long changes;
    try (LiveChanges liveChanges =
            new LiveChanges(
                pool, settings, workspace.spare(), options.churn(), injector, seed, findings);
        Clients clients = new Clients(session, plan.work(), seed, options.operations(), findings)) {
      recording =
          watch(
              pool,
              clients,
              new Phase("", clients.startNanos(), options.seconds(), INTERVAL_NANOS));
      changes = liveChanges.changes();
    }
    return new SetupResult(
        setup,
        warmUpSeconds,
        recording,
        atStart,
        Memory.measure(pool.statistics().get("size")),
        pool.statistics().asMap(),
        tunables,
        changes,
        injector == null ? Map.of() : injector.injected());
  }

  /** Samples until the time is up, the clients are done, or something has been found. */
  private Recording watch(Pool pool, Clients clients, Phase phase) throws IOException {
    long start = phase.startNanos();
    long limit = (long) (phase.seconds() * 1e9);
    Recording recording = new Recording(pool.statistics());
    long lastAdvance = start;
    for (boolean last = false; !last; ) {
      boolean done =
          clients.await(Math.min(phase.intervalNanos(), limit - (System.nanoTime() - start)));
      last = done || System.nanoTime() - start >= limit || !findings.isEmpty();
      if (last) {
        clients.close();
      }
      long now = System.nanoTime();
      Sample before = recording.latest();
      clients.takeInterval(interval);
      recording.add((now - start) / 1e9, interval, pool.statistics());
      Sample sample = recording.latest();
      if (phase.isMeasured()) {
        log.add(setup.key(), sample.seconds() - before.seconds(), interval);
      }
      progress.update(status(phase.label(), before, sample));
      workspace.checkSpaceLeft();
      lastAdvance = sample.total() > before.total() ? now : lastAdvance;
      if (now - lastAdvance > Clients.TIMEOUT_NANOS && !last) {
        findings.add(Flaw.ERROR, "the clients", "no operation has succeeded for two minutes");
      }
    }
    return recording;
  }

  private String status(String phase, Sample before, Sample now) {
    return String.format(
        Locale.ROOT,
        "%s%s %.0fs: %s ops/s, RAM %s L2ARC %s origin %s",
        setup.label(),
        phase,
        now.seconds(),
        Units.count(now.rateSince(before)),
        Units.percent(now.shareSince(before, Served.RAM)),
        Units.percent(now.shareSince(before, Served.L2ARC)),
        Units.percent(now.shareSince(before, Served.ORIGIN)));
  }
}
