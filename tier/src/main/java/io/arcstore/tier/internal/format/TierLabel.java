package io.arcstore.tier.internal.format;

import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.Vdev;
import io.arcstore.vdev.internal.format.LabelPair;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The head of a device, kept twice, each copy within one sector.
 *
 * @param version the format that it was read in. It is always written in {@link #VERSION}.
 * @param tierId what the marker in the origin knows this device by
 * @param opens how often the device has been opened
 * @param reserved whether all of the device's file has been allocated
 * @param serial rises with each write of the label
 */
public record TierLabel(
    int version,
    long tierId,
    long originId,
    TierLayout layout,
    long opens,
    boolean reserved,
    long serial,
    Head head) {

  /**
   * The version of the whole device format. Version 1 had a boot id in place of {@code reserved},
   * and no modification times in its file records.
   */
  public static final int VERSION = 2;

  /** The magic number is "ARCSTIER" in ASCII. */
  private static final LabelPair PAIR = new LabelPair(0x4152435354494552L, Vdev.ALIGNMENT);

  /**
   * Where the journal is.
   *
   * @param salt part of each record's checksum, so that leftovers in the half do not count
   * @param forcedBytes how much of the journal is known to be on the disk, with its blocks
   * @param policy whose hints the journal's snapshot holds
   */
  public record Head(int half, long salt, long forcedBytes, String policy) {}

  /**
   * Returns the newest intact label, or null if there is none.
   *
   * @throws IOException if it is of another format version
   */
  public static @Nullable TierLabel read(Vdev device) throws IOException {
    return PAIR.read(device, (in, side) -> decode(in), TierLabel::serial).newest();
  }

  /** Returns whether a device is marked as a tier's, though its labels may be damaged. */
  public static boolean hasMagic(Vdev device) throws IOException {
    return PAIR.read(device, (in, side) -> side, side -> side).hasMagic();
  }

  /** Returns the label that follows this one. */
  public TierLabel next(Head newHead) {
    return new TierLabel(VERSION, tierId, originId, layout, opens, reserved, serial + 1, newHead);
  }

  /** Returns this label as a new opening of the device continues it. */
  public TierLabel reopened(long newOriginId, boolean isReserved) {
    return new TierLabel(VERSION, tierId, newOriginId, layout, opens + 1, isReserved, serial, head);
  }

  /** Writes both copies, and does not force them. */
  public void write(Device device) throws IOException {
    ByteBuffer sector = PAIR.encode(this::encode);
    ByteBuffer both = ByteBuffer.allocate(2 * PAIR.spacing());
    both.put(sector.duplicate()).position(PAIR.spacing()).put(sector);
    device.writeBuffered(both.clear(), 0);
  }

  private void encode(ByteBuffer out) {
    out.putInt(VERSION).putLong(tierId).putLong(originId);
    out.putLong(layout.deviceBytes()).putInt(layout.blockBytes());
    out.putLong(opens).putLong(reserved ? 1 : 0).putLong(serial);
    out.put((byte) head.half).putLong(head.salt).putLong(head.forcedBytes);
    JournalRecord.putText(out, head.policy);
  }

  private static @Nullable TierLabel decode(ByteBuffer in) throws IOException {
    int version = in.getInt();
    if (version < 1 || version > VERSION) {
      throw new UnknownFormatException(version);
    }
    var label =
        new TierLabel(
            version,
            in.getLong(),
            in.getLong(),
            new TierLayout(in.getLong(), in.getInt()),
            in.getLong(),
            in.getLong() == 1 && version > 1,
            in.getLong(),
            new Head(in.get() & 1, in.getLong(), in.getLong(), JournalRecord.getText(in)));
    return label.layout.isUsable() ? label : null;
  }

  /** A label is intact, but not of this version. */
  public static final class UnknownFormatException extends IOException {
    private static final long serialVersionUID = 1L;

    UnknownFormatException(int version) {
      super(
          "it is a tier of format "
              + version
              + ", and this arcstore reads up to format "
              + VERSION);
    }
  }
}
