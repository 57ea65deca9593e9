package io.arcstore.arc.internal.table;

import io.arcstore.arc.internal.memory.Region;
import java.io.IOException;

/**
 * Remembers lately added keys by 16-bit fingerprints, off the heap. A key hashes to one 64-bit
 * word, which holds its newest few entries; the oldest falls off, and that is all the ageing there
 * is. A wrong match is possible, and harmless to its users. Not thread-safe.
 */
public final class KeyHistory implements AutoCloseable {
  /** What {@link #find} returns for a key that is not there. */
  public static final int ABSENT = -1;

  private static final int FINGERPRINT_MASK = 0xFFFF;
  private static final int STEP_BYTES = 4096;

  private final Region table = new Region();
  private final int entryBits;

  /** How many words are in use. */
  private int words;

  /** Creates an empty history, whose words hold two entries with 16-bit values or four without. */
  public KeyHistory(boolean withValues) {
    entryBits = withValues ? 32 : 16;
  }

  /** Scrambles a key. */
  public static long hash(long key) {
    long hash = (key ^ key >>> 32) * 0x9E3779B97F4A7C15L;
    hash = (hash ^ hash >>> 29) * 0xD6E8FEB86659FD93L;
    return hash ^ hash >>> 32;
  }

  /** Returns the value of a key's entry, or {@link #ABSENT}. */
  public int find(long key) {
    return lookUp(hash(key), false);
  }

  /** Removes a key's entry, and returns as {@link #find} does. */
  public int take(long key) {
    return lookUp(hash(key), true);
  }

  /** Makes a key the newest entry of its word, with the low 16 bits of {@code value}. */
  public void add(long key, int value) {
    if (words > 0) {
      long hash = hash(key);
      lookUp(hash, true);
      long entry = (entryBits == 32 ? (value & 0xFFFFL) << 16 : 0) | fingerprint(hash);
      table.putLong(offsetOf(hash), table.getLong(offsetOf(hash)) << entryBits | entry);
    }
  }

  public long bytes() {
    return table.residentBytes();
  }

  /** Returns how much {@link #bytes} would grow with a step towards so many words. */
  public long growthTowards(long wanted) {
    return table.growthTo(nextBytes(wanted));
  }

  /**
   * Takes a step towards about so many words. A change in the words in use loses what is
   * remembered, so they follow the memory only when they are a quarter off.
   */
  public void stepTowards(long wanted) throws IOException {
    table.growTo(nextBytes(wanted));
    long possible = Math.min(Math.min(wanted, Integer.MAX_VALUE), table.usableBytes() / Long.BYTES);
    if (possible > words + words / 4L) {
      words = (int) possible;
    } else if (isOversizedFor(wanted)) {
      words = (int) Math.max(1, possible);
      table.shrinkTo((long) words * Long.BYTES);
    }
  }

  /** Returns whether {@link #stepTowards} has nothing to do. */
  public boolean isAbout(long wanted) {
    return wanted <= words + words / 4L && !isOversizedFor(wanted);
  }

  @Override
  public void close() {
    words = 0;
    table.close();
  }

  private boolean isOversizedFor(long wanted) {
    return wanted < words - words / 4 - STEP_BYTES / Long.BYTES;
  }

  private long nextBytes(long wanted) {
    return Math.min(
        wanted * Long.BYTES, table.usableBytes() + Math.max(STEP_BYTES, table.usableBytes() / 32));
  }

  private int lookUp(long hash, boolean remove) {
    long word = words == 0 ? 0 : table.getLong(offsetOf(hash));
    for (int shift = 0; shift < Long.SIZE; shift += entryBits) {
      if (((word >>> shift) & FINGERPRINT_MASK) == fingerprint(hash)) {
        if (remove) {
          long newer = word & ((1L << shift) - 1);
          table.putLong(offsetOf(hash), ((word >>> shift >>> entryBits) << shift) | newer);
        }
        return entryBits == 32 ? (int) (word >>> shift >>> 16) & 0xFFFF : 0;
      }
    }
    return ABSENT;
  }

  private long offsetOf(long hash) {
    return (((hash >>> 32) * words) >>> 32) * Long.BYTES;
  }

  private static long fingerprint(long hash) {
    return Math.max(1, hash & FINGERPRINT_MASK);
  }
}
