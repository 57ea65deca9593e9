package io.arcstore.l2arc.internal;

import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.l2arc.internal.DeviceOpener.MisconfiguredException;
import io.arcstore.l2arc.internal.format.Entry;
import io.arcstore.l2arc.internal.format.Geometry;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.ObjLongConsumer;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/** Which devices the L2ARC has, and the thread that feeds them. One thread at a time changes it. */
public final class Devices {
  private static final Logger LOG = System.getLogger("io.arcstore");

  private final Shared shared;
  private final Feeder feeder;
  private final DeviceOpener opener;
  private final List<DeviceStatus> unavailable = new CopyOnWriteArrayList<>();
  private volatile Scheduler.@Nullable Task task;

  Devices(Shared shared, Feeder feeder, DeviceOpener opener) {
    this.shared = shared;
    this.feeder = feeder;
    this.opener = opener;
  }

  /** Adds the devices that the settings name, doing without any that is out of order. */
  public void addConfigured() throws IOException {
    Settings settings = shared.settings.current();
    List<Path> paths = settings.get(Tunables.CACHE_DEVICE);
    for (int i = 0; i < paths.size(); i++) {
      try {
        add(paths.get(i), settings.get(Tunables.CACHE_SIZE).get(i));
      } catch (MisconfiguredException e) {
        throw e;
      } catch (IOException e) {
        String why = e.getMessage() == null ? e.toString() : e.getMessage();
        LOG.log(Level.WARNING, "opening without cache device {0}: {1}", paths.get(i), why);
        unavailable.add(new DeviceStatus(name(paths.get(i)), DeviceState.UNAVAILABLE, why, 0, 0));
      }
    }
  }

  /** Adds a device, or brings back one that is out of use. Open files are then attached again. */
  public void add(Path device, long size) throws IOException {
    Path path = name(device);
    if (size < Geometry.MIN_SIZE) {
      throw new IllegalArgumentException(
          "cache_size " + size + " is too small; the least is " + Sizes.format(Geometry.MIN_SIZE));
    }
    CacheVdev present = find(path);
    if (present != null && present.isUsable()) {
      throw new IllegalArgumentException("cache_device " + path + " is in this pool already");
    }
    if (present != null) {
      retire(present);
    }
    CacheVdev vdev = opener.open(path, size);
    unavailable.removeIf(status -> status.path().equals(path));
    shared.indexed(
        () -> {
          shared.devices.add(vdev);
          shared.tryBill(shared.indexBytes());
        });
    if (task == null) {
      task = shared.scheduler.repeat("l2arc", feeder::step);
    }
    shared.scan.forgetCopies();
    reconsider();
  }

  /** Stops using a device, and leaves it as a clean close would. */
  public void remove(Path device) {
    Path path = name(device);
    CacheVdev vdev = find(path);
    if (vdev != null) {
      retire(vdev);
      shared.scan.forgetCopies();
    } else if (!unavailable.removeIf(status -> status.path().equals(path))) {
      throw new IllegalArgumentException("cache_device " + path + " is not in this pool");
    }
  }

  public List<DeviceStatus> statuses() {
    List<DeviceStatus> all = new ArrayList<>();
    shared.indexed(
        () -> {
          for (CacheVdev vdev : shared.devices) {
            long allocated = vdev.isUsable() ? vdev.index.storedBytes(0, 0) : 0;
            long capacity = vdev.geometry.capacity();
            all.add(new DeviceStatus(vdev.path, vdev.state(), vdev.detail(), capacity, allocated));
          }
        });
    all.addAll(unavailable);
    return List.copyOf(all);
  }

  void reconsider() {
    Settings settings = shared.settings.current();
    shared.scan.listen(
        (key, flags) -> {
          L2File file = shared.devices.isEmpty() ? null : shared.file(Entry.file(key));
          return file != null && FeedRules.isEligible(settings, file, flags);
        });
    Scheduler.Task running = task;
    if (running != null) {
      running.wake();
    }
  }

  /** Under the index lock. */
  void report(ObjLongConsumer<String> sink) {
    int kind = BlockFlags.FREQUENT | BlockFlags.PREFETCHED;
    sink.accept("l2_size", sum(vdev -> vdev.index.logicalBytes()));
    sink.accept("l2_asize", stored(0, 0));
    sink.accept("l2_mru_asize", stored(kind, 0));
    sink.accept("l2_mfu_asize", stored(kind, BlockFlags.FREQUENT));
    sink.accept("l2_prefetch_asize", stored(kind, BlockFlags.PREFETCHED));
    sink.accept("l2_bufc_data_asize", stored(BlockFlags.METADATA, 0));
    sink.accept("l2_bufc_metadata_asize", stored(BlockFlags.METADATA, BlockFlags.METADATA));
    sink.accept("l2_capacity", sum(vdev -> vdev.geometry.capacity()));
    sink.accept("l2_blocks", sum(vdev -> vdev.index.blocks()));
    sink.accept("l2_hdr_size", shared.indexBytes());
    sink.accept("l2_index_capped", shared.isCapped() ? 1 : 0);
    sink.accept("l2_ndev", sum(vdev -> 1));
    sink.accept("l2_ndev_out", shared.devices.size() - sum(vdev -> 1) + unavailable.size());
    sink.accept(
        "l2_rebuild_active",
        Math.min(1, sum(vdev -> vdev.state() == DeviceState.REBUILDING ? 1 : 0)));
  }

  void stopFeeding() {
    Scheduler.Task running = task;
    if (running != null) {
      running.close();
    }
    shared.feedLock.lock();
    try {
      for (int left = shared.usable().size(); left > 0; left--) {
        feeder.feed();
      }
    } finally {
      shared.feedLock.unlock();
    }
  }

  void close() {
    Scheduler.Task running = task;
    if (running != null) {
      running.close();
    }
    shared.devices.forEach(this::retire);
  }

  private void retire(CacheVdev vdev) {
    shared.feedLock.lock();
    try {
      vdev.rotor.writeLog();
      shared.indexed(vdev::sweepFiles);
      try {
        vdev.ledger.checkpoint();
      } catch (IOException | RuntimeException e) {
        LOG.log(Level.WARNING, "cache device " + vdev.path + " may come back colder", e);
      }
      shared.indexed(
          () -> {
            vdev.takeOut(DeviceState.UNAVAILABLE, "removed");
            shared.devices.remove(vdev);
          });
      vdev.closeDevice();
    } finally {
      shared.feedLock.unlock();
    }
  }

  private @Nullable CacheVdev find(Path path) {
    return shared.devices.stream().filter(vdev -> vdev.path.equals(path)).findAny().orElse(null);
  }

  private long stored(int mask, int value) {
    return sum(vdev -> vdev.index.storedBytes(mask, value));
  }

  private long sum(ToLongFunction<CacheVdev> gauge) {
    return shared.usable().stream().mapToLong(gauge).sum();
  }

  private static Path name(Path device) {
    return device.toAbsolutePath().normalize();
  }
}
