package io.arcstore.l2arc.internal.admission;

import io.arcstore.arc.internal.table.BlockFlags;
import java.util.function.LongPredicate;

/**
 * Decides which blocks may displace others on a full device. While a device has room, every block
 * that the feed's settings allow is written. The methods take {@link BlockFlags}, and are called
 * under the ARC's lock or the feed lock, so they must be quick and safe for many threads.
 */
public interface AdmissionPolicy extends AutoCloseable {
  /** ZFS's plain rotor, which writes every block and keeps none. */
  AdmissionPolicy ADMIT_ALL = new AdmissionPolicy() {};

  /** Returns whether it ever refuses. If so, blocks are offered only when they near eviction. */
  default boolean isSelective() {
    return false;
  }

  /** Hears that a block came into RAM, and returns whether it had been there lately. */
  default boolean loaded(long key, int bytes, int flags) {
    return false;
  }

  /** Returns whether a block that nears eviction is to be written. */
  default boolean admits(int flags) {
    return true;
  }

  /** Hears that a block which could be fed has left RAM. */
  default void evicted(long key, int bytes, int flags) {}

  /** Hears that a write is removing the copy of a block that had been read. */
  default void overwritten(long key) {}

  /** Hears that so many bytes of new blocks are about to be written. */
  default void admitted(long bytes) {}

  /** Returns how often a copy must have been read to be considered for another lap. */
  default int leastHitsForLap() {
    return Integer.MAX_VALUE;
  }

  /** Returns whether a copy that the hand is about to reach may be written again. */
  default boolean tryLap(int bytes) {
    return false;
  }

  /**
   * Follows the devices' size.
   *
   * @param blocks about how many blocks they hold when they are full, or 0 while they have room
   * @param mayHold asked whether the policy may hold so many bytes of RAM, and told of fewer
   */
  default void resize(long capacityBytes, long blocks, LongPredicate mayHold) {}

  /** Returns whether it admits everything for now, because refusing has cost misses. */
  default boolean isLifted() {
    return false;
  }

  @Override
  default void close() {}
}
