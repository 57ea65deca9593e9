package io.arcstore.tier.internal.format;

import io.arcstore.vdev.internal.IoClass;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.format.Checksums;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * The checksum of one sector of an origin file. Where the file's times prove nothing, it tells the
 * tier's own interrupted writes from another program's. Past the end of the file a sector is zeros.
 *
 * @param position negative for none
 * @param before the sector's checksum
 * @param after its checksum once the flush under way has reached it
 */
public record SectorFingerprint(long position, int before, int after) {
  public static final int BYTES = 512;
  public static final SectorFingerprint NONE = new SectorFingerprint(-1, 0, 0);

  /** Returns the checksum of a file's sector at {@code position}. */
  public static int sample(OriginFile file, long position, IoClass ioClass) throws IOException {
    ByteBuffer sector = ByteBuffer.allocate(BYTES);
    file.read(sector, position, ioClass);
    return Checksums.crc32c(sector.clear());
  }

  public boolean exists() {
    return position >= 0;
  }

  public boolean overlaps(long from, long to) {
    return exists() && position < to && from < position + BYTES;
  }

  public boolean allows(int checksum) {
    return checksum == before || checksum == after;
  }
}
