package io.arcstore.arc;

import java.io.IOException;

/**
 * A pin or an edit found no room within {@code arc_throttle_timeout_ms}, because what the cache
 * holds is pinned. The message says how much is, and under {@code arc_track_pins} the suppressed
 * exceptions say where the oldest pins were taken.
 */
public final class CacheFullException extends IOException {
  private static final long serialVersionUID = 1L;

  /** Creates the exception with its message. */
  public CacheFullException(String message) {
    super(message);
  }
}
