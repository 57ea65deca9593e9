package io.arcstore.arc.internal.access;

import io.arcstore.arc.internal.table.BlockFlags;
import java.nio.ByteBuffer;
import java.util.BitSet;

/**
 * The right to bring in a run of adjacent blocks. The first and the last were missing when it was
 * taken. Others who miss on any of them wait for it.
 */
public final class LoadClaim extends Claim {
  /** No blocks. It is never changed. */
  public static final BitSet NONE = new BitSet(0);

  private final BitSet resident;

  LoadClaim(Claims claims, BlockWriter writer, long first, long last, BitSet resident) {
    super(claims, writer, first, last);
    this.resident = resident;
  }

  /** Returns how many blocks the run has. */
  public int blocks() {
    return (int) (last - first + 1);
  }

  /** Returns whether the block at this index of the run was in RAM when the claim was taken. */
  public boolean wasResident(int index) {
    return resident.get(index);
  }

  /** Returns how many of the first {@code count} blocks were missing. */
  public int countMissing(int count) {
    return resident.isEmpty() ? count : count - resident.get(0, count).cardinality();
  }

  /** Returns how many blocks of the run come before the first that was in RAM. */
  public int leadingMissing() {
    return resident.isEmpty() ? blocks() : Math.min(blocks(), resident.nextSetBit(0));
  }

  /** Returns whether a write to the run has begun, which ends the claim. */
  public boolean isOvertaken() {
    return ended;
  }

  /**
   * As {@link #complete(ByteBuffer, int, int, int, BitSet)}, with all of the blocks asked for or
   * none.
   */
  public boolean complete(ByteBuffer data, int blockSize, int flags) {
    return complete(
        data, blockSize, flags, BlockFlags.has(flags, BlockFlags.PREFETCHED) ? 0 : blocks(), NONE);
  }

  /**
   * Counts the misses, caches the missing blocks as far as pins leave room, and ends the claim. It
   * never waits for room.
   *
   * @param data the start of the run, from index 0 to its limit; only its last block may be short
   * @param demanded how many of those blocks were asked for; the others count as prefetched
   * @param onL2 which of them the L2ARC has, though they were not read from there
   * @return false if a write has overtaken the load, so that {@code data} may be old or torn
   */
  public boolean complete(ByteBuffer data, int blockSize, int flags, int demanded, BitSet onL2) {
    return writer.load(this, data, blockSize, flags & ~BlockFlags.PREFETCHED, demanded, onL2);
  }
}
