package io.arcstore.stress.setup;

import java.util.Locale;

/** The caches that a run has: a baseline, or more and more of the hierarchy. */
public enum CacheSetup {
  NO_CACHE("no cache"),
  PAGE_CACHE("page cache (model)"),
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
