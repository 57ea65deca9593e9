package io.arcstore.bench.store;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;

import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Run;
import io.arcstore.bench.store.ModelledStore.Result;
import io.arcstore.stress.ycsb.Ycsb;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * An MVStore of 1 GiB on the modelled HDD, with 32 MiB of RAM and 256 MiB of SSD, beside the same
 * store as a plain file behind a modelled page cache of 32 MiB. H2 has its default cache in both.
 *
 * <p>Either 99% of the operations go evenly to a working set of 128 MiB, which fits the SSD, or the
 * keys follow YCSB's Zipfian distribution over the whole store. Each is run with reads alone (YCSB
 * C) and with 5% updates (YCSB B), for 200,000 operations. See {@link ModelledStore}.
 *
 * <p>The row runs with a heap of 64 MiB. H2 keeps weak references to the pages that it has evicted,
 * so a large heap would act as more cache, by an amount that depends on the garbage collector.
 */
public final class OutgrownSsdRow {
  private static final int DATA_MIB = 1024;
  private static final int OPERATIONS = 200_000;
  private static final double WORKING_SET_SHARE = 1 / 8.0;
  private static final String PEER = "page cache (model)";

  private OutgrownSsdRow() {}

  public static void run(Run run) throws Exception {
    for (boolean fits : new boolean[] {true, false}) {
      for (char workload : new char[] {'C', 'B'}) {
        Result ours = measure(run, fits, workload, false);
        Result theirs = measure(run, fits, workload, true);
        String work =
            (fits ? "working set fits the SSD" : "Zipf tail")
                + (workload == 'B' ? ", 5% updates" : ", reads")
                + ", modelled";
        run.report(new Figure(work, "op/s", ours.rate(), PEER, theirs.rate(), atLeast(1)));
        run.report(
            new Figure(
                "its HDD reads for 1,000 operations",
                "reads",
                ours.diskReads(),
                PEER,
                theirs.diskReads(),
                null));
        run.report(
            new Figure(
                "its time to warm", "s", ours.warmSeconds(), PEER, theirs.warmSeconds(), null));
        System.err.printf(
            "the SSD took %.0f bytes of writes for each operation%n", ours.ssdBytes());
      }
    }
  }

  private static Result measure(Run run, boolean fits, char workload, boolean baseline)
      throws Exception {
    int mib = Math.max(128, run.effort().scaled(DATA_MIB));
    long bytes = (long) mib << 20;
    Path root = run.newFolder("store");
    Path device = run.folder().resolve("l2arc");
    Ycsb ycsb = Stores.load(root, workload, mib, fits ? WORKING_SET_SHARE : 0);
    var store = new ModelledStore(root, ycsb, run.effort().scaled(OPERATIONS));
    Result result =
        baseline ? store.onPageCache(bytes / 32) : store.onArcstore(bytes / 32, device, bytes / 4);
    for (Path path : List.of(device, root.resolve(Stores.FILE), root)) {
      Files.deleteIfExists(path);
    }
    return result;
  }
}
