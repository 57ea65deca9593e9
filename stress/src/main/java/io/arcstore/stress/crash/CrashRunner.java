package io.arcstore.stress.crash;

import static java.nio.file.StandardOpenOption.READ;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.arcstore.Pool;
import io.arcstore.stress.check.Findings;
import io.arcstore.stress.crash.CrashChildMain.Status;
import io.arcstore.stress.crash.CrashResults.Recovery;
import io.arcstore.stress.measure.Clients;
import io.arcstore.stress.setup.ExpectedErrors;
import io.arcstore.stress.setup.StressPool;
import io.arcstore.stress.setup.Workspace;
import io.arcstore.stress.workload.BlockWorkload;
import io.arcstore.stress.workload.Progress;
import io.arcstore.stress.workload.WorkloadOptions;
import io.arcstore.testkit.fault.Fault;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;

/**
 * Kills one child after another at random moments, and checks every block after each.
 *
 * <p>Parent and child share the expected versions as a mapped file, so the parent knows to the last
 * write what was acknowledged. Every fourth time the check is put off until another child has been
 * killed while it recovers.
 */
public final class CrashRunner {
  /**
   * A child's run is limited by operations rather than time, so that a slow machine does not kill
   * only idle children.
   */
  private static final int MOST_OPERATIONS = 3000;

  private static final long LONGEST_LIFE_NANOS = MILLISECONDS.toNanos(2000);
  private static final long JITTER_NANOS = MILLISECONDS.toNanos(20);

  private final Workspace workspace;
  private final BlockWorkload workload;
  private final WorkloadOptions work;
  private final Map<String, String> settings;
  private final StressPool.Opener opener;
  private final Findings findings;
  private final boolean coarseTimes;
  private final List<Recovery> recoveries = new ArrayList<>();
  private final Map<Fault, Long> injected = new EnumMap<>(Fault.class);
  private int kills;
  private int whileOpening;
  private long operations;
  private long changes;
  private long lapBlocks;
  private long l2Bytes;
  private long damagedBlocksSeen;

  /** The workload's expected versions must be in {@link #versionsFile}. */
  public CrashRunner(
      Workspace workspace,
      BlockWorkload workload,
      WorkloadOptions work,
      Map<String, String> settings,
      boolean coarseTimes,
      StressPool.Opener opener,
      Findings findings) {
    this.workspace = workspace;
    this.workload = workload;
    this.work = work;
    this.settings = settings;
    this.opener = opener;
    this.findings = findings;
    this.coarseTimes = coarseTimes;
  }

  public static Path versionsFile(Workspace workspace) {
    return workspace.folder().resolve("versions");
  }

  /** Kills so many children, or fewer if something is found. The L2ARC holds {@code warmBytes}. */
  public void run(int count, boolean faults, boolean churn, long warmBytes) throws IOException {
    l2Bytes = warmBytes;
    takeNewDamage();
    SplittableRandom random = new SplittableRandom(work.seed()).split();
    CrashChild next = new CrashChild(workspace, findings);
    long openNanos = 0;
    try {
      for (boolean early = false; kills < count && findings.isEmpty(); ) {
        String progress = "kill " + (kills + 1) + " of " + count;
        CrashChild child = next;
        child.configure(config(faults, churn, random.nextLong()), progress);
        long start = System.nanoTime();
        if (kills + 1 < count) {
          next = new CrashChild(workspace, findings);
        }
        if (early) {
          whileOpening++;
          NANOSECONDS.sleep((long) (random.nextDouble() * openNanos));
        } else {
          child.awaitWorking(progress);
          openNanos = System.nanoTime() - start;
          child.awaitOperations(random.nextInt(MOST_OPERATIONS), LONGEST_LIFE_NANOS);
          NANOSECONDS.sleep(random.nextLong(JITTER_NANOS));
        }
        tally(child.kill(progress));
        workload.abandonWritesUnderWay();
        early = kills < count && kills % 4 == 2;
        if (!early) {
          recoverAndCheck(status -> workspace.progress().update(progress));
        }
        workspace.checkSpaceLeft();
      }
    } catch (InterruptedException e) {
      throw interrupted();
    }
  }

