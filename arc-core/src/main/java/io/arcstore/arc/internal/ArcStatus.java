package io.arcstore.arc.internal;

/**
 * The state of the ARC that the feed and the prefetcher steer by.
 *
 * @param capacity the bytes of blocks that fit once it has grown as far as it may
 * @param budget what the L2ARC's index takes its share of: {@code zfs_arc_max}, or the present
 *     target while the host keeps it from growing
 * @param warm whether eviction has begun
 * @param memoryShort whether the host has lately run short of memory
 */
public record ArcStatus(long capacity, long budget, boolean warm, boolean memoryShort) {
  ArcStatus plus(ArcStatus other) {
    return new ArcStatus(
        capacity + other.capacity,
        budget + other.budget,
        warm || other.warm,
        memoryShort || other.memoryShort);
  }
}
