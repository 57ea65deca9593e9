package io.arcstore.bench.kit;

import java.math.BigDecimal;
import java.math.MathContext;
import org.jspecify.annotations.Nullable;

/**
 * One line of the table: arcstore's value and a peer's from the same run, and a goal for the first
 * divided by the second. A line with no goal is there to explain another.
 */
public record Figure(
    String work, String unit, double ours, String peer, double theirs, @Nullable Goal goal) {
  /** The table's first two lines. */
  public static final String HEADING =
      """
      | Row | Work | arcstore | Beside | Ratio | Goal | Result |
      |---|---|--:|---|--:|---|---|
      """;

  /** Returns the line for something that has no figure. */
  public static String unmeasured(String row, String work, String why) {
    return line(row, work, "", "", "", "", why);
  }

  String toMarkdown(String row) {
    double ratio = ours / theirs;
    String value = round(ours) + " " + unit;
    String beside = peer + ": " + round(theirs) + " " + unit;
    if (goal == null) {
      return line(row, work, value, beside, round(ratio), "", "");
    }
    return line(
        row,
        work,
        value,
        beside,
        // Three digits can make a narrow loss look like a tie.
        round(ratio).equals(round(goal.ratio())) ? round(ratio, 5) : round(ratio),
        (goal.ceiling() ? "at most " : "at least ") + round(goal.ratio()),
        goal.isMetBy(ratio) ? "met" : "**lost**");
  }

  private static String line(String... cells) {
    return "| " + String.join(" | ", cells) + " |";
  }

  private static String round(double value) {
    return round(value, 3);
  }

  private static String round(double value, int digits) {
    if (!Double.isFinite(value)) {
      return "n/a";
    }
    var rounded = BigDecimal.valueOf(value).round(new MathContext(digits));
    return Math.abs(value) < 0.0005 ? "0" : rounded.stripTrailingZeros().toPlainString();
  }

  /** A bound on a ratio. */
  public record Goal(boolean ceiling, double ratio) {
    public static Goal atLeast(double ratio) {
      return new Goal(false, ratio);
    }

    public static Goal atMost(double ratio) {
      return new Goal(true, ratio);
    }

    boolean isMetBy(double measured) {
      return Double.isFinite(measured) && (ceiling ? measured <= ratio : measured >= ratio);
    }
  }
}
