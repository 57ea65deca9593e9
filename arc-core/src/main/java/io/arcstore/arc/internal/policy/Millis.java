package io.arcstore.arc.internal.policy;

/** Times as headers hold them: milliseconds in 31 bits, which wrap every 25 days. */
public final class Millis {
  private static final int MASK = Integer.MAX_VALUE;

  /** A buffered access may be applied after a later one, but never by this much. */
  private static final int SKEW = 60_000;

  private Millis() {}

  public static int of(long nanos) {
    return (int) (nanos / 1_000_000) & MASK;
  }

  /** Returns the time from {@code earlier} to {@code later}: slightly negative if out of order. */
  public static int between(int earlier, int later) {
    return ((later - earlier + SKEW) & MASK) - SKEW;
  }
}
