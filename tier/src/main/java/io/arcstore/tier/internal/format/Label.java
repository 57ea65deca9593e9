package io.arcstore.tier.internal.format;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The head of a device, kept twice, each copy within one sector.
 *
 * @param tierId what the marker in the origin knows this device by
 * @param opens how often the device has been opened
 * @param bootId the boot in which the journal was written
 * @param serial rises with each write of the label
 */
public record Label(
    long tierId,
    long originId,
    Geometry geometry,
    long opens,
    long bootId,
    long serial,
    Head head) {

  /** The version of the whole device format. */
  public static final int VERSION = 1;

  private static final byte[] MAGIC = "ARCSTIER".getBytes(US_ASCII);
  private static final int CHECKSUM_AT = 508;
  private static final int SECOND_COPY = Vdev.ALIGNMENT;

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
  public static @Nullable Label read(Vdev device) throws IOException {
    ByteBuffer both = ByteBuffer.allocate(2 * SECOND_COPY);
    device.read(both, 0);
    Label first = decode(both.slice(0, SECOND_COPY));
    Label second = decode(both.slice(SECOND_COPY, SECOND_COPY));
    return first == null || (second != null && second.serial > first.serial) ? second : first;
  }

  /** Returns the label that follows this one. */
  public Label next(Head newHead) {
    return new Label(tierId, originId, geometry, opens, bootId, serial + 1, newHead);
  }

  /** Returns this label as a new opening of the device continues it. */
  public Label reopened(long newOriginId, long newBootId) {
    return new Label(tierId, newOriginId, geometry, opens + 1, newBootId, serial, head);
  }

  /** Writes both copies, and does not force them. */
  public void write(Device device) throws IOException {
    ByteBuffer out = ByteBuffer.allocate(2 * SECOND_COPY);
    out.put(MAGIC).putInt(VERSION).putLong(tierId).putLong(originId);
    out.putLong(geometry.deviceBytes()).putInt(geometry.blockBytes());
    out.putLong(opens).putLong(bootId).putLong(serial);
    out.put((byte) head.half).putLong(head.salt).putLong(head.forcedBytes);
    Bytes.putText(out, head.policy);
    out.putInt(CHECKSUM_AT, Bytes.checksum(out.slice(0, CHECKSUM_AT)));
    out.put(SECOND_COPY, out, 0, SECOND_COPY);
    device.writeBuffered(out.clear(), 0);
  }

  private static @Nullable Label decode(ByteBuffer in) throws IOException {
    byte[] magic = new byte[MAGIC.length];
    in.get(magic);
    if (!Arrays.equals(magic, MAGIC)
        || in.getInt(CHECKSUM_AT) != Bytes.checksum(in.slice(0, CHECKSUM_AT))) {
      return null;
    }
    int version = in.getInt();
    if (version != VERSION) {
      throw new UnknownFormatException(version);
    }
    var label =
        new Label(
            in.getLong(),
            in.getLong(),
            new Geometry(in.getLong(), in.getInt()),
            in.getLong(),
            in.getLong(),
            in.getLong(),
            new Head(in.get() & 1, in.getLong(), in.getLong(), Bytes.getText(in)));
    return label.geometry.isUsable() ? label : null;
  }

  /** A label is intact, but not of this version. */
  public static final class UnknownFormatException extends IOException {
    private static final long serialVersionUID = 1L;

    UnknownFormatException(int version) {
      super("it is a tier of format " + version + ", and this arcstore reads format " + VERSION);
    }
  }
}
