package io.arcstore.bench.store;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;
import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Race;
import io.arcstore.bench.kit.Race.Lane;
import io.arcstore.bench.kit.Run;
import io.arcstore.stress.ycsb.Ycsb;
import java.nio.file.Path;
import java.util.Map;

/** YCSB on MVStore, on one thread, with the default record size. See {@link Stores}. */
public final class YcsbRows {
  private static final String RATE = "op/s";
  private static final int WARMING_OPERATIONS = 40_000;

  private YcsbRows() {}

  /**
   * Workloads A and C on 64 MiB under an ARC of 1 GiB that holds the whole file, beside the same
   * store as a plain file in the page cache. Nothing is synced.
   */
  public static void inRam(Run run) throws Exception {
    int mib = run.effort().scaled(64);
    for (char workload : new char[] {'A', 'C'}) {
      Path mounted = run.newFolder("mounted" + workload);
      Path plain = run.newFolder("plain" + workload);
      Ycsb ours = Stores.load(mounted, workload, mib);
      Ycsb theirs = Stores.load(plain, workload, mib);
      try (var stores = new Stores()) {
        Pool pool = stores.onDisk(mounted, Map.of("zfs_arc_max", "1G"));
        try (PoolFile file = pool.open(Stores.FILE, READ)) {
          BenchData.readAll(file);
        }
        Lane[] lanes = {stores.mounted(ours, pool, 0), stores.plain(theirs, plain)};
        for (Lane lane : lanes) {
          warm(run, lane);
        }
        double[] rates = Race.rates(run.effort(), lanes);
        String work = "YCSB " + workload + ", all in RAM";
        run.report(new Figure(work, RATE, rates[0], "plain files", rates[1], atLeast(1)));
      }
    }
  }

  private static void warm(Run run, Lane lane) throws Exception {
    Race.Step step = lane.steps().call();
    for (int i = run.effort().scaled(WARMING_OPERATIONS); i > 0; i--) {
      step.run();
    }
  }
}
