package io.arcstore.arc.internal.table;

/** What the caller knows about blocks that it brings to the ARC, as bits to be combined. */
public final class BlockFlags {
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

  /** It was in RAM or on the L2ARC lately, before it came in this time. Only reported. */
  public static final int REUSED = 32;

  /** It came in by a write, and has not been read since. */
  public static final int WRITTEN = 64;

  /** It came in as part of a long read. */
  public static final int STREAMED = 128;

  private BlockFlags() {}

  public static boolean has(int flags, int flag) {
    return (flags & flag) != 0;
  }
}
