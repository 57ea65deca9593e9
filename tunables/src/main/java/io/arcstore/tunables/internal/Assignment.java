package io.arcstore.tunables.internal;

import java.math.BigDecimal;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * A key and a value as someone wrote them, not checked yet.
 *
 * @param items the parts of the value, if the caller gave a collection or a path; or else empty
 * @param where a file and line, or another source; empty if the caller gave it
 * @param sharedSource whether others read the same source, so that a strange key is no error
 */
record Assignment(
    String key, String value, List<String> items, String where, boolean sharedSource) {
  private static final int MAX_SHOWN = 200;

  Assignment(String key, String value, String where, boolean sharedSource) {
    this(key, value, List.of(), where, sharedSource);
  }

  /** Returns what a caller put in a map. */
  static Assignment given(@Nullable String key, @Nullable Object value) {
    if (key == null || value == null) {
      throw new IllegalArgumentException(key + "=" + value + ": a setting cannot be null");
    }
    List<String> items = List.of();
    if (value instanceof Collection<?> collection) {
      items = collection.stream().map(item -> text(key, item)).toList();
    } else if (value instanceof Path || value instanceof java.io.File) {
      items = List.of(value.toString());
    }
    return new Assignment(key.strip(), text(key, value), items, "", false);
  }

  boolean isAscii() {
    return (key + value).chars().allMatch(c -> c < 0x80);
  }

  private static String text(String key, @Nullable Object value) {
    if (value instanceof Collection<?> items) {
      return items.stream().map(item -> text(key, item)).collect(Collectors.joining(","));
    }
    if (value instanceof Number number && Double.isFinite(number.doubleValue())) {
      return new BigDecimal(number.toString()).stripTrailingZeros().toPlainString();
    }
    if (value instanceof Path || value instanceof java.io.File) {
      return value.toString();
    }
    if (value instanceof CharSequence || value instanceof Boolean || value instanceof Number) {
      return value.toString().strip();
    }
    throw new IllegalArgumentException(
        "%s=%s: a value is a string, a number, a boolean or a path".formatted(key, value));
  }

  /** Returns a message about this assignment that names its place, key and value. */
  String about(String remark) {
    return (where.isEmpty() ? "" : where + ": ")
        + "%s=%s: %s".formatted(printable(key), printable(value), remark);
  }

  IllegalArgumentException refusal(String reason) {
    return new IllegalArgumentException(about(reason));
  }

  /** Keeps a message to one short line, whatever a file held. */
  static String printable(String text) {
    String shown = text.length() > MAX_SHOWN ? text.substring(0, MAX_SHOWN) + "..." : text;
    return shown.replaceAll("[\\p{Cc}\\p{Cf}\\p{Zl}\\p{Zp}]", "?");
  }
}
