package io.arcstore.stress.setup;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import io.arcstore.CacheDevice;
import io.arcstore.Pool;
import io.arcstore.stress.check.Findings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.TierTunables;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.tunables.internal.time.SystemScheduler;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** Changes a pool's tunables and devices, and injects faults, while its clients run. */
public final class LiveChanges implements AutoCloseable {
  private static final long STEP_NANOS = MILLISECONDS.toNanos(50);

  private final Pool pool;
  private final Settings settings;
  private final Path spare;
  private final boolean churn;
  private final @Nullable FaultInjector injector;
  private final Findings findings;
  private final SplittableRandom random;
  private final List<SettingChange> candidates = new ArrayList<>();
  private final AtomicLong changes = new AtomicLong();
  private final Scheduler.Task task;
  private @Nullable SettingChange changed;

  /** A tunable, the value that it goes back to, and those that it is given for a moment. */
  private record SettingChange(String name, Object usual, List<?> others) {}

  /**
   * Takes its first step before it returns. With no {@code churn} and no injector it does nothing.
   */
  public LiveChanges(
      Pool pool,
      Map<String, String> settings,
      Path spare,
      boolean churn,
      @Nullable FaultInjector injector,
      long seed,
      Findings findings) {
    this.pool = pool;
    this.settings = Settings.of(settings, warning -> {});
    this.spare = spare;
    this.churn = churn;
    this.injector = injector;
    this.findings = findings;
    random = new SplittableRandom(seed);
    chooseCandidates();
    step();
    task = new SystemScheduler().repeat("stress-disturbance", this::step);
  }

  /** Returns the least {@code zfs_arc_max} that churn sets. */
  public static long leastArcBytes(Settings settings) {
    long least = Math.max(4 << 20, settings.get(Tunables.ZFS_ARC_MAX) / 2);
    for (var bound : List.of(Tunables.ZFS_ARC_MIN, Tunables.ZFS_ARC_META_LIMIT)) {
      if (!settings.sourceOf(bound.name()).equals("automatic")) {
        least = Math.max(least, settings.get(bound));
      }
    }
    return least;
  }

  /** Returns how many tunables and devices have been changed. */
  public long changes() {
    return changes.get();
  }

  @Override
  public void close() {
    task.close();
    if (injector != null) {
      injector.heal();
    }
  }

  private long step() {
    try {
      if (injector != null) {
        injector.heal();
        replaceFaultedDevices();
      }
      if (churn) {
        change();
      }
      if (injector != null && random.nextInt(3) > 0) {
        injector.startBurst();
      }
    } catch (IOException | RuntimeException e) {
      findings.addError("changing the pool", e);
    }
    return STEP_NANOS;
  }

  /** A device that stayed out of use would meet no more faults. */
  private void replaceFaultedDevices() throws IOException {
    for (CacheDevice device : pool.cacheDevices()) {
      if (device.state() == CacheDevice.State.FAULTED
          || device.state() == CacheDevice.State.UNAVAILABLE) {
        pool.removeCacheDevice(device.path());
        add(device.path());
      }
    }
  }

  private void change() throws IOException {
    if (changed != null && random.nextBoolean()) {
      pool.tune(Map.of(changed.name(), changed.usual()));
      changed = null;
    } else if (changed == null) {
      SettingChange allowChange = candidates.get(random.nextInt(candidates.size()));
      pool.tune(
          Map.of(
              allowChange.name(),
              allowChange.others().get(random.nextInt(allowChange.others().size()))));
      changed = allowChange;
      changes.incrementAndGet();
    }
    for (Path main : settings.get(Tunables.CACHE_DEVICE)) {
      // The main device is out for a few steps at a time, while writes make its contents stale.
      toggle(main, 0.3, 0.03);
      toggle(spare, 0.05, 0.05);
    }
  }

  private void toggle(Path device, double toAdd, double toRemove) throws IOException {
    boolean present = pool.cacheDevices().stream().anyMatch(each -> each.path().equals(device));
    if (random.nextDouble() < (present ? toRemove : toAdd)) {
      if (present) {
        pool.removeCacheDevice(device);
      } else {
        add(device);
      }
      changes.incrementAndGet();
    }
  }

  private void add(Path device) throws IOException {
    String size = Long.toString(device.equals(spare) ? Workspace.SPARE_BYTES : sizeOfMain());
    try {
      pool.addCacheDevice(device, size);
    } catch (FileSystemException e) {
      if (injector == null || !String.valueOf(e.getReason()).contains("has no L2ARC label")) {
        throw e;
      }
      // A misdirected write has wiped both labels, and the pool is right to keep off the file.
      Files.write(device, new byte[0]);
      pool.addCacheDevice(device, size);
    }
  }

  private long sizeOfMain() {
    return settings.get(Tunables.CACHE_SIZE).get(0);
  }

  private void chooseCandidates() {
    long most = settings.get(Tunables.ZFS_ARC_MAX);
    long least = leastArcBytes(settings);
    allowChange("zfs_arc_max", least, (least + most) / 2);
    allowChange("arc_promote_delay_ms", 0, 500);
    allowChange("zfs_prefetch_disable", 0, 1);
    allowChange("zfs_vdev_cache_size", 0, 256 << 10);
    if (!settings.get(Tunables.PRIMARYCACHE).equals("none")) {
      allowChange("primarycache", "metadata", "none");
    }
    allowChange("secondarycache", "metadata", "none");
    allowChange("l2arc_write_max", 64 << 10, 1 << 20);
    allowChange("l2arc_mfuonly", 1, 2);
    allowChange("l2arc_nocompress", 0, 1);
    allowChange("l2arc_noprefetch", 0, 1);
    allowChange("l2arc_norw", 0, 1);
    if (settings.get(TierTunables.TIER_DEVICE).isPresent()) {
      for (int weight = 0; weight < 3; weight++) {
        allowChange("tier_mode", "writeback", "writethrough", "readproxy", "proxy");
        allowChange("tier_policy", "smq", "mq", "active-inactive", "hitset", "cleaner");
      }
    }
  }

  private void allowChange(String name, Object... others) {
    Object usual = Objects.requireNonNull(settings.asMap().get(name), name);
    candidates.add(new SettingChange(name, usual, List.of(others)));
  }
}
