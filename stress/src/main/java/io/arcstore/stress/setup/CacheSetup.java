package io.arcstore.stress.setup;

import java.util.Locale;

/** How much of the hierarchy a run has. */
public enum CacheSetup {
  NO_CACHE("no cache"),
  ARC("ARC"),
  L2ARC("ARC + L2ARC"),
  TIER("ARC + L2ARC + tier");

  private final String label;

  CacheSetup(String label) {
    this.label = label;
  }

  /** Returns the name for people. */
  public String label() {
    return label;
  }

  /** Returns the name for programs. */
  public String key() {
    return name().toLowerCase(Locale.ROOT);
  }

  public boolean hasL2arc() {
    return this == L2ARC || this == TIER;
  }
}
