package io.arcstore.stress.replay;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Turns a trace's lines into requests. A line that is not one is an {@link
 * IllegalArgumentException} that starts with {@code FILE:LINE:}.
 */
final class TraceReader implements Closeable {
  static final long MAX_OFFSET = 1L << 60;
  static final int MAX_LENGTH = 1 << 30;
  static final int MAX_FILES = 1 << 20;
  static final long TICKS_PER_SECOND = 10_000_000;
  private static final int SECTOR = 512;
  private static final int MAX_QUOTED_CHARS = 70;
  private static final int MAX_TITLE_LINES = 100;
  private static final Pattern SEPARATOR_LINE =
      Pattern.compile("\"?sep=([\\p{Punct}\\t ])\"?[,;\\s]*", Pattern.CASE_INSENSITIVE);

  private final TraceFormat format;
  private final TraceLines lines;
  private final List<String> fields = new ArrayList<>();
  private final Map<String, Integer> files = new HashMap<>();

  /** The columns of the lines: the format's own, or those of the last header. */
  private List<String> layout;

  /** Where each of the format's columns stands in the layout. */
  private int[] places;

  private String separators = ",;\t";

  /** Whether neither a header nor a request has been read yet. */
  private boolean atTop = true;

  TraceReader(Path path, TraceFormat format) throws IOException {
    this.format = format;
    layout = format.columns();
    places = IntStream.range(0, layout.size()).toArray();
    lines = new TraceLines(path);
  }

  /** Returns the next request, or null after the last. */
  @Nullable Request next() {
    // A wrong line at the top of the file is a title if a header follows, and otherwise an error.
    IllegalArgumentException firstRefusal = null;
    int titles = 0;
    for (String line = lines.next(); line != null; line = lines.next()) {
      if (atTop && takeSeparator(line)) {
        continue;
      }
      split(line);
      if (isFiller()) {
        continue;
      }
      if (takeHeader()) {
        atTop = false;
        firstRefusal = null;
        continue;
      }
      try {
        Request request = parse(line);
        atTop = false;
        if (firstRefusal == null) {
          return request;
        }
      } catch (IllegalArgumentException e) {
        firstRefusal = firstRefusal == null ? e : firstRefusal;
      }
      if (!atTop || ++titles > MAX_TITLE_LINES) {
        break;
      }
    }
    if (firstRefusal != null) {
      throw firstRefusal;
    }
    return null;
  }

  @Override
  public void close() throws IOException {
    lines.close();
  }

  private Request parse(String line) {
    if (fields.size() != layout.size()) {
      String columns = quote(String.join(format.isTimed() ? "," : " ", layout));
      throw lines.refuse(
          "a line of the " + format + " format is " + columns + ", not " + quote(line));
    }
    return switch (format) {
      case ARC -> arc();
      case LIRS -> lirs();
      case CLOUDPHYSICS -> cloudPhysics();
      case MSR -> msr();
    };
  }

  private Request arc() {
    long start = number(0, MAX_OFFSET / SECTOR);
    int count = (int) number(1, MAX_LENGTH / SECTOR);
    return new Request(0, 0, false, start * SECTOR, count * SECTOR);
  }

  private Request lirs() {
    int size = format.blockSize();
    return new Request(0, 0, false, number(0, MAX_OFFSET / size) * size, size);
  }

  private Request cloudPhysics() {
    long seconds = number(1, Long.MAX_VALUE / TICKS_PER_SECOND);
    boolean write =
        switch (field(2).toLowerCase(Locale.ROOT)) {
          case "08", "28", "88", "a8" -> false;
          case "0a", "2a", "8a", "aa" -> true;
          default -> throw wrong(2, "28 (a read) or 2a (a write)");
        };
    int size = (int) number(3, MAX_LENGTH);
    long sector = number(4, MAX_OFFSET / SECTOR);
    return new Request(seconds * TICKS_PER_SECOND, 0, write, sector * SECTOR, size);
  }

