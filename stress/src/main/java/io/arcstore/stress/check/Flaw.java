package io.arcstore.stress.check;

import java.util.Locale;

/** The kinds of finding that fail a run. */
public enum Flaw {
  /** Bytes that nobody wrote. */
  CORRUPT,
  /** An intact copy that a later write had replaced before the read began. */
  STALE,
  /** Parts of several versions of one block. */
  TORN,
  /** An intact block that belongs at another address. */
  MISPLACED,
  /** An acknowledged write that is not on the disk. */
  LOST,
  /** An exception or a hang that no injected fault explains. */
  ERROR;

  /** Returns the name as reports print it. */
  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }
}
