package io.arcstore.stress.crash;

import static io.arcstore.tunables.internal.TierTunables.TIER_BLOCK_SIZE;
import static io.arcstore.tunables.internal.TierTunables.TIER_SIZE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import com.google.gson.Gson;
import io.arcstore.Statistics;
import io.arcstore.internal.PoolEngine;
import io.arcstore.stress.check.Blocks;
import io.arcstore.stress.check.Findings;
import io.arcstore.stress.check.Ledger;
import io.arcstore.stress.measure.Clients;
import io.arcstore.stress.rig.Disturbance;
import io.arcstore.stress.rig.Rig;
import io.arcstore.stress.rig.Saboteur;
import io.arcstore.stress.workload.BlockWorkload;
import io.arcstore.stress.workload.Work;
import io.arcstore.testkit.fault.Fault;
import io.arcstore.tier.internal.format.Geometry;
import io.arcstore.tunables.internal.Settings;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.io.Writer;
import java.nio.file.Path;
import java.util.Map;

/** The child process. It works until it is killed, and tells its parent how it is doing. */
final class Victim {
  static final String PREFIX = "@victim ";
  private static final long REPORT_NANOS = MILLISECONDS.toNanos(10);
  private static final Gson GSON = new Gson();

  /** The totals since the child began. {@code l2Bytes} is -1 until the L2ARC is rebuilt. */
  record Status(
      long operations, long excusedErrors, long changes, long l2Bytes, Map<Fault, Long> injected) {}

  private Victim() {}

  public static void main(String[] args) throws IOException {
    // Loads classes while the child before this one is still at work.
    new Blocks(512, 1, 0).seal(0, 0, 0);
    var unused = GSON.getAdapter(Orders.class);
    BufferedReader parent = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    say("waiting", "");
    String line = parent.readLine();
    if (line == null) {
      return;
    }
    Thread watcher = new Thread(() -> haltAtEndOf(parent), "stress-parent-watcher");
    watcher.setDaemon(true);
    watcher.start();
    Findings findings = new Findings(finding -> say("finding", finding));
    try {
      work(GSON.fromJson(line, Orders.class), findings);
    } catch (IOException | RuntimeException e) {
      findings.addError("the child process", e);
    }
    Runtime.getRuntime().halt(1);
  }

  /** Nothing here is ever closed: the point is to be killed. */
  private static void work(Orders orders, Findings findings) throws IOException {
    Work work = orders.work();
    Path data = Path.of(orders.data());
    boolean tiered = !orders.tier().isEmpty();
    Ledger ledger = Ledger.inFile(Path.of(orders.ledger()), BlockWorkload.blocks(work));
    BlockWorkload workload =
        new BlockWorkload(
            work,
            data,
            ledger,
            findings,
            tiered,
            error -> orders.faults() && Saboteur.explains(error, tiered));
    Saboteur saboteur = orders.faults() ? saboteur(orders) : null;
    Rig rig = new Rig(PoolEngine::open, data, orders.settings(), false, saboteur);
    Clients clients =
        new Clients(workload.open(rig.pool()), work, orders.seed(), Long.MAX_VALUE, findings);
    Disturbance disturbance =
        new Disturbance(
            rig.pool(),
            orders.settings(),
            Path.of(orders.spare()),
            orders.churn(),
            saboteur,
            orders.seed(),
            findings);
    while (!clients.await(REPORT_NANOS)) {
      Statistics statistics = rig.pool().statistics();
      boolean rebuilding = statistics.get("l2_rebuild_active") != 0;
      say(
          "status",
          new Status(
              clients.completed(),
              findings.excusedErrors(),
              disturbance.changes(),
              rebuilding ? -1 : statistics.get("l2_size"),
              saboteur == null ? Map.of() : saboteur.injected()));
    }
  }

  private static Saboteur saboteur(Orders orders) {
    if (orders.tier().isEmpty()) {
      return new Saboteur(orders.seed(), true, null, 0);
    }
    Settings settings = Settings.of(orders.settings(), warning -> {});
    Geometry tier = Geometry.of(settings.get(TIER_SIZE), settings.get(TIER_BLOCK_SIZE));
    return new Saboteur(orders.seed(), true, Path.of(orders.tier()), tier.slotStart(0));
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

  private static void say(String kind, Object message) {
    byte[] line = ("\n" + PREFIX + kind + " " + GSON.toJson(message) + "\n").getBytes(UTF_8);
    System.out.write(line, 0, line.length);
    System.out.flush();
  }
}
