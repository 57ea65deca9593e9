package io.arcstore.stress.measure;

import java.math.BigDecimal;
import java.math.MathContext;
import java.util.Locale;

/** Figures for people to read. One that does not exist is a dash. */
public final class Units {
  private Units() {}

  public static String count(double value) {
    return Double.isFinite(value) ? String.format(Locale.ROOT, "%,d", Math.round(value)) : "-";
  }

  public static String percent(double share) {
    return Double.isFinite(share) ? String.format(Locale.ROOT, "%.1f%%", 100 * share) : "-";
  }

  public static String bytes(double value) {
    return scaled(value, 1024, " B", " KiB", " MiB", " GiB", " TiB");
  }

  public static String nanos(double value) {
    return scaled(value, 1000, " ns", " us", " ms", " s");
  }

  public static String duration(double seconds) {
    return seconds < 120 ? nanos(seconds * 1e9) : count(seconds / 60) + " min";
  }

  /** Returns a count in at most three digits, such as {@code 1.5M}. */
  public static String brief(double value) {
    return scaled(value, 1000, "", "k", "M", "G");
  }

  private static String scaled(double value, int step, String... units) {
    if (!Double.isFinite(value)) {
      return "-";
    }
    int unit = 0;
    double scaled = value;
    for (; scaled >= step - 0.5 && unit < units.length - 1; unit++) {
      scaled /= step;
    }
    MathContext digits = new MathContext(scaled < 1000 ? 3 : 4);
    return new BigDecimal(scaled, digits).stripTrailingZeros().toPlainString() + units[unit];
  }
}
