package io.arcstore.l2arc.internal.format;

import io.arcstore.vdev.internal.FileId;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/**
 * A block as it is stored: its bytes, or a length and their LZ4 form, with zeros to the end of the
 * sector. The checksum is kept in its {@link LogEntry}, so that a 4 KiB block is one 4 KiB read,
 * and so that an intact older block in the same place cannot pass.
 */
public final class BlockCodec {
  private static final byte[] ZEROS = new byte[LogEntry.SECTOR];

  private final Lz4 lz4 = new Lz4();
  private byte[] packed = {};

  /** Returns the stored form of a block in a heap buffer, good until the next call. */
  public ByteBuffer encode(ByteBuffer block, boolean compress) {
    int length = block.remaining();
    long sectors = L2Layout.roundUp(length, LogEntry.SECTOR);
    if (!compress || sectors == LogEntry.SECTOR) {
      return block;
    }
    int bound = Lz4.maxCompressedLength(length);
    if (packed.length < bound + Integer.BYTES) {
      packed = new byte[bound + Integer.BYTES];
    }
    int offset = block.arrayOffset() + block.position();
    int size = lz4.compress(block.array(), offset, length, packed, Integer.BYTES);
    if (L2Layout.roundUp(Integer.BYTES + (long) size, LogEntry.SECTOR) > sectors - sectors / 8) {
      return block;
    }
    return ByteBuffer.wrap(packed, 0, Integer.BYTES + size).putInt(0, size);
  }

  /** Adds zeros up to the next multiple of {@code unit}. */
  public static void pad(ByteBuffer out, int unit) {
    while (out.position() % unit != 0) {
      out.put(ZEROS, 0, LogEntry.SECTOR - out.position() % LogEntry.SECTOR);
    }
  }

  /** Returns the checksum of a block's stored sectors, its identity and its length. */
  public static int checksum(FileId file, long block, int shape, ByteBuffer stored) {
    var crc = new CRC32C();
    ByteBuffer identity = ByteBuffer.allocate(3 * Long.BYTES + Integer.BYTES);
    identity.putLong(file.volume()).putLong(file.inode()).putLong(block);
    crc.update(identity.putInt(LogEntry.logicalBytes(shape)).array());
    crc.update(stored.duplicate());
    return (int) crc.getValue();
  }

  /** Fills what remains of {@code target}, or returns false if the block is of another length. */
  public static boolean decode(ByteBuffer stored, int shape, ByteBuffer target) {
    int length = target.remaining();
    if (L2Layout.roundUp(length, LogEntry.SECTOR) != LogEntry.logicalBytes(shape)) {
      return false;
    }
    int at = stored.position();
    if (!LogEntry.isCompressed(shape)) {
      target.put(target.position(), stored, at, length);
      return true;
    }
    int size = stored.getInt(at);
    return size > 0
        && size <= stored.remaining() - Integer.BYTES
        && Lz4.decompress(stored, at + Integer.BYTES, size, target);
  }
}
