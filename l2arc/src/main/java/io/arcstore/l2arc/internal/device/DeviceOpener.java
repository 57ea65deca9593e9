package io.arcstore.l2arc.internal.device;

import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.l2arc.internal.catalog.Catalog;
import io.arcstore.l2arc.internal.catalog.PageTable;
import io.arcstore.l2arc.internal.format.L2Label;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.l2arc.internal.index.DeviceIndex;
import io.arcstore.l2arc.internal.index.IndexBudget;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.DeviceTooSmallException;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.Vdev;
import io.arcstore.vdev.internal.format.LabelPair;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Decides what a device holds, whether we may write to it, and how much of it to believe. */
public final class DeviceOpener {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** File systems, volume managers and partition tables all leave a mark this near to an end. */
  private static final int SIGNATURE_REACH = 1 << 20;

  private final Storage storage;
  private final long origin;
  private final LiveSettings settings;
  private final Scheduler scheduler;
  private final AlignedBuffers buffers;
  private final L2Counters counters;
  private final BriefLock lock;
  private final IndexBudget budget;

  /** The settings ask for what cannot be, as opposed to a device that is out of order. */
  public static final class MisconfiguredException extends IOException {
    private static final long serialVersionUID = 1L;

    MisconfiguredException(long size, String why) {
      super("cache_size " + Sizes.format(size) + " is impossible: " + why);
    }
  }

  /** Opens devices for the origin with this id. */
  public DeviceOpener(
      Storage storage,
      long origin,
      LiveSettings settings,
      Scheduler scheduler,
      AlignedBuffers buffers,
      L2Counters counters,
      BriefLock indexLock,
      IndexBudget budget) {
    this.storage = storage;
    this.origin = origin;
    this.settings = settings;
    this.scheduler = scheduler;
    this.buffers = buffers;
    this.counters = counters;
    this.lock = indexLock;
    this.budget = budget;
  }

  /** Opens a device, with its index on the bill and ready to be rebuilt. */
  public CacheVdev open(Path path, long size) throws IOException {
    requireIndexable(size);
    var device = new TimedDevice(path, scheduler, settings, buffers, counters);
    try {
      device.open(storage);
      return adopt(path, device, size);
    } catch (IOException | RuntimeException e) {
      device.close();
      if (e instanceof NoSuchFileException) {
        throw new IOException("cache_device " + path + ": its folder does not exist", e);
      }
      // A file's disk may only be full, or not mounted.
      if (e instanceof DeviceTooSmallException && device.isBlockDevice()) {
        throw new MisconfiguredException(size, String.valueOf(e.getMessage()));
      }
      throw e;
    }
  }

  private void requireIndexable(long size) throws MisconfiguredException {
    long recordSize = settings.current().get(Tunables.RECORDSIZE);
    long most = (long) PageTable.MOST_PAGES * LogEntry.PER_PAGE;
    if (new L2Layout(size).capacity() / recordSize > most) {
      throw new MisconfiguredException(
          size,
          "one device holds 2^31 blocks at most, which is %s at recordsize %s; raise recordsize, or give several devices"
              .formatted(Sizes.format(recordSize << 31), Sizes.format(recordSize)));
    }
  }

  private CacheVdev adopt(Path path, TimedDevice device, long size) throws IOException {
    LabelPair.Found<L2Label> labels = L2Label.read(device);
    requireOurs(path, device, labels);
    L2Label found = labels.newest();
    boolean damaged = labels.hasMagic() && labels.intact() < 2;
    counters.add(L2Counters.Name.REBUILD_DH_ERRORS, damaged ? 1 : 0);
    long checkpoint = found != null && found.isKnownVersion() ? found.checkpoint() : 0;
    var label = new L2Label(L2Label.VERSION, size, origin, checkpoint, 0);
    if (!labels.hasMagic() && !device.isBlockDevice()) {
      // Marked before it is sized, or a crash between would leave a file that we refuse to touch.
      device.writeBuffered(label.encode(), L2Layout.labelOffset(checkpoint));
      device.force(true);
    }
    device.claim(size);

    String fresh = whyFresh(labels, size);
    boolean restored = found != null && fresh == null;
    boolean foreign = found != null && restored && found.origin() != origin;
    Catalog catalog =
        found != null && restored ? Catalog.read(device, found) : new Catalog(new L2Layout(size));
    catalog.doubtFiles(foreign);
    String detail = restored ? describe(catalog, damaged, foreign) : "started empty: " + fresh;
    LOG.log(damaged ? Level.WARNING : Level.DEBUG, "cache device {0} {1}", path, detail);
    CacheVdev vdev = assemble(path, device, label, catalog, foreign, detail);
    try {
      vdev.checkpoint();
      if (found == null || !restored || damaged || found.version() != L2Label.VERSION) {
        vdev.checkpoint(); // so that both labels are of this use and format
      }
      return vdev;
    } catch (IOException | RuntimeException e) {
      vdev.close();
      throw e;
    }
  }

