package io.arcstore.l2arc.internal;

import io.arcstore.arc.internal.feed.FeedScan;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.l2arc.internal.device.CacheVdev;
import io.arcstore.l2arc.internal.device.DeviceOpener;
import io.arcstore.l2arc.internal.device.DeviceState;
import io.arcstore.l2arc.internal.feed.Feeder;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.index.DeviceIndex;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.tunables.internal.Tunables;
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

/** Which devices the L2ARC has. One thread at a time changes that. */
public final class Devices {
  private static final Logger LOG = System.getLogger("io.arcstore");

  private final List<CacheVdev> devices;
  private final Feeder feeder;
  private final DeviceOpener opener;
  private final FeedScan scan;
  private final List<DeviceStatus> unavailable = new CopyOnWriteArrayList<>();

  Devices(List<CacheVdev> devices, Feeder feeder, DeviceOpener opener, FeedScan scan) {
    this.devices = devices;
    this.feeder = feeder;
    this.opener = opener;
    this.scan = scan;
  }

  /** Adds the devices that the settings name, doing without any that is out of order. */
  public void addConfigured(Settings settings) throws IOException {
    List<Path> paths = settings.get(Tunables.CACHE_DEVICE);
    for (int i = 0; i < paths.size(); i++) {
      try {
        add(paths.get(i), settings.get(Tunables.CACHE_SIZE).get(i));
      } catch (DeviceOpener.MisconfiguredException e) {
        throw e;
      } catch (IOException e) {
        String why = e.getMessage() == null ? e.toString() : e.getMessage();
        LOG.log(Level.WARNING, "opening without cache device {0}: {1}", paths.get(i), why);
        unavailable.add(new DeviceStatus(name(paths.get(i)), DeviceState.UNAVAILABLE, why, 0, 0));
      }
    }
  }

  /** Adds a device, or brings back one that is out of use. The caller then attaches its files. */
  public void add(Path device, long size) throws IOException {
    Path path = name(device);
    if (size < L2Layout.MIN_SIZE) {
      throw new IllegalArgumentException(
          "cache_size " + size + " is too small; the least is " + Sizes.format(L2Layout.MIN_SIZE));
    }
    CacheVdev present = find(path);
    if (present != null && present.health.isUsable()) {
      throw new IllegalArgumentException("cache_device " + path + " is in this pool already");
    }
    if (present != null) {
      retire(present);
    }
    devices.add(opener.open(path, size));
    unavailable.removeIf(status -> status.path().equals(path));
    feeder.start();
  }

  /** Stops using a device, and leaves it as a clean close would. */
  public void remove(Path device) {
    Path path = name(device);
    CacheVdev vdev = find(path);
    if (vdev != null) {
      retire(vdev);
      scan.forgetCopies();
    } else if (!unavailable.removeIf(status -> status.path().equals(path))) {
      throw new IllegalArgumentException("cache_device " + path + " is not in this pool");
    }
  }

  public List<DeviceStatus> statuses() {
    List<DeviceStatus> all = new ArrayList<>();
    for (CacheVdev vdev : devices) {
      long allocated = vdev.measure((index, files) -> index.storedBytes(0, 0), 0);
      all.add(
          new DeviceStatus(
              vdev.path,
              vdev.health.state(),
              vdev.health.detail(),
              vdev.layout.capacity(),
              allocated));
    }
    all.addAll(unavailable);
    return List.copyOf(all);
  }

  public boolean isAnyOnline() {
    return devices.stream().anyMatch(vdev -> vdev.health.state() == DeviceState.ONLINE);
  }

  public boolean isRebuilding() {
    return devices.stream().anyMatch(vdev -> vdev.health.state() == DeviceState.REBUILDING);
  }

  /** Returns whether files of so many bytes in all would fit, counting what is there as theirs. */
  public boolean haveRoomFor(long fileBytes) {
    long capacity = 0;
    for (CacheVdev vdev : devices) {
      capacity += vdev.layout.capacity();
    }
    if (fileBytes > capacity) {
      return false;
    }
    long free = devices.stream().mapToLong(vdev -> vdev.rotor.freeBytes()).sum();
    return free > 0 && fileBytes <= free + sum(DeviceIndex::logicalBytes);
  }

  void report(ObjLongConsumer<String> sink) {
    int kind = BlockFlags.FREQUENT | BlockFlags.PREFETCHED;
    sink.accept("l2_size", sum(DeviceIndex::logicalBytes));
    sink.accept("l2_asize", stored(0, 0));
    sink.accept("l2_mru_asize", stored(kind, 0));
    sink.accept("l2_mfu_asize", stored(kind, BlockFlags.FREQUENT));
    sink.accept("l2_prefetch_asize", stored(kind, BlockFlags.PREFETCHED));
    sink.accept("l2_bufc_data_asize", stored(BlockFlags.METADATA, 0));
    sink.accept("l2_bufc_metadata_asize", stored(BlockFlags.METADATA, BlockFlags.METADATA));
    sink.accept("l2_capacity", sum(index -> index.catalog.layout.capacity()));
    sink.accept("l2_blocks", sum(DeviceIndex::blocks));
    sink.accept("l2_unverified_blocks", sum(DeviceIndex::unverifiedBlocks));
    sink.accept("l2_unverified_bytes", sum(DeviceIndex::unverifiedBytes));
    sink.accept("l2_ndev", sum(index -> 1));
    sink.accept("l2_ndev_out", devices.size() - sum(index -> 1) + unavailable.size());
  }

  void close() {
    feeder.stop(false);
    devices.forEach(this::retire);
  }

  private void retire(CacheVdev vdev) {
    feeder.retire(vdev);
    devices.remove(vdev);
  }

  private @Nullable CacheVdev find(Path path) {
    return devices.stream().filter(vdev -> vdev.path.equals(path)).findAny().orElse(null);
  }

  private long stored(int mask, int value) {
    return sum(index -> index.storedBytes(mask, value));
  }

  private long sum(ToLongFunction<DeviceIndex> gauge) {
    long sum = 0;
    for (CacheVdev vdev : devices) {
      sum += vdev.measure((index, files) -> gauge.applyAsLong(index), 0);
    }
    return sum;
  }

  private static Path name(Path device) {
    return device.toAbsolutePath().normalize();
  }
}
