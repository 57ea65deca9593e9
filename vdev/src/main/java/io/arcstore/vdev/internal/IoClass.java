package io.arcstore.vdev.internal;

/** How urgent a request to the origin is. The origin's queue orders requests by it. */
public enum IoClass {
  /** A user's thread waits for it. */
  DEMAND,
  /** A user is expected to want it soon. */
  READ_AHEAD,
  /** Nobody waits for it: verifying or filling a cache device, or flushing the tier. */
  BACKGROUND
}
