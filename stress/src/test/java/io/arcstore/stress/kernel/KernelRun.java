package io.arcstore.stress.kernel;

import io.arcstore.Pool;
import io.arcstore.stress.oracle.History;
import io.arcstore.stress.oracle.Tally;
import io.arcstore.stress.oracle.Violation;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.locks.LockSupport;

/** One seed: a pool on two new file systems is cut off in each way, remounted and checked. */
final class KernelRun {
  /** How a run of the pool is cut off. */
  enum Cut {
    SHUTDOWN,
    FAILING_WRITES,
    FULL_DISK
  }

  private final long seed;
  private final FileSystemType type;
  private final boolean tiered;
  private final SplittableRandom random;
  private final Tally tally;
  private final History history = new History();
  private final Map<String, Object> settings = new TreeMap<>();
  private LoopDisk hdd;
  private LoopDisk ssd;
  private CheckedStore store;
  private Pool pool;
  private boolean tierMayHaveFailed;

  /** Any six seeds in a row take each file system with the tier and without. */
  KernelRun(long seed, Tally tally) {
    this.seed = seed;
    this.tally = tally;
    type = FileSystemType.values()[Math.floorMod(seed, 3)];
    tiered = seed % 2 == 0;
    random = new SplittableRandom(seed);
  }

  /** Makes its disks in {@code scratch}, and removes them. */
  void run(Path scratch) {
    try (History.Capture log = history.captureEngineLog();
        LoopDisk slow = new LoopDisk(type, scratch.resolve("hdd"));
        LoopDisk fast = new LoopDisk(type, scratch.resolve("ssd"))) {
      hdd = slow;
      ssd = fast;
      try {
        cutInEachWay();
        log.requireNoUncheckedException();
      } finally {
        closeIgnoringErrors();
      }
    } catch (AssertionError | IOException | RuntimeException e) {
      throw history.explain(e, "seed %d on %s, %s".formatted(seed, type, settings));
    }
  }

  private void cutInEachWay() throws IOException {
    drawSettings();
    store = new CheckedStore(hdd.root.resolve("data"), type, random.split(), tally, history::note);
    List<Cut> cuts = new ArrayList<>(List.of(Cut.values()));
    Collections.shuffle(cuts, new Random(seed));
    for (Cut cut : cuts) {
      open();
      store.checkThroughPool();
      steps(random.nextInt(20, 80), false);
      cutOff(cut);
      history.note("remount");
      hdd.remount();
      ssd.remount();
      store.remounted();
      check();
      tally.add("cuts", 1);
      tally.add("cuts by " + cut, 1);
      tally.add("cuts on " + type + (tiered ? " with the tier" : ""), 1);
    }
  }

  private void drawSettings() {
    settings.put("zfs_arc_max", "4M");
    settings.put("recordsize", random.nextBoolean() ? "4K" : "16K");
    settings.put("direct", random.nextBoolean() ? "auto" : "disabled");
    settings.put("cache_device", ssd.root.resolve("l2arc").toString());
    settings.put("cache_size", random.nextBoolean() ? "2M" : "8M");
    settings.put("l2arc_feed_secs", 0);
    settings.put("l2arc_feed_min_ms", 5);
    settings.put("l2arc_noprefetch", 0);
    if (tiered) {
      settings.put("tier_device", ssd.root.resolve("tier").toString());
      settings.put("tier_size", random.nextBoolean() ? "2M" : "8M");
      settings.put("tier_mode", random.nextBoolean() ? "writeback" : "readproxy");
      settings.put("tier_idle_ms", random.nextBoolean() ? 2 : 2000);
    }
  }

