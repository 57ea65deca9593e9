package io.arcstore.stress.run;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.arc.PinnedBlock;
import io.arcstore.internal.PoolEngine;
import io.arcstore.stress.check.Findings.Finding;
import io.arcstore.stress.check.Flaw;
import io.arcstore.stress.check.SelfCheckingBlocks;
import io.arcstore.stress.report.HtmlReport;
import io.arcstore.stress.report.JsonReport;
import io.arcstore.stress.report.TextReport;
import io.arcstore.stress.setup.Disks;
import io.arcstore.stress.setup.StressPool.Opener;
import io.arcstore.stress.workload.DataShape;
import io.arcstore.stress.workload.Kind;
import io.arcstore.stress.workload.Progress;
import io.arcstore.stress.workload.WorkloadOptions;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs the whole harness on the real engine, behind a proxy that tells one kind of lie. */
class PlantedFaultsTest {
  private static final long SEED = 11;
  private static final int BLOCK = 4096;

  @TempDir Path folder;
  private @Nullable Path tier;

  private interface Lie {
    Object answer(String method, Object[] arguments, Callable<Object> truth) throws Exception;
  }

  private interface Forgery {
    /** Changes a block that was read, and returns whether it did. */
    boolean apply(ByteBuffer block, byte[] firstVersion, boolean wasWritten);
  }

  @Test
  void withNoLieNothingIsFound() throws IOException {
    Outcome outcome = run(lying((method, arguments, truth) -> truth.call()), 0, false);
    assertThat(outcome.findings().examples()).isEmpty();
    assertThat(outcome.operations()).isEqualTo(3000);
  }

  @Test
  void aFlippedBitIsCorruptAndEveryReportSaysSo() throws IOException {
    Outcome outcome = forgeOneRead((block, first, written) -> flip(block));
    assertOnly(Flaw.CORRUPT, outcome);
    assertThat(JsonReport.of(outcome))
        .containsEntry("passed", false)
        .containsEntry("wrong_reads", 1L)
        .containsEntry("corrupt_reads", 1L);
    assertThat(TextReport.of(outcome, true)).contains("FAILED", "Seed 11", "corrupt: block");
    assertThat(HtmlReport.of(outcome, "")).contains("class=\"failed\"", "corrupt: block");
  }

  @Test
  void anOldCopyIsStale() throws IOException {
    assertOnly(
        Flaw.STALE,
        forgeOneRead((block, first, written) -> written && block.put(0, first).hasRemaining()));
  }

  @Test
  void halfAnOldCopyIsTorn() throws IOException {
    assertOnly(
        Flaw.TORN,
        forgeOneRead(
            (block, first, written) -> written && block.put(0, first, 0, 2048).hasRemaining()));
  }

  @Test
  void aNeighbourIsMisplaced() throws IOException {
    AtomicBoolean told = new AtomicBoolean();
    Lie lie =
        (method, arguments, truth) -> {
          if (method.equals("read") && (Long) arguments[1] > 0 && !told.getAndSet(true)) {
            arguments[1] = (Long) arguments[1] - BLOCK;
          }
          return truth.call();
        };
    assertOnly(Flaw.MISPLACED, run(lying(lie), 0, false));
  }

  @Test
  void aWriteThatIsAcknowledgedAndDroppedIsLost() throws IOException {
    AtomicInteger writes = new AtomicInteger();
    Lie lie =
        (method, arguments, truth) ->
            method.equals("write") && writes.incrementAndGet() % 50 == 0 ? null : truth.call();
    assertOnly(Flaw.LOST, run(lying(lie), 0, false));
  }

  @Test
  void aBlockThatChangesUnderItsPinIsCaught() throws IOException {
    Lie changes =
        (method, arguments, truth) -> {
          Object result = truth.call();
          if (method.equals("getBytes")) {
            flip(ByteBuffer.wrap((byte[]) arguments[1]));
          }
          return result;
        };
    Lie lie =
        (method, arguments, truth) ->
            method.equals("pin")
                ? proxy(PinnedBlock.class, (PinnedBlock) truth.call(), changes)
                : truth.call();
    Outcome outcome = run(lying(lie), 0, false);
    assertOnly(Flaw.CORRUPT, outcome);
    assertThat(outcome.findings().examples().get(0).detail()).contains("pinned");
  }

  @Test
  void evenUnderFaultsAnErrorThatIsNotTheOriginsFails() throws IOException {
    Lie lie =
        (method, arguments, truth) -> {
          if (method.equals("read")) {
            throw new IOException("Input/output error (injected)");
          }
          return truth.call();
        };
    assertOnly(Flaw.ERROR, run(lying(lie), 0, true));
  }

