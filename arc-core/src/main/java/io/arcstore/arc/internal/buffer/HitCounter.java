package io.arcstore.arc.internal.buffer;

import java.util.concurrent.atomic.LongAdder;

/**
 * Counts the hits of one of the ARC's users, such as a file. Read it after {@code
 * Arc.updateHitCounters}.
 */
public final class HitCounter extends LongAdder {
  private static final long serialVersionUID = 1L;
}
