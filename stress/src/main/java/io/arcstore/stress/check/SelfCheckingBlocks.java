package io.arcstore.stress.check;

import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import net.openhft.chronicle.bytes.BytesStore;

/**
 * A buffer of blocks that describe themselves. For one thread.
 *
 * <p>A block is 64-bit words: checksum, address, version, then a payload in which every word is a
 * function of all of seed, address, position and version, and can be solved for the version. The
 * checksum decides the common case quickly; the payload tells a torn block from a corrupt one.
 */
public final class SelfCheckingBlocks {
  private static final int CHECKSUM = 0;
  private static final int ADDRESS = 8;
  private static final int VERSION = 16;
  private static final int PAYLOAD = 24;
  private static final long MULTIPLIER = 0x9E3779B97F4A7C15L;

  /** The inverse of {@link #MULTIPLIER}, modulo 2^64. */
  private static final long INVERSE = 0xF1DE83E19937733DL;

  private final int blockBytes;
  private final long seed;
  private final byte[] array;
  private final ByteBuffer buffer;
  private final BytesStore<?, byte[]> words;
  private final CRC32C crc = new CRC32C();

  public SelfCheckingBlocks(int blockBytes, int count, long seed) {
    this.blockBytes = blockBytes;
    this.seed = seed;
    array = new byte[blockBytes * count];
    buffer = ByteBuffer.wrap(array);
    words = BytesStore.wrap(array);
  }

  public byte[] array() {
    return array;
  }

  /** Returns a view of the first {@code count} blocks, valid until the next call. */
  public ByteBuffer buffer(int count) {
    return buffer.clear().limit(count * blockBytes);
  }

  /** Fills a slot with one version of the block at {@code address}. */
  public void fill(int slot, int address, int version) {
    long start = (long) slot * blockBytes;
    words.writeLong(start + ADDRESS, (long) address);
    words.writeLong(start + VERSION, (long) version);
    for (int at = PAYLOAD; at < blockBytes; at += Long.BYTES) {
      words.writeLong(start + at, noise(address, at) + version * MULTIPLIER);
    }
    words.writeLong(start + CHECKSUM, checksum(slot));
  }

  /** Makes the first slots invalid, so that a read which fails to fill them is caught. */
  public void invalidate(int count) {
    for (int slot = 0; slot < count; slot++) {
      words.writeLong((long) slot * blockBytes + ADDRESS, -1L);
    }
  }

  boolean isIntact(int slot) {
    return word(slot, CHECKSUM) == checksum(slot);
  }

  long address(int slot) {
    return word(slot, ADDRESS);
  }

  long version(int slot) {
    return word(slot, VERSION);
  }

  /**
   * Returns the oldest version in a slot that is pieced together from several versions of the block
   * at {@code address}, none after {@code newest}; or -1 if it is anything else.
   */
  long oldestTornVersion(int slot, int address, int newest) {
    long oldest = Long.MAX_VALUE;
    long previous = -1;
    int boundaries = 0;
    int foreignWords = 0;
    for (int at = PAYLOAD; at < blockBytes; at += Long.BYTES) {
      long version = (word(slot, at) - noise(address, at)) * INVERSE;
      if (version < 0 || version > newest) {
        foreignWords++;
      } else {
        boundaries += previous >= 0 && version != previous ? 1 : 0;
        oldest = Math.min(oldest, version);
        previous = version;
      }
    }
    // The boundary between two versions may lie inside a word, which then matches neither.
    return boundaries > 0 && foreignWords <= boundaries ? oldest : -1;
  }

  private long word(int slot, int at) {
    return words.readLong((long) slot * blockBytes + at);
  }

  private long checksum(int slot) {
    crc.reset();
    crc.update(array, slot * blockBytes + ADDRESS, blockBytes - ADDRESS);
    return crc.getValue() ^ (seed * MULTIPLIER);
  }

  /** In every other run of 64 blocks the second halves repeat, so some records compress. */
  private long noise(int address, int at) {
    boolean repeats = (address & 64) != 0 && at >= blockBytes / 2;
    long bits = (seed + ((long) address << 20) + (repeats ? at & 24 : at)) * MULTIPLIER;
    bits = (bits ^ (bits >>> 32)) * INVERSE;
    return bits ^ (bits >>> 29);
  }
}
