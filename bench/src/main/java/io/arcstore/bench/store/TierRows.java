package io.arcstore.bench.store;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.bench.disk.OriginRows;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Race;
import io.arcstore.bench.kit.Race.Lane;
import io.arcstore.bench.kit.Run;
import io.arcstore.stress.ycsb.Ycsb;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;

/**
 * Synchronous writes on the modelled HDD, with a write-back tier on the real disk and without. The
 * tier has its default settings and sixteen times the data's room, and the data is promoted to it
 * beforehand: the steady state of a working set that fits. Both ARCs hold all the data.
 *
 * <p>One figure is random 4 KiB overwrites of 32 MiB, each forced. The other is YCSB A on an
 * MVStore of that size, with a commit and a sync after every update.
 */
public final class TierRows {
  private static final String RATE = "op/s";
  private static final String PEER = "no tier";

  private TierRows() {}

  public static void run(Run run) throws Exception {
    int mib = run.effort().scaled(32);
    double[] writes = race(run, "writes", mib, TierRows::forcedWrites);
    String work = "write and force, modelled HDD";
    run.report(new Figure(work, RATE, writes[0], PEER, writes[1], atLeast(10)));
    double[] commits = race(run, "commits", mib, TierRows::syncedCommits);
    work = "MVStore, a sync on each commit, modelled HDD";
    run.report(new Figure(work, RATE, commits[0], PEER, commits[1], atLeast(5)));
  }

  private static double[] race(Run run, String name, int mib, Side side) throws Exception {
    Map<String, Object> plain = Map.of("zfs_arc_max", 8 * mib + "M");
    Map<String, Object> tiered =
        Map.of(
            "zfs_arc_max", 8 * mib + "M",
            "tier_device", run.folder().resolve(name + ".tier"),
            "tier_size", 16 * mib + "M");
    try (var stores = new Stores()) {
      Lane with = side.open(stores, run.newFolder(name + "-tiered"), mib, tiered);
      Lane without = side.open(stores, run.newFolder(name + "-plain"), mib, plain);
      stores.startModel();
      return Race.rates(run.effort(), with, without);
    }
  }

  private static Lane forcedWrites(Stores stores, Path root, int mib, Map<String, ?> settings)
      throws IOException {
    int blocks = mib * BenchData.PER_MIB;
    BenchData.write(root.resolve(Stores.FILE), blocks);
    Pool pool = openWarm(stores, root, settings);
    return OriginRows.forcedWrites(pool.open(Stores.FILE, READ, WRITE), blocks);
  }

  private static Lane syncedCommits(Stores stores, Path root, int mib, Map<String, ?> settings)
      throws IOException {
    Ycsb ycsb = Stores.load(root, 'A', mib);
    return stores.mounted(ycsb, openWarm(stores, root, settings), 100);
  }

  private static Pool openWarm(Stores stores, Path root, Map<String, ?> settings)
      throws IOException {
    Pool pool = stores.onHdd(root, settings);
    try (PoolFile file = pool.open(Stores.FILE, READ, WRITE)) {
      if (settings.containsKey("tier_device")) {
        file.migrate(PoolFile.Migration.PROMOTE, 0, file.size());
      }
      BenchData.readAll(file);
    }
    return pool;
  }

  /** Prepares the data in a folder, and returns the work on it. */
  private interface Side {
    Lane open(Stores stores, Path root, int mib, Map<String, ?> settings) throws IOException;
  }
}
