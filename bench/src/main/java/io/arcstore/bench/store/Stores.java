package io.arcstore.bench.store;

import io.arcstore.Pool;
import io.arcstore.bench.kit.Race.Lane;
import io.arcstore.h2.ArcH2;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.nio.ArcFileSystems;
import io.arcstore.stress.setup.SkippingClock;
import io.arcstore.stress.workload.Stopwatch;
import io.arcstore.stress.workload.Workload.Client;
import io.arcstore.stress.workload.Workload.Session;
import io.arcstore.stress.ycsb.Ycsb;
import io.arcstore.testkit.model.ModelledHdd;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;

/**
 * Opens the pools and stores of one race, and closes them in reverse. H2 keeps its default cache.
 * Every value read is checked.
 */
final class Stores implements Closeable {
  static final String FILE = "ycsb.mv.db";

  private final Deque<Closeable> opened = new ArrayDeque<>();
  private final SkippingClock clock = new SkippingClock();

  /** Loads a store of about this size into the folder, as a plain file. */
  static Ycsb load(Path folder, char workload, int mib) {
    return load(folder, workload, mib, 0);
  }

  /** Likewise, for work with a working set: see {@link Ycsb#load(String, char, int, double)}. */
  static Ycsb load(Path folder, char workload, int mib, double hotShare) {
    int records = (int) (((long) mib << 20) / Ycsb.RECORD_BYTES);
    return Ycsb.load(folder.resolve(FILE).toString(), workload, records, hotShare);
  }

  /** Opens a pool whose origin is the real disk. */
  Pool onDisk(Path root, Map<String, ?> settings) throws IOException {
    return keep(Pool.builder(root).set(settings).open());
  }

  /** Opens a pool whose origin has the modelled HDD's pace. Its devices have the real disk's. */
  Pool onHdd(Path root, Map<String, ?> settings) throws IOException {
    Environment slow =
        Environment.system()
            .withScheduler(clock.forPool())
            .withStorage(disks -> ModelledHdd.under(disks, clock.forDisk()));
    return keep(PoolEngine.open(root, settings, slow));
  }

  /** Ends the preparation, during which the modelled disks keep no one waiting. */
  void startModel() {
    clock.skipWaits(false);
  }

  /** Returns one thread of YCSB on the pool's store, through a mount. */
  Lane mounted(Ycsb ycsb, Pool pool, double syncPercent) {
    FileSystem mount = keep(ArcFileSystems.of(pool));
    return lane(ycsb, ArcH2.fileName(mount.getPath(FILE)), syncPercent);
  }

  /** Returns one thread of YCSB on the folder's store, with no arcstore. */
  Lane plain(Ycsb ycsb, Path folder) {
    return lane(ycsb, folder.resolve(FILE).toString(), 0);
  }

  private Lane lane(Ycsb ycsb, String name, double syncPercent) {
    Session session = keep(ycsb.open(name, syncPercent));
    Client client = session.client(1);
    return Lane.of(() -> client.next(Stopwatch.NONE));
  }

  private <T extends Closeable> T keep(T resource) {
    opened.push(resource);
    return resource;
  }

  @Override
  public void close() throws IOException {
    clock.skipWaits(true);
    for (Closeable resource : opened) {
      resource.close();
    }
  }
}
