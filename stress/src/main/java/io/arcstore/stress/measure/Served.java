package io.arcstore.stress.measure;

/** What served an operation. A read that needed several tiers counts for the slowest. */
public enum Served {
  RAM("RAM"),
  L2ARC("L2ARC"),
  ORIGIN("origin"),
  WRITE("writes");

  private final String label;

  Served(String label) {
    this.label = label;
  }

  /** Returns the name as reports print it. */
  public String label() {
    return label;
  }
}
