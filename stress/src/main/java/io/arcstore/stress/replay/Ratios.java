package io.arcstore.stress.replay;

/** Shares as they are reported. */
final class Ratios {
  private Ratios() {}

  /** Returns the share to a hundredth of a point, or NaN if the whole is nothing. */
  static double of(long part, long whole) {
    return Math.rint(1e4 * part / whole) / 1e4;
  }
}
