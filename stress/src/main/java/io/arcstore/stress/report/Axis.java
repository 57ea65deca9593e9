package io.arcstore.stress.report;

import io.arcstore.stress.measure.Units;
import java.util.ArrayList;
import java.util.List;
import java.util.function.DoubleFunction;

/** A scale of a chart, with round values at which to label it. */
record Axis(
    double low,
    double high,
    boolean logarithmic,
    List<Double> ticks,
    DoubleFunction<String> label) {

  /** From zero to a round value at or above {@code most}. */
  static Axis upTo(double most, DoubleFunction<String> label) {
    double step = roundStep(Math.max(1, most) / 4);
    return stepped(step, Math.ceil(Math.max(1, most) / step) * step, label);
  }

  /** From zero to exactly {@code end}. */
  static Axis ending(double end, double leastStep, DoubleFunction<String> label) {
    return stepped(Math.max(leastStep, roundStep(end / 6)), Math.max(end, leastStep), label);
  }

  /** From zero, in steps that are powers of two. */
  static Axis ofBytes(double most) {
    double top = Math.max(most, 1 << 20);
    double step = Math.pow(2, Math.ceil(Math.log(top / 5) / Math.log(2)));
    return stepped(step, Math.ceil(top / step) * step, Units::bytes);
  }

  static Axis ofShares() {
    return stepped(0.25, 1, share -> Math.round(100 * share) + "%");
  }

  /** Over whole powers of ten. */
  static Axis ofDecades(double least, double most, DoubleFunction<String> label) {
    int first = (int) Math.floor(Math.log10(Math.max(1, least)));
    int last = Math.max(first + 1, (int) Math.ceil(Math.log10(Math.max(1, most))));
    List<Double> ticks = new ArrayList<>();
    for (int power = first; power <= last; power++) {
      ticks.add(Math.pow(10, power));
    }
    return new Axis(Math.pow(10, first), Math.pow(10, last), true, ticks, label);
  }

  /** Returns how far along the axis a value lies, from 0 to 1. */
  double place(double value) {
    double within = Math.max(low, Math.min(high, value));
    return logarithmic
        ? Math.log(within / low) / Math.log(high / low)
        : (within - low) / (high - low);
  }

  private static Axis stepped(double step, double high, DoubleFunction<String> label) {
    List<Double> ticks = new ArrayList<>();
    for (int i = 0; i * step <= high * 1.000001; i++) {
      ticks.add(i * step);
    }
    return new Axis(0, high, false, ticks, label);
  }

  private static double roundStep(double least) {
    double power = Math.pow(10, Math.floor(Math.log10(Math.max(least, 1e-9))));
    double digit = least / power;
    return power * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
  }
}
