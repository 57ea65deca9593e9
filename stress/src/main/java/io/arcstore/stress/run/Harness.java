package io.arcstore.stress.run;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.PoolFile;
import io.arcstore.internal.PoolEngine;
import io.arcstore.stress.check.ExpectedVersions;
import io.arcstore.stress.check.Findings;
import io.arcstore.stress.crash.CrashResults;
import io.arcstore.stress.crash.CrashRunner;
import io.arcstore.stress.measure.LatencyLog;
import io.arcstore.stress.measure.Recording;
import io.arcstore.stress.measure.Units;
import io.arcstore.stress.setup.CacheSetup;
import io.arcstore.stress.setup.Disks;
import io.arcstore.stress.setup.ExpectedErrors;
import io.arcstore.stress.setup.RawDisk;
import io.arcstore.stress.setup.StressPool;
import io.arcstore.stress.setup.Workspace;
import io.arcstore.stress.workload.BlockWorkload;
import io.arcstore.stress.workload.Kind;
import io.arcstore.stress.workload.Progress;
import io.arcstore.stress.workload.Workload;
import io.arcstore.stress.workload.WorkloadOptions;
import io.arcstore.stress.ycsb.YcsbWorkload;
import io.arcstore.testkit.model.ModelledHdd;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.time.SystemScheduler;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.disk.DiskStorage;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/**
 * Runs a plan: writes the data, measures the raw disks, times each setup, then kills children.
 * After each of those that wrote, all the data is checked. The first finding ends the run.
 */
public final class Harness {
  private static final long FLUSH_STEP_BYTES = 16 << 20;

  private final Plan plan;
  private final Workspace workspace;
  private final StressPool.Opener opener;
  private final Progress progress;
  private final Findings findings = new Findings();
  private final List<RawDisk> disks = new ArrayList<>();
  private final List<SetupResult> runs = new ArrayList<>();
  private @Nullable Workload store;
  private @Nullable ExpectedVersions versions;
  private CrashResults kills = CrashResults.NONE;
  private @Nullable Restart restart;
  private String step = "writing the data";

  private Harness(Plan plan, Workspace workspace, StressPool.Opener opener) {
    this.plan = plan;
    this.workspace = workspace;
    this.opener = opener;
    progress = workspace.progress();
  }

  /**
   * Runs the plan, and removes its files.
   *
   * @throws IllegalArgumentException if a path is unusable or short of space
   * @throws CancellationException if the process is being interrupted
   */
  public static Outcome run(Plan plan, Progress progress) throws IOException {
    return run(plan, progress, PoolEngine::open);
  }

  static Outcome run(Plan plan, Progress progress, StressPool.Opener opener) throws IOException {
    WorkloadOptions work = plan.work();
    long bytes =
        work.kind().isYcsb()
            ? YcsbWorkload.spaceNeeded(work)
            : work.dataBytes()
                + (long) BlockWorkload.blocks(work) * ExpectedVersions.BYTES_PER_ITEM;
    try (Workspace workspace = new Workspace(plan.disks(), bytes, progress);
        LatencyLog log = new LatencyLog(plan.latencyLog())) {
      return new Harness(plan, workspace, opener).run(log);
    }
  }

  private Outcome run(LatencyLog log) throws IOException {
    boolean sameDisk = RawDisk.shareADisk(workspace.data(), workspace.cache());
    try {
      for (CacheSetup setup : plan.setups()) {
        if (findings.isEmpty()) {
          run(setup, log);
        }
      }
    } catch (CancellationException e) {
      throw e;
    } catch (IOException | RuntimeException e) {
      progress.update(step);
      findings.addError(step, e);
    }
    return new Outcome(plan, sameDisk, disks, runs, kills, restart, findings);
  }

