package io.arcstore.stress.report;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** A figure of lines and stacked areas, as inline SVG. Colours are classes of the style sheet. */
final class Chart {
  private static final int WIDTH = 400;
  private static final int HEIGHT = 200;
  private static final int LEFT = 56;
  private static final int RIGHT = WIDTH - 20;
  private static final int TOP = 8;
  private static final int BOTTOM = HEIGHT - 22;

  private final String title;
  private final Axis across;
  private final Axis up;
  private final StringBuilder marks = new StringBuilder();
  private final StringBuilder legend = new StringBuilder();
  private double[] stacked = new double[0];

  Chart(String title, Axis across, Axis up) {
    this.title = title;
    this.across = across;
    this.up = up;
  }

  /** Draws a line through the points whose value is a number. */
  Chart line(String name, String colour, double[] xs, double[] ys) {
    List<String> points = new ArrayList<>();
    for (int i = 0; i < xs.length; i++) {
      if (Double.isFinite(ys[i])) {
        points.add(point(xs[i], ys[i]));
      }
    }
    if (points.size() == 1) {
      // With round caps, a line of no length is a dot.
      points.add(points.get(0));
    }
    return mark("polyline", name, colour, points);
  }

  /** Draws an area on top of those drawn before it, which must have the same {@code xs}. */
  Chart area(String name, String colour, double[] xs, double[] ys) {
    stacked = stacked.length == xs.length ? stacked : new double[xs.length];
    List<String> points = new ArrayList<>();
    for (int i = xs.length - 1; i >= 0; i--) {
      points.add(point(xs[i], stacked[i]));
    }
    for (int i = 0; i < xs.length; i++) {
      stacked[i] += Double.isFinite(ys[i]) ? ys[i] : 0;
      points.add(point(xs[i], stacked[i]));
    }
    return mark("polygon", name, colour, points);
  }

  String html() {
    StringBuilder svg = new StringBuilder();
    for (double tick : up.ticks()) {
      double y = y(tick);
      svg.append(format("<path d=\"M%d %.1fH%d\"/>", LEFT, y, RIGHT));
      svg.append(text(LEFT - 6, y + 4, "end", up.label().apply(tick)));
    }
    for (double tick : across.ticks()) {
      svg.append(format("<path d=\"M%.1f %dv4\"/>", x(tick), BOTTOM));
      svg.append(text(x(tick), BOTTOM + 16, "middle", across.label().apply(tick)));
    }
    return format(
        "<figure>%s<div class=\"legend\">%s</div>"
            + "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">%s%s</svg></figure>\n",
        Html.element("figcaption", title), legend, WIDTH, HEIGHT, Html.escape(title), svg, marks);
  }

  private Chart mark(String shape, String name, String colour, List<String> points) {
    marks.append(
        format("<%s class=\"%s\" points=\"%s\"/>", shape, colour, String.join(" ", points)));
    legend.append(format("<span><i class=\"%s\"></i>%s</span>", colour, Html.escape(name)));
    return this;
  }

  private static String text(double x, double y, String anchor, String text) {
    return format(
        "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s</text>",
        x, y, anchor, Html.escape(text));
  }

  private String point(double x, double y) {
    return format("%.1f,%.1f", x(x), y(y));
  }

  private double x(double value) {
    return LEFT + (RIGHT - LEFT) * across.place(value);
  }

  private double y(double value) {
    return BOTTOM - (BOTTOM - TOP) * up.place(value);
  }

  @SuppressWarnings("AnnotateFormatMethod")
  private static String format(String pattern, Object... values) {
    return String.format(Locale.ROOT, pattern, values);
  }
}