  private CacheVdev assemble(
      Path path, TimedDevice device, L2Label label, Catalog catalog, boolean foreign, String detail)
      throws IOException {
    DeviceIndex index;
    try {
      index = new DeviceIndex(catalog);
    } catch (IOException outOfMemory) {
      catalog.close();
      throw outOfMemory;
    }
    var wear = new WearLimit(catalog.layout.capacity(), catalog.hand, settings, scheduler);
    var vdev = new CacheVdev(path, device, label, index, foreign, budget, lock, counters, wear);
    vdev.health.enter(
        catalog.pages.size() == 0 ? DeviceState.ONLINE : DeviceState.REBUILDING, detail);
    vdev.withIndex((added, files) -> budget.add(added));
    return vdev;
  }

  private void requireOurs(Path path, TimedDevice device, LabelPair.Found<L2Label> labels)
      throws IOException {
    L2Label found = labels.newest();
    String holds = null;
    if (!labels.hasMagic() && !isBlank(device)) {
      holds = "is not empty, and has no L2ARC label";
    } else if (found != null && !found.isKnownVersion()) {
      holds =
          "has format version " + found.version() + ", and this release knows " + L2Label.VERSION;
    }
    if (holds != null && !settings.current().get(Tunables.CACHE_DEVICE_OVERWRITE)) {
      throw new FileSystemException(
          path.toString(), null, holds + "; set cache_device_overwrite=1 to overwrite it");
    }
  }

  /** Returns why nothing is to be restored, or null if something is. */
  private @Nullable String whyFresh(LabelPair.Found<L2Label> labels, long size) {
    Settings now = settings.current();
    L2Label found = labels.newest();
    if (found == null) {
      return labels.hasMagic() ? "both labels are damaged" : "it is new";
    } else if (!found.isKnownVersion()) {
      return "it had another format";
    } else if (found.size() != size) {
      return "cache_size was " + Sizes.format(found.size());
    } else if (!now.get(Tunables.L2ARC_REBUILD_ENABLED)) {
      return "l2arc_rebuild_enabled is 0";
    } else if (size < now.get(Tunables.L2ARC_REBUILD_BLOCKS_MIN_L2SIZE)) {
      return "it is smaller than l2arc_rebuild_blocks_min_l2size";
    }
    return null;
  }

  private static String describe(Catalog catalog, boolean damaged, boolean foreign) {
    int files = catalog.files().size();
    return "restored %d %s%s%s"
        .formatted(
            files,
            files == 1 ? "file" : "files",
            damaged ? " from the one label that is intact" : "",
            foreign ? ", all unverified: it was last used with another origin" : "");
  }

  private static boolean isBlank(TimedDevice device) throws IOException {
    long size = device.size();
    if (!device.isBlockDevice()) {
      return size <= L2Layout.LABEL_AREA && isZero(device, 0, L2Layout.LABEL_AREA);
    }
    return isZero(device, 0, SIGNATURE_REACH)
        && isZero(device, Math.max(0, size - SIGNATURE_REACH), SIGNATURE_REACH);
  }

  private static boolean isZero(Vdev device, long offset, int bytes) throws IOException {
    ByteBuffer found = ByteBuffer.allocate(bytes);
    device.read(found, offset);
    return found.clear().equals(ByteBuffer.allocate(bytes));
  }
}
