package io.arcstore.tier.internal.recovery;

import static io.arcstore.tunables.internal.TierTunables.TIER_BLOCK_SIZE;
import static io.arcstore.tunables.internal.TierTunables.TIER_DEVICE;
import static io.arcstore.tunables.internal.TierTunables.TIER_SIZE;
import static io.arcstore.tunables.internal.Tunables.CACHE_DEVICE_OVERWRITE;

import io.arcstore.tier.internal.format.TierLabel;
import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.origin.DirtyMarker;
import io.arcstore.tier.internal.state.ReplayedJournal;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.DeviceBusyException;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.FileSystemException;
import java.nio.file.Path;
import java.security.SecureRandom;
import org.jspecify.annotations.Nullable;

/** Decides whether a device is this origin's tier, may become it, or must be left alone. */
public final class TierDeviceOpener {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final int BLANK_BYTES = 1 << 20;
  private static final long HEAP_BYTES_PER_BLOCK = 68;

  /**
   * A device and what it holds.
   *
   * @param label the label to go on with
   * @param marked whether the origin has its marker
   */
  public record Opened(Device device, ReplayedJournal journal, TierLabel label, boolean marked) {}

  /** The device may hold data that the operator would not want ignored or overwritten. */
  private static final class RefusedException extends IOException {
    private static final long serialVersionUID = 1L;

    RefusedException(String message) {
      super(message);
    }
  }

  private final Device device;
  private final Settings settings;
  private final long originId;

  private final DirtyMarker.@Nullable Contents marker;
  private final SecureRandom random = new SecureRandom();

  /** Whether the device's journal has shown that nothing is dirty, whatever the marker says. */
  private boolean provenClean;

  private TierDeviceOpener(
      Device device, Settings settings, long originId, DirtyMarker.@Nullable Contents marker) {

    this.device = device;
    this.settings = settings;
    this.originId = originId;

    this.marker = marker;
  }

  /**
   * Returns the geometry that the settings ask for.
   *
   * @throws IllegalArgumentException if it cannot be had
   */
  private static TierLayout layoutOf(Settings settings) {
    return checked(TierLayout.of(settings.get(TIER_SIZE), settings.get(TIER_BLOCK_SIZE)));
  }

  /**
   * Opens {@code tier_device}. If it fails while nothing is dirty, as its journal or the lack of a
   * marker shows, the result has a device that fails every call.
   *
   * @throws IllegalArgumentException if its sizes cannot be had
   */
  public static Opened open(Origin origin, Storage storage, Settings settings) throws IOException {
    Path path = settings.get(TIER_DEVICE).orElseThrow();
    TierLayout layout = layoutOf(settings); // before the device's file is created
    Device device = null;
    TierDeviceOpener opener = null;
    try {
      device = storage.openDevice(path);
      opener = new TierDeviceOpener(device, settings, origin.id(), DirtyMarker.read(origin));
      return opener.open();
    } catch (IOException e) {
      // Most of the JDK's messages are no more than a path.
      boolean bare = e instanceof FileSystemException failure && failure.getReason() == null;
      String why = "tier_device=" + path + " cannot be used: " + (bare ? e : e.getMessage());
      Closer.closeAfter(e, device);
      boolean refused =
          e instanceof RefusedException
              || e instanceof DeviceBusyException
              || e instanceof TierLabel.UnknownFormatException;
      boolean marked = !refused && origin.stamp(DirtyMarker.NAME) != null;
      if (refused || (marked && (opener == null || !opener.provenClean))) {
        throw new IOException(why, e);
      }
      var label =
          new TierLabel(
              TierLabel.VERSION,
              0,
              origin.id(),
              layout,
              1,
              false,
              0,
              new TierLabel.Head(0, 0, 0, ""));
      return new Opened(new UnusableDevice(why, e), new ReplayedJournal(label), label, marked);
    } catch (RuntimeException e) {
      Closer.closeAfter(e, device);
      throw e;
    }
  }

  /** Returns what the device holds for this origin, having formatted it if that is nothing. */
  private Opened open() throws IOException {
    TierLabel label = readLabel();
    if (marker != null && (label == null || !isMarked(label, marker))) {
      throw new RefusedException("it is not the device that the origin needs: " + marker.advice());
    }
    if (label == null) {
      if (TierLabel.hasMagic(device) && !settings.get(CACHE_DEVICE_OVERWRITE)) {
        throw new IOException(
            "both its labels are damaged. Set cache_device_overwrite=1 to overwrite it");
      }
      if (!isBlank()) {
        requireOverwrite("it holds something other than a tier");
      }
      device.claim(settings.get(TIER_SIZE));
      return format(random.nextLong(), 0);
    }
    String tooLarge = heapShortage(label.layout());
    if (tooLarge != null) {
      if (marker != null) {
        throw new IllegalArgumentException(tooLarge);
      }
      if (!settings.get(CACHE_DEVICE_OVERWRITE)) {
        throw new IOException(
            "its old " + tooLarge + ", or set cache_device_overwrite=1 to overwrite it");
      }
      return format(random.nextLong(), label.opens());
    }
    try {
      device.force(false);
    } catch (IOException e) { // it is about the last process's writes, which are checked below
      LOG.log(Level.WARNING, "tier_device may have lost writes that were not forced", e);
    }
    ReplayedJournal found = ReplayedJournal.replay(device, label);
    boolean ours = marker != null || label.originId() == originId;
    provenClean = !found.isDamaged() && found.map().residents.dirtyCount() == 0;
    if (mustReformat(found, ours)) {
      return format(ours ? label.tierId() : random.nextLong(), label.opens());
    }
    if (found.missingBlocks() > 0) {
      LOG.log(
          Level.WARNING,
          "tier_device lacks {0} blocks that were not forced, which keep their earlier bytes",
          found.missingBlocks());
    }
    return resume(found);
  }

