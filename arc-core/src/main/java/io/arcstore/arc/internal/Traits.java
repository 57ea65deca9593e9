package io.arcstore.arc.internal;

/** What the caller knows about blocks that it brings to the ARC, as bits to be combined. */
public final class Traits {
  /** Ordinary data that was asked for. */
  public static final int NONE = 0;

  public static final int METADATA = 1;

  /** Read ahead: the first use is still to come. */
  public static final int PREFETCHED = 2;

  /** Read from the L2ARC, which so needs no copy. */
  public static final int ON_L2 = 4;

  /** Not to be kept. */
  public static final int UNCACHED = 8;

  /** On MFU. Only reported, never given. */
  public static final int FREQUENT = 16;

  private Traits() {}

  public static boolean has(int traits, int trait) {
    return (traits & trait) != 0;
  }
}
