package io.arcstore.l2arc.internal;

import io.arcstore.l2arc.internal.format.Catalog;
import io.arcstore.l2arc.internal.format.Geometry;
import io.arcstore.l2arc.internal.format.Label;
import io.arcstore.l2arc.internal.format.LedgerReader;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.DeviceTooSmallException;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Decides what a device holds, whether we may write to it, and how much of it to believe. */
final class DeviceOpener {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** File systems, volume managers and partition tables all leave a mark this near to an end. */
  private static final int SIGNATURE_REACH = 1 << 20;

  private final Shared shared;
  private final Storage storage;
  private final long pool;

  /** The settings name a device that cannot be, as opposed to one that is out of order. */
  static final class MisconfiguredException extends IOException {
    private static final long serialVersionUID = 1L;

    MisconfiguredException(String message, IOException cause) {
      super(message, cause);
    }
  }

  DeviceOpener(Shared shared, Storage storage, long pool) {
    this.shared = shared;
    this.storage = storage;
    this.pool = pool;
  }

  CacheVdev open(Path path, long size) throws IOException {
    Device device = null;
    try {
      device = storage.openDevice(path);
      return adopt(path, device, size);
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, device);
      if (e instanceof NoSuchFileException missing) {
        throw new MisconfiguredException(
            "cache_device " + path + ": its folder does not exist", missing);
      }
      if (e instanceof DeviceTooSmallException tooSmall) {
        throw new MisconfiguredException(
            "cache_size " + Sizes.format(size) + " is impossible: " + e.getMessage(), tooSmall);
      }

      throw e;
    }
  }

  private CacheVdev adopt(Path path, Device device, long size) throws IOException {
    Label.Pair labels = Label.read(device);
    requireOurs(path, device, labels);
    Label found = labels.newest();
    Catalog catalog = new Catalog();
    String fresh = whyFresh(labels, size);
    if (found != null && fresh == null) {
      catalog = LedgerReader.read(device, found);
      catalog.dropUnproven(found.boot() == storage.bootId());
    }
    shared.counters.add(L2Counter.REBUILD_DH_ERRORS, labels.ours() && labels.valid() < 2 ? 1 : 0);
    String detail = fresh != null ? "started empty: " + fresh : restored(labels, catalog);
    LOG.log(
        labels.ours() && labels.valid() < 2 ? Level.WARNING : Level.DEBUG,
        "cache device {0} {1}",
        path,
        detail);

    long checkpoint = found != null && found.version() == Label.VERSION ? found.checkpoint() : 0;
    var label = new Label(Label.VERSION, size, pool, checkpoint, 0, storage.bootId());
    if (!labels.ours() && !device.isBlockDevice()) {
      // Marked before it is sized, or a crash between would leave a file that we refuse to touch.
      device.writeBuffered(label.encode(), Geometry.labelOffset(checkpoint));
      device.force(true);
    }
    device.claim(size);
    var vdev = new CacheVdev(shared, path, device, label, catalog, detail);
    try {
      vdev.ledger.checkpoint();
      if (fresh != null || labels.valid() < 2) {
        vdev.ledger.checkpoint(); // so that both labels are of this use
      }
      return vdev;
    } catch (IOException | RuntimeException e) {
      vdev.index.close();
      throw e;
    }
  }

  private void requireOurs(Path path, Device device, Label.Pair labels) throws IOException {
    Label found = labels.newest();
    String holds = null;
    if (!labels.ours() && !isBlank(device)) {
      holds = "is not empty, and has no L2ARC label";
    } else if (found != null && found.version() != Label.VERSION) {
      holds = "has format version " + found.version() + ", and this release knows " + Label.VERSION;
    }
    if (holds != null && !shared.settings.current().get(Tunables.CACHE_DEVICE_OVERWRITE)) {
      throw new FileSystemException(
          path.toString(), null, holds + "; set cache_device_overwrite=1 to overwrite it");
    }
  }

  /** Returns why nothing is to be restored, or null if something is. */
  private @Nullable String whyFresh(Label.Pair labels, long size) {
    Settings settings = shared.settings.current();
    Label found = labels.newest();
    if (found == null) {
      return labels.ours() ? "both labels are damaged" : "it is new";
    } else if (found.version() != Label.VERSION) {
      return "it had another format";
    } else if (found.pool() != pool) {
      return "it was last used with another origin";
    } else if (found.size() != size) {
      return "cache_size was " + Sizes.format(found.size());
    } else if (!settings.get(Tunables.L2ARC_REBUILD_ENABLED)) {
      return "l2arc_rebuild_enabled is 0";
    } else if (size < settings.get(Tunables.L2ARC_REBUILD_BLOCKS_MIN_L2SIZE)) {
      return "it is smaller than l2arc_rebuild_blocks_min_l2size";
    }
    return null;
  }

  private static String restored(Label.Pair labels, Catalog catalog) {
    int files = catalog.filesById.size();
    return "restored %d %s%s"
        .formatted(
            files,
            files == 1 ? "file" : "files",
            labels.valid() < 2 ? " from the one label that is intact" : "");
  }

  private static boolean isBlank(Device device) throws IOException {
    long size = device.size();
    if (!device.isBlockDevice()) {
      return size <= Geometry.LABEL_AREA && isZero(device, 0, Geometry.LABEL_AREA);
    }
    return isZero(device, 0, SIGNATURE_REACH)
        && isZero(device, Math.max(0, size - SIGNATURE_REACH), SIGNATURE_REACH);
  }

  private static boolean isZero(Device device, long offset, int bytes) throws IOException {
    ByteBuffer found = ByteBuffer.allocate(bytes);
    device.read(found, offset);
    return found.clear().equals(ByteBuffer.allocate(bytes));
  }
}