  @Test
  void underFaultsOnATierAnErrorThatNoFaultCausedFails() throws IOException {
    tier = folder;
    AtomicInteger reads = new AtomicInteger();
    Lie lie =
        (method, arguments, truth) -> {
          if (method.equals("read") && reads.incrementAndGet() == 20) {
            throw new IOException("tier_device has failed: planted");
          }
          return truth.call();
        };
    Outcome outcome = run(lying(lie), 0, true);
    assertOnly(Flaw.ERROR, outcome);
    assertThat(outcome.findings().examples().get(0).detail()).contains("planted");
  }

  @Test
  void aCacheDeviceWhoseLabelsAFaultWipedIsPutBackInUse() throws IOException {
    Opener wipes =
        (root, settings, environment) -> {
          Files.writeString(Path.of((String) settings.get("cache_device")), "misdirected");
          return PoolEngine.open(root, settings, environment);
        };
    Outcome outcome = run(wipes, 0, true);
    assertThat(outcome.findings().examples()).isEmpty();
    // Only a pool that has a device counts these.
    assertThat(outcome.runs().get(0).statistics().get("l2_misses")).isPositive();
  }

  @Test
  void aRecoveryThatGoesBackToOlderDataLosesWrites() throws IOException {
    byte[][] before = new byte[1][];
    Opener rollsBack =
        (root, settings, environment) -> {
          Path file = root.resolve("blocks-0");
          if (before[0] == null) {
            before[0] = Files.readAllBytes(file);
          } else {
            Files.write(file, before[0]);
          }
          return PoolEngine.open(root, settings, environment);
        };
    Outcome outcome = run(rollsBack, 1, false);
    assertOnly(Flaw.LOST, outcome);
    assertThat(outcome.kills().count()).isOne();
  }

  private static boolean flip(ByteBuffer block) {
    block.put(100, (byte) (block.get(100) ^ 1));
    return true;
  }

  private static void assertOnly(Flaw flaw, Outcome outcome) {
    assertThat(outcome.passed()).isFalse();
    assertThat(outcome.findings().examples()).extracting(Finding::flaw).containsOnly(flaw);
  }

  private Outcome forgeOneRead(Forgery forgery) throws IOException {
    AtomicBoolean told = new AtomicBoolean();
    Lie lie =
        (method, arguments, truth) -> {
          Object result = truth.call();
          if (method.equals("read") && !told.get()) {
            ByteBuffer block =
                ((ByteBuffer) arguments[0]).slice(0, BLOCK).order(ByteOrder.nativeOrder());
            SelfCheckingBlocks first = new SelfCheckingBlocks(BLOCK, 1, SEED);
            first.fill(0, (int) block.getLong(8), 0);
            told.set(forgery.apply(block, first.array(), block.getLong(16) > 0));
          }
          return result;
        };
    return run(lying(lie), 0, false);
  }

  private Outcome run(Opener opener, int kills, boolean faults) throws IOException {
    Plan plan =
        new Plan(
            new Disks(folder, folder, 4 << 20, tier, 4 << 20, false, false),
            new WorkloadOptions(
                Kind.MIXED, 4 << 20, DataShape.DEFAULT, BLOCK, 4 * BLOCK, 20, 0, 2, 1, 0, SEED),
            new RunOptions(Double.POSITIVE_INFINITY, 3000, 0, 0, false, kills, faults, false),
            Map.of("zfs_arc_max", "4M"),
            null);
    return Harness.run(plan, Progress.NONE, opener);
  }

  private static Opener lying(Lie lie) {
    return (root, settings, environment) ->
        proxy(
            Pool.class,
            PoolEngine.open(root, settings, environment),
            (method, arguments, truth) ->
                method.equals("open")
                    ? proxy(PoolFile.class, (PoolFile) truth.call(), lie)
                    : truth.call());
  }

  private static <T> T proxy(Class<T> type, T real, Lie lie) {
    return type.cast(
        Proxy.newProxyInstance(
            type.getClassLoader(),
            new Class<?>[] {type},
            (proxy, method, arguments) ->
                lie.answer(
                    method.getName(),
                    arguments,
                    () -> {
                      try {
                        return method.invoke(real, arguments);
                      } catch (InvocationTargetException e) {
                        throw (Exception) e.getCause();
                      }
                    })));
  }
}
