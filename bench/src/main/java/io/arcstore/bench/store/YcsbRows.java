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
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/** YCSB on MVStore, on one thread, with the default record size. See {@link Stores}. */
public final class YcsbRows {
  private static final String RATE = "op/s";
  private static final int WARMING_OPERATIONS = 40_000;

  private YcsbRows() {}

  /**
   * Workload C on 256 MiB under an ARC of an eighth of that, three ways: on the modelled HDD with
   * an L2ARC warmed with the whole file; on the modelled HDD with the ARC alone; and with the ARC
   * alone on the real disk, which stands for the SSD. Each ARC is warmed by the workload first. The
   * model is switched on only then, since at its pace the ARC alone would need minutes.
   */
  public static void onHdd(Run run) throws Exception {
    int mib = Math.max(32, run.effort().scaled(256));
    Path cached = run.newFolder("cached");
    Ycsb ycsb = Stores.load(cached, 'C', mib);
    Path slow = copy(run, cached, "slow");
    Path fast = copy(run, cached, "fast");
    String arc = mib / 8 + "M";
    Map<String, Object> arcAlone = Map.of("zfs_arc_max", arc);
    Map<String, Object> withL2 =
        Map.of(
            "zfs_arc_max",
            arc,
            "cache_device",
            run.folder().resolve("l2arc"),
            "cache_size",
            2 * mib + "M");
    try (var stores = new Stores()) {
      Pool pool = stores.onHdd(cached, withL2);
      Run.awaitRebuild(pool);
      try (PoolFile file = pool.open(Stores.FILE, READ)) {
        Run.require(file.warm(0, file.size()) >= 0.99 * file.size(), "the L2ARC is not warm");
      }
      Lane[] lanes = {
        stores.mounted(ycsb, pool, 0),
        stores.mounted(ycsb, stores.onHdd(slow, arcAlone), 0),
        stores.mounted(ycsb, stores.onDisk(fast, arcAlone), 0)
      };
      for (Lane lane : lanes) {
        warm(run, lane);
      }
      stores.startModel();
      double[] rates = Race.rates(run.effort(), lanes);
      String work = "YCSB C, warm L2ARC, modelled HDD";
      run.report(new Figure(work, RATE, rates[0], "the ARC alone", rates[1], atLeast(20)));
      run.report(new Figure(work, RATE, rates[0], "all on the SSD", rates[2], atLeast(0.9)));
    }
  }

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

  private static Path copy(Run run, Path from, String name) throws IOException {
    Path folder = run.newFolder(name);
    Files.copy(from.resolve(Stores.FILE), folder.resolve(Stores.FILE));
    return folder;
  }
}
