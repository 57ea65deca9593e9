package io.arcstore.vdev.internal.format;

import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** The checksum of everything on a device. */
public final class Checksums {
  private Checksums() {}

  /**
   * Returns the CRC-32C of the remaining bytes of all parts in turn, and leaves them remaining. A
   * journal gives a salt as the first part, so that leftovers of an older journal do not check.
   */
  public static int crc32c(ByteBuffer... parts) {
    var crc = new CRC32C();
    for (ByteBuffer part : parts) {
      crc.update(part.duplicate());
    }
    return (int) crc.getValue();
  }
}
