package io.arcstore.l2arc.internal.format;

import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The root of everything on a device. There are two, written in turn; the one with the higher
 * checkpoint counts, and its ledger is the one on the same side.
 *
 * @param pool the origin that the device was last used with
 * @param salt a random number that goes into each checksum of the ledger, so that no record of
 *     another checkpoint can pass for one of this
 * @param boot the boot in which the ledger was written
 */
public record Label(int version, long size, long pool, long checkpoint, long salt, long boot) {
  public static final int VERSION = 1;

  /** "ARCSL2AR" in ASCII. */
  private static final long MAGIC = 0x415243534C324152L;

  /** One sector, whose last four bytes are the checksum in every version. */
  private static final int BYTES = 512;

  /**
   * What a device's two labels say.
   *
   * @param ours whether either is marked as ours, even if it is damaged
   * @param valid how many are intact
   */
  public record Pair(@Nullable Label newest, boolean ours, int valid) {}

  public static Pair read(Vdev device) throws IOException {
    ByteBuffer area = ByteBuffer.allocate(Geometry.LABEL_AREA);
    device.read(area, 0);
    area.clear();
    Label newest = null;
    boolean ours = false;
    int valid = 0;
    for (int side = 0; side < 2; side++) {
      ByteBuffer sector = area.slice((int) Geometry.labelOffset(side), BYTES);
      if (sector.getLong() != MAGIC) {
        continue;
      }
      ours = true;
      var label =
          new Label(
              sector.getInt(),
              sector.getLong(),
              sector.getLong(),
              sector.getLong(),
              sector.getLong(),
              sector.getLong());
      if (sector.getInt(BYTES - Integer.BYTES) == checksum(sector) && label.isSane(side)) {
        valid++;
        newest = newest == null || label.checkpoint > newest.checkpoint ? label : newest;
      }
    }
    return new Pair(newest, ours, valid);
  }

  public ByteBuffer encode() {
    ByteBuffer sector = ByteBuffer.allocate(BYTES);
    sector.putLong(MAGIC).putInt(version).putLong(size).putLong(pool);
    sector.putLong(checkpoint).putLong(salt).putLong(boot);
    return sector.putInt(BYTES - Integer.BYTES, checksum(sector)).clear();
  }

  private boolean isSane(int side) {
    return version != VERSION
        || (size >= Geometry.MIN_SIZE && Records.isCount(checkpoint) && (checkpoint & 1) == side);
  }

  private static int checksum(ByteBuffer sector) {
    var crc = new CRC32C();
    crc.update(sector.slice(0, BYTES - Integer.BYTES));
    return (int) crc.getValue();
  }
}
