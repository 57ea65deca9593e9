package io.arcstore.l2arc.internal.format;

import io.arcstore.vdev.internal.FileId;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import net.jpountz.lz4.LZ4Compressor;
import net.jpountz.lz4.LZ4Exception;
import net.jpountz.lz4.LZ4Factory;
import net.jpountz.lz4.LZ4SafeDecompressor;

/**
 * A block as it is stored: its bytes, or a length and their LZ4 form, with zeros to the end of the
 * sector. The checksum is kept in its {@link Entry}, so that a 4 KiB block is one 4 KiB read, and
 * so that an intact older block in the same place cannot pass.
 */
public final class BlockCodec {
  private static final LZ4Compressor COMPRESSOR = LZ4Factory.safeInstance().fastCompressor();
  private static final LZ4SafeDecompressor DECOMPRESSOR =
      LZ4Factory.safeInstance().safeDecompressor();
  private static final byte[] ZEROS = new byte[Entry.SECTOR];

  private byte[] packed = {};

  /** Returns the stored form of a block in a heap buffer, good until the next call. */
  public ByteBuffer encode(ByteBuffer block, boolean compress) {
    int length = block.remaining();
    long sectors = Geometry.roundUp(length, Entry.SECTOR);
    if (!compress || sectors == Entry.SECTOR) {
      return block;
    }
    int bound = COMPRESSOR.maxCompressedLength(length);
    if (packed.length < bound + Integer.BYTES) {
      packed = new byte[bound + Integer.BYTES];
    }
    int offset = block.arrayOffset() + block.position();
    int size = COMPRESSOR.compress(block.array(), offset, length, packed, Integer.BYTES, bound);
    if (Geometry.roundUp(Integer.BYTES + (long) size, Entry.SECTOR) > sectors - sectors / 8) {
      return block;
    }
    return ByteBuffer.wrap(packed, 0, Integer.BYTES + size).putInt(0, size);
  }

  /** Adds zeros up to the next multiple of {@code unit}. */
  public static void pad(ByteBuffer out, int unit) {
    while (out.position() % unit != 0) {
      out.put(ZEROS, 0, Entry.SECTOR - out.position() % Entry.SECTOR);
    }
  }

  /** Returns the checksum of a block's stored sectors, its identity and its length. */
  public static int checksum(FileId file, long block, int shape, ByteBuffer stored) {
    var crc = new CRC32C();
    ByteBuffer identity = ByteBuffer.allocate(3 * Long.BYTES + Integer.BYTES);
    identity.putLong(file.volume()).putLong(file.inode()).putLong(block);
    crc.update(identity.putInt(Entry.logicalBytes(shape)).array());
    crc.update(stored.duplicate());
    return (int) crc.getValue();
  }

  /** Fills what remains of {@code target}, or returns false if the block is of another length. */
  public static boolean decode(ByteBuffer stored, int shape, ByteBuffer target) {
    int length = target.remaining();
    if (Geometry.roundUp(length, Entry.SECTOR) != Entry.logicalBytes(shape)) {
      return false;
    }
    int at = stored.position();
    if (!Entry.isCompressed(shape)) {
      target.put(target.position(), stored, at, length);
      return true;
    }
    int size = stored.getInt(at);
    try {
      return size > 0
          && size <= stored.remaining() - Integer.BYTES
          && DECOMPRESSOR.decompress(
                  stored, at + Integer.BYTES, size, target, target.position(), length)
              == length;
    } catch (LZ4Exception malformed) {
      return false;
    }
  }
}