  private Opened resume(ReplayedJournal found) throws IOException {
    TierLabel label = found.label();
    boolean reserved = label.reserved() && device.size() >= settings.get(TIER_SIZE);
    try {
      prepare(found);
    } catch (IOException e) {
      if (marker == null || provenClean) {
        throw e;
      }
      LOG.log(Level.WARNING, "tier_device has dirty blocks, and cannot be written", e);
      var unprepared = new UnpreparedDevice(device, () -> prepare(found));
      return new Opened(unprepared, found, label.reopened(originId, reserved), true);
    }
    return opened(found, reserved || reserve());
  }

  /** What was read is about to be relied on, and a failed fsync may have kept it from the disk. */
  private void prepare(ReplayedJournal found) throws IOException {
    found.rewriteUnsynced(device);
    found.label().write(device);
    device.force(false);
    device.claim(settings.get(TIER_SIZE));
  }

  private Opened opened(ReplayedJournal found, boolean reserved) {
    return new Opened(device, found, found.label().reopened(originId, reserved), marker != null);
  }

  /** Allocates all of the device's file, and returns whether there was room. */
  private boolean reserve() {
    try {
      device.reserve();
      return true;
    } catch (IOException e) {
      LOG.log(
          Level.WARNING,
          "the space of tier_device cannot be reserved, so it is flushed and takes no new blocks",
          e);
      return false;
    }
  }

  private boolean mustReformat(ReplayedJournal found, boolean ours) throws IOException {
    boolean dirty = found.map().residents.dirtyCount() > 0;
    if (!ours) {
      if (dirty || found.isDamaged()) {
        requireOverwrite("it may hold the only copy of another directory's data");
      }
      return true;
    }
    if (found.isDamaged()) {
      if (marker != null) {
        throw new IOException(
            "its journal is damaged, so it cannot tell which blocks are newer than the origin's."
                + " Restore the directory from a backup, or delete "
                + DirtyMarker.NAME
                + " in it to accept files that may be old or inconsistent");
      }
      LOG.log(Level.WARNING, "tier_device has a damaged journal but nothing dirty; it starts cold");
      return true;
    }
    TierLayout has = found.label().layout();
    long blockBytes = settings.get(TIER_BLOCK_SIZE);
    boolean fits =
        has.deviceBytes() == settings.get(TIER_SIZE)
            && (blockBytes == 0 || blockBytes == has.blockBytes());
    if (!fits && dirty) {
      throw new RefusedException(
          ("it holds dirty blocks, and has tier_size=%s and tier_block_size=%s. Run `arcstore tier"
                  + " clean` with those settings before changing them")
              .formatted(has.deviceBytes(), has.blockBytes()));
    }
    return !fits;
  }

  private @Nullable TierLabel readLabel() throws IOException {
    try {
      return TierLabel.read(device);
    } catch (TierLabel.UnknownFormatException e) {
      if (marker != null || !settings.get(CACHE_DEVICE_OVERWRITE)) {
        throw e;
      }
      return null;
    }
  }

  private boolean isMarked(TierLabel label, DirtyMarker.Contents contents) {
    Long tierId = contents.tierId();
    return tierId == null ? label.originId() == originId : tierId == label.tierId();
  }

  private Opened format(long tierId, long opens) throws IOException {
    var empty = new TierLabel.Head(0, random.nextLong(), 0, "");
    var label =
        new TierLabel(
            TierLabel.VERSION,
            tierId,
            originId,
            layoutOf(settings),
            opens,
            false,
            opens << 40,
            empty);
    label.write(device);
    device.force(true);
    device.claim(settings.get(TIER_SIZE));
    return opened(new ReplayedJournal(label), reserve());
  }

  /** Looks at both ends, where file systems, partition tables and arrays keep their signatures. */
  private boolean isBlank() throws IOException {
    return isBlank(0) && isBlank(Math.max(0, device.size() - BLANK_BYTES));
  }

  private boolean isBlank(long position) throws IOException {
    ByteBuffer bytes = ByteBuffer.allocate((int) Math.min(BLANK_BYTES, device.size()));
    device.read(bytes, position);
    return bytes.clear().equals(ByteBuffer.allocate(bytes.capacity()));
  }

  private void requireOverwrite(String why) throws IOException {
    if (!settings.get(CACHE_DEVICE_OVERWRITE)) {
      throw new RefusedException(why + ". Set cache_device_overwrite=1 to overwrite it");
    }
  }

  private static TierLayout checked(TierLayout layout) {
    if (!layout.isUsable()) {
      throw new IllegalArgumentException(sizesOf(layout) + " must give from 8 to 2^28 blocks");
    }
    String tooLarge = heapShortage(layout);
    if (tooLarge != null) {
      throw new IllegalArgumentException(tooLarge);
    }
    return layout;
  }

  /** Returns why the heap cannot hold the index of this geometry, or null if it can. */
  private static @Nullable String heapShortage(TierLayout layout) {
    long heapBytes = layout.capacity() * HEAP_BYTES_PER_BLOCK;
    String need = " needs " + (heapBytes >> 20) + " MiB of heap: raise tier_block_size or -Xmx";
    return heapBytes > Runtime.getRuntime().maxMemory() / 4 * 3 ? sizesOf(layout) + need : null;
  }

  private static String sizesOf(TierLayout layout) {
    return "tier_size=" + layout.deviceBytes() + " with tier_block_size=" + layout.blockBytes();
  }
}
