package io.arcstore.bench.store;

import io.arcstore.CacheDevice;
import io.arcstore.Pool;
import io.arcstore.bench.kit.Run;
import io.arcstore.h2.ArcH2;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.nio.ArcFileSystems;
import io.arcstore.stress.setup.ModelledPageCache;
import io.arcstore.stress.workload.Stopwatch;
import io.arcstore.stress.workload.Workload.Client;
import io.arcstore.stress.workload.Workload.Session;
import io.arcstore.stress.ycsb.Ycsb;
import io.arcstore.testkit.model.ModelledHdd;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.ForwardingDevice;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.UnaryOperator;
import org.h2.mvstore.FileStore;
import org.h2.mvstore.MVStore;

/**
 * One thread of YCSB on an MVStore, from a cold start, in modelled time. H2 and the pool are real;
 * only the clock is not, so the result does not depend on the machine or its load.
 *
 * <p>The clock moves for the modelled HDD's work, for each read of the cache device, and by a fixed
 * processor time for each operation. The pool's background work runs between operations when it is
 * due, and its reads of the HDD hold up the client. So does H2's: once a second it commits and
 * compacts, and it keeps 45 seconds of old versions, as by default.
 */
final class ModelledStore {
  private static final Duration PROCESSOR_TIME = Duration.ofNanos(20_000);
  private static final long SSD_READ_NANOS = 100_000;
  private static final long SSD_NANOS_PER_BYTE = 2;
  private static final long COMMIT_NANOS = 1_000_000_000;
  private static final int VERSIONS_TO_KEEP = 45;
  private static final int STEPS = 400;
  private static final int MEASURED_STEPS = STEPS / 4;
  private static final int WINDOW_STEPS = 10;
  private static final double WARM_SHARE = 0.9;

  private final SteppedScheduler clock = new SteppedScheduler();
  private final Path root;
  private final Ycsb ycsb;
  private final int operationsPerStep;
  private long lastCommit;

  /**
   * The last quarter of a run.
   *
   * @param rate operations a second
   * @param warmSeconds from the start until the rate first reached 90% of that
   * @param diskReads reads of the HDD for each 1,000 operations
   * @param ssdBytes bytes written to the cache device for each operation
   */
  record Result(double rate, double warmSeconds, double diskReads, double ssdBytes) {}

  /** Describes a run on the store that {@link Stores#load} has put in {@code root}. */
  ModelledStore(Path root, Ycsb ycsb, int operations) {
    this.root = root;
    this.ycsb = ycsb;
    operationsPerStep = operations / STEPS;
  }

  /** Runs on a pool with default settings. */
  Result onArcstore(long ramBytes, Path device, long ssdBytes) throws Exception {
    Map<String, String> settings =
        Map.of(
            "zfs_arc_max",
            Long.toString(ramBytes),
            "cache_device",
            device.toString(),
            "cache_size",
            Long.toString(ssdBytes));
    return run(settings, UnaryOperator.identity());
  }

  /** Runs on a plain file behind a {@link ModelledPageCache}. */
  Result onPageCache(long ramBytes) throws Exception {
    Map<String, String> settings =
        ModelledPageCache.passThrough(Map.of("zfs_arc_max", "4M"), ModelledPageCache.PAGE);
    try (var cache = new ModelledPageCache(ramBytes, root.resolveSibling("page-cache"), () -> {})) {
      return run(settings, cache::over);
    }
  }

  private Result run(Map<String, String> given, UnaryOperator<Storage> above) throws Exception {
    var settings = new HashMap<>(given);
    settings.put("direct", "disabled"); // real I/O is not timed, so it may as well be quick
    var diskReads = new AtomicLong();
    Environment environment =
        Environment.system()
            .withScheduler(clock)
            .withAvailableMemory(() -> Long.MAX_VALUE / 2)
            .withStorage(
                disks -> above.apply(new Disks(ModelledHdd.under(disks, clock), diskReads)));
    try (Pool pool = PoolEngine.open(root, settings, environment);
        FileSystem mount = ArcFileSystems.of(pool)) {
      String name = ArcH2.fileName(mount.getPath(Stores.FILE));
      MVStore store = new MVStore.Builder().fileName(name).autoCommitDisabled().open();
      // H2 measures retention by the real clock, so it is counted in versions instead.
      store.setRetentionTime(0);
      store.setVersionsToKeep(VERSIONS_TO_KEEP);
      try (Session session = ycsb.sessionOn(store, 0);
          Client client = session.client(1)) {
        double[] seconds = new double[STEPS + 1];
        long readsBefore = 0;
        long writtenBefore = 0;
        for (int step = 0; step < STEPS; step++) {
          if (step == STEPS - MEASURED_STEPS) {
            readsBefore = diskReads.get();
            writtenBefore = pool.statistics().get("l2_write_bytes");
          }
          step(store, client);
          seconds[step + 1] = clock.nanoTime() / 1e9;
        }
        for (CacheDevice device : pool.cacheDevices()) {
          Run.require(device.state() == CacheDevice.State.ONLINE, "the cache device is " + device);
        }
        double operations = (double) MEASURED_STEPS * operationsPerStep;
        double rate = operations / (seconds[STEPS] - seconds[STEPS - MEASURED_STEPS]);
        return new Result(
            rate,
            secondsToReach(WARM_SHARE * rate, seconds),
            1000 * (diskReads.get() - readsBefore) / operations,
            (pool.statistics().get("l2_write_bytes") - writtenBefore) / operations);
      }
    }
  }

  private void step(MVStore store, Client client) throws IOException, ReflectiveOperationException {
    for (int i = 0; i < operationsPerStep; i++) {
      client.next(Stopwatch.NONE);
      clock.advance(PROCESSOR_TIME);
      if (clock.nanoTime() - lastCommit >= COMMIT_NANOS) {
        store.commit();
        // One turn of H2's background thread, which has no public entry point.
        Method housekeeping = FileStore.class.getDeclaredMethod("writeInBackground");
        housekeeping.setAccessible(true);
        housekeeping.invoke(store.getFileStore());
        lastCommit = clock.nanoTime();
      }
    }
  }

  /** Returns the middle of the first window of steps that ran at this rate. */
  private double secondsToReach(double rate, double[] seconds) {
    double most = WINDOW_STEPS * operationsPerStep / rate;
    int start = 0;
    while (start + WINDOW_STEPS < STEPS && seconds[start + WINDOW_STEPS] - seconds[start] > most) {
      start++;
    }
    return seconds[start + WINDOW_STEPS / 2];
  }

  /** Counts the HDD's reads, and gives the cache device's reads their time. */
  private final class Disks extends ForwardingStorage {
    private final AtomicLong diskReads;

    Disks(Storage storage, AtomicLong diskReads) {
      super(storage);
      this.diskReads = diskReads;
    }

    @Override
    public Origin openOrigin(Path folder) throws IOException {
      return new ForwardingOrigin(super.openOrigin(folder)) {
        @Override
        protected ForwardingOriginFile wrap(OriginFile file) {
          return new ForwardingOriginFile(file) {
            @Override
            public int read(ByteBuffer target, long position) throws IOException {
              diskReads.incrementAndGet();
              return super.read(target, position);
            }
          };
        }
      };
    }

    @Override
    public Device openDevice(Path path) throws IOException {
      return new ForwardingDevice(super.openDevice(path)) {
        @Override
        public int read(ByteBuffer target, long position) throws IOException {
          clock.sleepUninterruptibly(SSD_READ_NANOS + SSD_NANOS_PER_BYTE * target.remaining());
          return super.read(target, position);
        }
      };
    }
  }
}