  /** Kills one more child, which is not counted, and leaves its pool for the caller to open. */
  public void killWithoutRecovering() throws IOException {
    String progress = "a kill for the timed restart";
    try {
      CrashChild child = new CrashChild(workspace, findings);
      child.configure(config(false, false, ~work.seed()), progress);
      child.awaitWorking(progress);
      child.awaitOperations(MOST_OPERATIONS, LONGEST_LIFE_NANOS);
      findings.excuse(child.kill(progress).excusedErrors());
      workload.abandonWritesUnderWay();
    } catch (InterruptedException e) {
      throw interrupted();
    }
  }

  private static InterruptedIOException interrupted() {
    Thread.currentThread().interrupt();
    return new InterruptedIOException("interrupted between kills");
  }

  /** Returns what has come of the kills so far. */
  public CrashResults result() {
    return new CrashResults(
        kills, whileOpening, operations, changes, lapBlocks, injected, List.copyOf(recoveries));
  }

  private CrashChildConfig config(boolean faults, boolean churn, long seed) {
    return new CrashChildConfig(
        work,
        settings,
        workspace.folder().toString(),
        workspace.data().toString(),
        versionsFile(workspace).toString(),
        workspace.spare().toString(),
        coarseTimes,
        faults,
        churn,
        seed);
  }

  private void tally(Status last) {
    kills++;
    operations += last.operations();
    changes += last.changes();
    lapBlocks += last.lapBlocks();
    findings.excuse(last.excusedErrors());
    last.injected().forEach((fault, times) -> injected.merge(fault, times, Long::sum));
    l2Bytes = last.l2Bytes() < 0 ? l2Bytes : last.l2Bytes();
  }

  /** Returns how many of the tier's blocks silent faults may have damaged since the last call. */
  private long takeNewDamage() {
    long before = damagedBlocksSeen;
    damagedBlocksSeen = new ExpectedErrors(workspace.folder()).damagedBlocks();
    return damagedBlocksSeen - before;
  }

  private void recoverAndCheck(Progress progress) throws IOException, InterruptedException {
    if (settings.getOrDefault("tier_device", "").isEmpty()) {
      workload.audit(progress);
    }
    Map<String, String> checking = new LinkedHashMap<>(settings);
    // Read-ahead goes to the origin, and would pass by the restored blocks that are to be checked.
    checking.put("zfs_prefetch_disable", "1");
    // And a feed would overwrite them.
    checking.put("l2arc_feed_secs", "3600");
    checking.put("l2arc_feed_again", "0");
    checking.put("l2arc_fill", "0");
    long start = System.nanoTime();
    var layers = StressPool.Layers.real(coarseTimes);
    try (var opened = new StressPool(opener, workspace.data(), checking, layers, false)) {
      Pool pool = opened.pool();
      // The copies of a file are verified only while it is open. Closing the pool closes these.
      int recordSize = 0;
      for (String name : workload.files()) {
        recordSize = Math.max(recordSize, pool.open(name, READ).recordSize());
      }
      while (pool.statistics().get("l2_rebuild_active") != 0) {
        if (System.nanoTime() - start > Clients.TIMEOUT_NANOS) {
          throw new IOException("the L2ARC's rebuild does not end");
        }
        progress.update("rebuilding");
        MILLISECONDS.sleep(1);
      }

      long nanos = System.nanoTime() - start;
      long recoveryReads = pool.statistics().get("origin_reads");
      long blockBytes = pool.statistics().asMap().getOrDefault("tier_block_bytes", 0L);
      workload.auditThrough(pool, takeNewDamage() * blockBytes, progress);
      // Only now have the copies that are damaged or out of date been found and dropped.
      long restored = pool.statistics().get("l2_size");
      long hits = pool.statistics().get("l2_hits");
      recoveries.add(
          new Recovery(kills, l2Bytes, restored, l2Bytes / recordSize, hits, recoveryReads, nanos));
      l2Bytes = restored;
    }
  }
}
