package io.arcstore.l2arc.internal.format;

import io.arcstore.vdev.internal.Vdev;
import io.arcstore.vdev.internal.format.LabelPair;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * The root of everything on a device. There are two, written in turn; the one with the higher
 * checkpoint counts, and its journal is the one on the same side.
 *
 * @param origin the id of the origin that the device was last used with
 * @param salt a random number that goes into each checksum of the journal, so that no record of
 *     another checkpoint can pass for one of this
 */
public record L2Label(int version, long size, long origin, long checkpoint, long salt) {
  /** The format that is written. Format 1 is read too, and the first checkpoint replaces it. */
  public static final int VERSION = 2;

  /** "ARCSL2AR" in ASCII. */
  private static final long MAGIC = 0x415243534C324152L;

  private static final LabelPair PAIR = new LabelPair(MAGIC, L2Layout.LABEL_SPACING);

  public static LabelPair.Found<L2Label> read(Vdev device) throws IOException {
    return PAIR.read(
        device,
        (in, side) -> {
          var label =
              new L2Label(in.getInt(), in.getLong(), in.getLong(), in.getLong(), in.getLong());
          return label.isSane(side) ? label : null;
        },
        L2Label::checkpoint);
  }

  /** Returns whether a number is one that counting up could have reached, with room to go on. */
  public static boolean isCount(long value) {
    return value >= 0 && value < 1L << 62;
  }

  /** Returns whether this release can read the device. */
  public boolean isKnownVersion() {
    return version >= 1 && version <= VERSION;
  }

  public ByteBuffer encode() {
    return PAIR.encode(
        out -> out.putInt(version).putLong(size).putLong(origin).putLong(checkpoint).putLong(salt));
  }

  private boolean isSane(int side) {
    return !isKnownVersion()
        || (size >= L2Layout.MIN_SIZE && isCount(checkpoint) && (checkpoint & 1) == side);
  }
}