  private void run(CacheSetup setup, LatencyLog log) throws IOException {
    step = "writing the data";
    Workload workload = workloadFor(setup);
    workload.prepare(progress);
    if (runs.isEmpty() && plan.options().probeSeconds() > 0) {
      step = "measuring the disks";
      measureDisks(workload);
    }
    workspace.emptyCaches();
    step = "running " + setup.label();
    new TimedRun(plan, setup, workspace, workload, findings, log).run(opener, runs::add);
    double rate = runs.get(runs.size() - 1).recording().rate();
    progress.note(setup.label() + ": " + Units.count(rate) + " operations a second");
    Map<String, String> settings = workspace.settings(setup, plan.settings());
    boolean whole = setup == plan.setups().get(plan.setups().size() - 1);
    if (whole && plan.options().kills() > 0 && workload instanceof BlockWorkload blocks) {
      if (setup != CacheSetup.TIER) {
        audit(workload, setup, settings);
      }
      step = "killing and reopening";
      kill(blocks, settings, new TimedRun(plan, setup, workspace, workload, findings, log));
    }
    if (whole || plan.work().kind() != Kind.YCSB_C) {
      audit(workload, setup, settings);
    }
  }

  private void kill(BlockWorkload workload, Map<String, String> settings, TimedRun timed)
      throws IOException {
    RunOptions options = plan.options();
    var runner =
        new CrashRunner(
            workspace,
            workload,
            plan.work(),
            settings,
            plan.disks().coarseTimes(),
            opener,
            findings);
    long warmBytes = runs.get(runs.size() - 1).statistics().getOrDefault("l2_size", 0L);
    try {
      runner.run(options.kills(), options.faults(), options.churn(), warmBytes);
    } finally {
      kills = runner.result();
    }
    if (findings.isEmpty()) {
      step = "timing a restart";
      runner.killWithoutRecovering();
      Recording afterKill = timed.runFromOpen(opener);
      workspace.emptyCaches();
      restart = new Restart(afterKill, timed.runFromOpen(opener));
    }
  }

  private void audit(Workload workload, CacheSetup setup, Map<String, String> settings)
      throws IOException {
    step = "checking the data after " + setup.label();
    if (setup == CacheSetup.TIER) {
      var layers = StressPool.Layers.real(plan.disks().coarseTimes());
      try (StressPool opened = new StressPool(opener, workspace.data(), settings, layers, false)) {
        if (plan.options().faults() && workload instanceof BlockWorkload blocks) {
          // A dirty block that a fault destroyed can never reach the plain files.
          blocks.auditThrough(opened.pool(), 0, progress);
          return;
        }
        flushTier(opened, workload);
      }
    }
    workload.audit(progress);
  }

  private void flushTier(StressPool opened, Workload workload) throws IOException {
    for (String name : workload.files()) {
      try (PoolFile file = opened.pool().open(name, READ, WRITE)) {
        for (long at = 0; at < file.size(); at += FLUSH_STEP_BYTES) {
          progress.update("flushing the tier");
          file.migrate(PoolFile.Migration.FLUSH, at, FLUSH_STEP_BYTES);
        }
      }
    }
  }

  private void measureDisks(Workload workload) throws IOException {
    Disks named = plan.disks();
    double seconds = plan.options().probeSeconds();
    Storage real = new DiskStorage(Settings.of(plan.settings(), warning -> {}));
    Storage slow = named.modelledHdd() ? ModelledHdd.under(real, new SystemScheduler()) : real;
    String origin = named.modelledHdd() ? "origin (modelled)" : "origin";
    disks.add(
        RawDisk.ofOrigin(origin, slow, workspace.data(), workload.files(), seconds, progress));
    disks.add(
        RawDisk.ofDevice(
            "cache device", real, workspace.cache(), named.cacheBytes(), seconds, progress));
  }

  /** One data set and one table of expected versions serve all the setups. */
  private Workload workloadFor(CacheSetup setup) throws IOException {
    WorkloadOptions work = plan.work();
    if (work.kind().isYcsb()) {
      store = store != null ? store : new YcsbWorkload(work, workspace.data(), findings);
      return store;
    }
    if (versions == null) {
      int items = BlockWorkload.blocks(work);
      boolean shared = plan.options().kills() > 0;
      versions =
          shared
              ? ExpectedVersions.inFile(CrashRunner.versionsFile(workspace), items)
              : ExpectedVersions.inMemory(items);
    }
    boolean tiered = setup == CacheSetup.TIER;
    return new BlockWorkload(
        work, workspace.data(), versions, findings, tiered, new ExpectedErrors(workspace.folder()));
  }
}
