package io.arcstore.tunables.internal;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.MathContext;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Sizes as people write them: 4096, 0x1000, 4k, 1.5 GiB. Every suffix is binary. */
public final class Sizes {
  private static final String SUFFIXES = "KMGTPE";
  private static final Pattern NUMBER =
      Pattern.compile(
          "\\+?(?:0X(?<hex>[0-9A-F]{1,32}+)|(?<decimal>[0-9]{1,40}+(?:\\.[0-9]{1,40})?|\\.[0-9]{1,40}))"
              + "\\h*(?<suffix>(?<power>[KMGTPE])(?:I?B|I)?|B|BYTES)?");

  private Sizes() {}

  /**
   * Returns the bytes that {@code text} stands for.
   *
   * @throws IllegalArgumentException naming {@code key} and {@code text}
   */
  public static long parse(String key, String text) {
    try {
      return number(text.strip(), true);
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(
          "%s=%s: %s; allowed: a size such as 4096, 512M or 1.5G"
              .formatted(key, Assignment.printable(text), e.getMessage()),
          e);
    }
  }

  /** Returns a size for people to read: exact if that is short, otherwise to three digits. */
  public static String format(long bytes) {
    BigDecimal value = BigDecimal.valueOf(bytes);
    var step = BigDecimal.valueOf(1024);
    int power = 0;
    for (; value.abs().compareTo(step) >= 0; power++) {
      value = value.divide(step);
    }
    int digits = Math.max(3, value.precision() - value.scale());
    String number = value.round(new MathContext(digits)).stripTrailingZeros().toPlainString();
    return power == 0 ? number : number + SUFFIXES.charAt(power - 1);
  }

  /** Returns the shortest text that parses back to exactly {@code bytes}. */
  public static String formatExactly(long bytes) {
    String brief = format(bytes);
    return bytes >= 0 && bytes < 1L << 62 && number(brief, true) == bytes
        ? brief
        : Long.toString(bytes);
  }

  /** Parses a whole number. A refusal's message is the bare reason. */
  static long number(String text, boolean isSize) {
    Matcher parts = NUMBER.matcher(text.toUpperCase(Locale.ROOT));
    if (!parts.matches()) {
      throw new IllegalArgumentException(whyNotANumber(text));
    }
    if (!isSize && parts.group("suffix") != null) {
      throw new IllegalArgumentException("it is not a size, so it takes no suffix");
    }
    String decimal = parts.group("decimal");
    BigDecimal value =
        decimal == null
            ? new BigDecimal(new BigInteger(parts.group("hex"), 16))
            : new BigDecimal(decimal);
    if (decimal != null && decimal.matches("0+[1-7][0-7]+")) {
      throw new IllegalArgumentException("a leading zero may mean octal, so leave it out");
    }
    String power = parts.group("power");
    if (power != null) {
      value = value.multiply(BigDecimal.valueOf(1L << (10 * (SUFFIXES.indexOf(power) + 1))));
    } else if (decimal != null && decimal.matches("[1-9][0-9]{0,2}\\.000")) {
      throw new IllegalArgumentException("the point may group thousands, so leave it out");
    } else if (value.stripTrailingZeros().scale() > 0) {
      throw new IllegalArgumentException("it is not a whole number");
    }
    BigInteger whole = value.toBigInteger();
    if (whole.bitLength() >= Long.SIZE) {
      throw new IllegalArgumentException("it is too large");
    }
    if (whole.signum() == 0 && value.signum() != 0) {
      throw new IllegalArgumentException("it is less than a byte");
    }
    return whole.longValue();
  }

  private static String whyNotANumber(String text) {
    if (text.isEmpty()) {
      return "it has no value";
    }
    if (text.contains("$") || text.contains("`")) {
      return "shell text is never evaluated";
    }
    return text.startsWith("-") ? "it is negative" : "it is not a number";
  }
}
