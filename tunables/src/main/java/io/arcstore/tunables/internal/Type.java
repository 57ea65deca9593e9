package io.arcstore.tunables.internal;

import java.math.BigDecimal;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The values that a tunable may take.
 *
 * @param parser throws {@link IllegalArgumentException} with the bare reason
 * @param exporter gives the {@link Long} or {@link String} that users see, and that parses back
 * @param itemsParser takes a list whose items may have commas in them; null if that cannot be
 */
record Type<T>(
    String unit,
    String range,
    Function<String, T> parser,
    Function<T, Object> exporter,
    @Nullable Function<List<String>, T> itemsParser) {
  static final String BYTES = "bytes";

  /** An exabyte: beyond any device, and low enough that sums of a few sizes cannot overflow. */
  static final long MAX_SIZE = 1L << 60;

  Type(String unit, String range, Function<String, T> parser, Function<T, Object> exporter) {
    this(unit, range, parser, exporter, null);
  }

  T parse(Assignment assignment) {
    return itemsParser == null || assignment.items().isEmpty() || isNone(assignment.value())
        ? parser.apply(assignment.value())
        : itemsParser.apply(assignment.items());
  }

  static Type<Long> size(long min, long max) {
    String range = Sizes.format(min) + (max == MAX_SIZE ? " or more" : " to " + Sizes.format(max));
    return new Type<>(BYTES, range, text -> within(Sizes.number(text, true), min, max), n -> n);
  }

  static Type<Long> sizeOrZero(long min, long max) {
    Type<Long> size = size(min, max);
    return new Type<>(
        BYTES,
        "0, or " + size.range,
        text -> Sizes.number(text, true) == 0 ? Long.valueOf(0) : size.parser.apply(text),
        n -> n);
  }

  static Type<Long> powerOfTwo(long min, long max) {
    Type<Long> size = size(min, max);
    return new Type<>(
        BYTES,
        "a power of two from " + size.range,
        text -> {
          Long value = size.parser.apply(text);
          require(Long.bitCount(value) == 1, "it is not a power of two");
          return value;
        },
        n -> n);
  }

  static Type<Long> number(String unit, long min, long max) {
    return new Type<>(
        unit, min + " to " + max, text -> within(Sizes.number(text, false), min, max), n -> n);
  }

  static Type<Boolean> flag() {
    return new Type<>("flag", "0 or 1", Type::parseFlag, on -> on ? 1L : 0L);
  }

  static Type<Double> ratio(double min, double max) {
    return new Type<>(
        "ratio",
        plain(min) + " to " + plain(max),
        text -> {
          require(text.matches("[0-9]*+\\.?[0-9]*+(?<=[0-9])"), "it is not a decimal number");
          double value = Double.parseDouble(text);
          require(value >= min && value <= max, "it is out of range");
          return value;
        },
        Type::plain);
  }

  static Type<String> choice(String... choices) {
    List<String> all = List.of(choices);
    return new Type<>(
        "",
        String.join(", ", all),
        text -> {
          String value = text.toLowerCase(Locale.ROOT);
          require(all.contains(value), "there is no such choice");
          return value;
        },
        value -> value);
  }

  static Type<String> text() {
    return new Type<>("", "any text", text -> isNone(text) ? "" : text, text -> text);
  }

  static Type<Optional<Path>> optionalPath() {
    return new Type<>(
        "",
        "a path",
        text -> isNone(text) ? Optional.empty() : Optional.of(Path.of(text)),
        path -> path.map(Path::toString).orElse(""));
  }

  static Type<List<Path>> paths() {
    Type<List<Path>> joined = list("", "paths, comma-separated", Path::of);
    return new Type<>(
        joined.unit,
        joined.range,
        joined.parser,
        joined.exporter,
        items -> {
          require(!items.contains(""), "an item of the list is empty");
          return items.stream().map(Path::of).toList();
        });
  }

  static Type<List<Long>> sizes(long min) {
    Type<Long> size = size(min, MAX_SIZE);
    return list(BYTES, "sizes of " + size.range + ", comma-separated", size.parser);
  }

  static Type<List<String>> globs() {
    return list("", "file patterns, comma-separated", text -> new Glob(text).toString());
  }

  private static <E> Type<List<E>> list(String unit, String range, Function<String, E> element) {
    return new Type<>(
        unit,
        range,
        text -> isNone(text) ? List.of() : split(text).stream().map(element).toList(),
        values -> values.stream().map(String::valueOf).collect(Collectors.joining(",")));
  }

  /** Splits at commas, but for those in a pattern's braces. */
  private static List<String> split(String text) {
    var items = new ArrayList<String>();
    int start = 0;
    int depth = 0;
    for (int i = 0; i <= text.length(); i++) {
      if (i == text.length() || (text.charAt(i) == ',' && depth <= 0)) {
        String item = text.substring(start, i).strip();
        require(!item.isEmpty(), "an item of the list is empty");
        items.add(item);
        start = i + 1;
      } else if (text.charAt(i) == '{') {
        depth++;
      } else if (text.charAt(i) == '}') {
        depth--;
      }
    }
    return items;
  }

  private static boolean isNone(String text) {
    return text.isEmpty() || text.equalsIgnoreCase("none");
  }

  private static Boolean parseFlag(String text) {
    return switch (text.toLowerCase(Locale.ROOT)) {
      case "true", "yes", "on", "y" -> true;
      case "false", "no", "off", "n" -> false;
      default -> within(Sizes.number(text, false), 0, 1) == 1;
    };
  }

  private static String plain(double value) {
    return BigDecimal.valueOf(value).stripTrailingZeros().toPlainString();
  }

  private static long within(long value, long min, long max) {
    require(value >= min, "it is too small");
    require(value <= max, "it is too large");
    return value;
  }

  private static void require(boolean condition, String reason) {
    if (!condition) {
      throw new IllegalArgumentException(reason);
    }
  }
}