  private Request msr() {
    long ticks = number(0, Long.MAX_VALUE);
    // Traces of several hosts get merged, and each has a disk 0.
    String disk = field(1).toLowerCase(Locale.ROOT) + "," + number(2, Long.MAX_VALUE);
    boolean write =
        switch (field(3).toLowerCase(Locale.ROOT)) {
          case "read" -> false;
          case "write" -> true;
          default -> throw wrong(3, "Read or Write");
        };
    long offset = number(4, MAX_OFFSET);
    int length = (int) number(5, MAX_LENGTH);
    int file = files.computeIfAbsent(disk, key -> files.size());
    if (file == MAX_FILES) {
      throw lines.refuse("the trace names more than " + MAX_FILES + " disks or files");
    }
    return new Request(ticks, file, write, offset, length);
  }

  /** Obeys the line by which a spreadsheet names its separator, such as {@code sep=;}. */
  private boolean takeSeparator(String line) {
    Matcher declaration = SEPARATOR_LINE.matcher(line);
    if (!declaration.matches()) {
      return false;
    }
    separators = declaration.group(1);
    return true;
  }

  /** Splits at the separators, and in the untimed formats at runs of blanks too. */
  private void split(String line) {
    fields.clear();
    int start = 0;
    for (int i = 0; i <= line.length(); i++) {
      char c = i < line.length() ? line.charAt(i) : separators.charAt(0);
      if (separators.indexOf(c) >= 0 || (c == ' ' && !format.isTimed())) {
        String field = unquote(line.substring(start, i).strip());
        if (format.isTimed() || !field.isEmpty()) {
          fields.add(field);
        }
        start = i + 1;
      }
    }
    while (fields.size() > layout.size() && fields.get(fields.size() - 1).isEmpty()) {
      fields.remove(fields.size() - 1);
    }
  }

  private static String unquote(String field) {
    boolean quoted = field.length() > 1 && field.startsWith("\"") && field.endsWith("\"");
    return quoted ? field.substring(1, field.length() - 1).strip() : field;
  }

  private boolean isFiller() {
    for (String field : fields) {
      if (!field.isEmpty()) {
        // A spreadsheet's #N/A is a damaged line, not a comment.
        return field.equals("#")
            || field.startsWith("# ")
            || (format == TraceFormat.LIRS && fields.size() == 1 && field.equals("*"));
      }
    }
    return true;
  }

  /** A header names each column that we know, in any order and among any others. */
  private boolean takeHeader() {
    for (String field : fields) {
      if (!field.isEmpty() && Character.isDigit(field.charAt(0))) {
        return false;
      }
    }
    List<String> names = fields.stream().map(name -> name.toLowerCase(Locale.ROOT)).toList();
    int[] found =
        format.columns().stream()
            .filter(column -> !column.equals("ignored"))
            .mapToInt(column -> names.indexOf(column.toLowerCase(Locale.ROOT)))
            .toArray();
    if (IntStream.of(found).anyMatch(place -> place < 0)) {
      return false;
    }
    layout = List.copyOf(fields);
    places = found;
    return true;
  }

  private String field(int column) {
    return fields.get(places[column]);
  }

  private long number(int column, long max) {
    String field = field(column);
    long value = field.isEmpty() ? -1 : 0;
    for (int i = 0; i < field.length() && value >= 0; i++) {
      int digit = field.charAt(i) - '0';
      boolean fits = digit >= 0 && digit <= 9 && value <= (max - digit) / 10;
      value = fits ? value * 10 + digit : -1;
    }
    if (value < 0) {
      throw wrong(column, "a whole number from 0 to " + max);
    }
    return value;
  }

  private IllegalArgumentException wrong(int column, String expected) {
    return lines.refuse(
        format.columns().get(column) + " is " + quote(field(column)) + ", not " + expected);
  }

  private static String quote(String text) {
    String shown =
        text.length() > MAX_QUOTED_CHARS ? text.substring(0, MAX_QUOTED_CHARS) + "..." : text;
    return "'" + shown.replaceAll("[^\\p{Print}]", "?") + "'";
  }
}