  /** Brings the fault upon the origin's disk, the devices' or both, works on, and closes. */
  private void cutOff(Cut cut) throws IOException {
    List<LoopDisk> disks =
        List.of(List.of(hdd), List.of(ssd), List.of(hdd, ssd)).get(random.nextInt(3));
    history.note(cut + " on " + disks.stream().map(disk -> disk.root.getFileName()).toList());
    tierMayHaveFailed =
        tiered && disks.contains(ssd) && !(cut == Cut.SHUTDOWN && disks.contains(hdd));
    boolean mayFail = tiered || disks.contains(hdd); // an L2ARC's device costs only misses
    if (mayFail) {
      store.expectLosses();
    }
    for (LoopDisk disk : disks) {
      switch (cut) {
        case SHUTDOWN -> disk.shutDown();
        case FAILING_WRITES -> disk.failWrites(true);
        case FULL_DISK -> disk.fill(random.nextInt(3) * 100_000);
      }
    }
    steps(random.nextInt(cut == Cut.FULL_DISK ? 80 : 25), mayFail);
    if (cut == Cut.FAILING_WRITES && random.nextInt(4) > 0) {
      history.note("the disks work again");
      disks.forEach(disk -> disk.failWrites(false));
      steps(random.nextInt(40), mayFail);
    }
    if (cut != Cut.SHUTDOWN && random.nextBoolean()) {
      history.note("and the power fails");
      mayFail = true;
      hdd.shutDown();
      ssd.shutDown();
    }
    if (mayFail) {
      closeIgnoringErrors();
    } else {
      close();
    }
  }

  private void steps(int count, boolean mayFail) throws IOException {
    for (int i = 0; i < count; i++) {
      try {
        store.step();
      } catch (IOException e) {
        if (!mayFail) {
          throw e;
        }
        history.note("  threw " + e);
        tally.add("errors that reached the caller", 1);
      }
    }
  }

  /** Requires every forced write, and the same bytes through the pool as in the plain files. */
  private void check() throws IOException {
    if (!tiered) {
      store.checkPlainFiles();
    }
    reopen();
    if (tiered && pool.statistics().get("tier_dirty_bytes") > 0) {
      tally.add("cuts with a dirty tier", 1);
    }
    if (random.nextInt(4) > 0) { // otherwise the reads meet the rebuild
      awaitRebuild();
    }
    store.checkThroughPool();
    tally.add("l2_hits after a cut", pool.statistics().get("l2_hits"));
    if (tiered) {
      pool.tune(Map.of("tier_policy", "cleaner"));
    }
    close();
    store.checkPlainFiles();
  }

  /**
   * A tier whose device fails flushes what it can, and cannot record that. When the device comes
   * back, it asks the operator, who goes by the marker. No other conflict is allowed.
   */
  private void reopen() throws IOException {
    boolean marked = Files.exists(hdd.root.resolve("data/.arcstore-tier-dirty"));
    try {
      open();
    } catch (IOException e) {
      if (!tierMayHaveFailed || !String.valueOf(e.getMessage()).contains("tier resolve")) {
        throw e;
      }
      tally.add("conflicts after the tier's device had failed", 1);
      close();
      settings.put("tier_on_conflict", marked ? "keep-tier" : "keep-origin");
      open();
      settings.remove("tier_on_conflict");
    }
  }

  private void awaitRebuild() {
    long deadline = System.nanoTime() + 60_000_000_000L;
    while (pool.statistics().get("l2_rebuild_active") != 0) {
      if (System.nanoTime() - deadline > 0) {
        throw new Violation("the L2ARC is still rebuilding after a minute");
      }
      LockSupport.parkNanos(2_000_000);
    }
  }

  private void open() throws IOException {
    history.note("open the pool");
    pool = Pool.builder(hdd.root.resolve("data")).set(settings).open();
    store.open(pool);
  }

  private void close() throws IOException {
    try (Pool closing = pool) {
      history.note(closing == null ? "the pool is closed" : "close the pool");
      pool = null;
    }
  }

  private void closeIgnoringErrors() {
    try {
      close();
    } catch (IOException e) {
      history.note("  threw " + e);
    }
  }
}
