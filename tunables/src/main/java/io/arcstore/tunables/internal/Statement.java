package io.arcstore.tunables.internal;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A line of a tuning file with its continuations, and a cursor that takes it apart. */
final class Statement {
  private static final Pattern COMMENT = Pattern.compile("[#!;*]|//");
  private static final Pattern OPTIONS = Pattern.compile("(?i)#*+ *+options\\b");
  private static final Pattern UNICODE_ESCAPE = Pattern.compile("u[0-9a-fA-F]{4}");
  private static final String OPENING_QUOTES = "\"'\u201C\u2018";
  private static final String CLOSING_QUOTES = "\"'\u201D\u2019";
  private static final String ESCAPABLE = "\\:= #!\"'";

  private final Path file;
  private final String text;

  /** For each part of the text, by its offset, the number of the line that it came from. */
  private final NavigableMap<Integer, Integer> lineNumbers;

  private int position;

  private Statement(Path file, String text, NavigableMap<Integer, Integer> lineNumbers) {
    this.file = file;
    this.text = text;
    this.lineNumbers = lineNumbers;
  }

  /** Joins lines that end with a backslash, and drops blank lines and comments. */
  static List<Statement> split(Path file, List<String> lines) {
    var statements = new ArrayList<Statement>();
    int next = 0;
    while (next < lines.size()) {
      String first = lines.get(next).strip();
      boolean modprobe = OPTIONS.matcher(first).lookingAt();
      boolean comment = COMMENT.matcher(first).lookingAt();
      var text = new StringBuilder();
      var lineNumbers = new TreeMap<Integer, Integer>();
      boolean continues;
      do {
        String line = lines.get(next++).strip();
        // modprobe continues even a comment, which is how a long line is commented out.
        continues = endsWithLoneBackslash(line) && (modprobe || !comment);
        lineNumbers.put(text.length(), next);
        if (!line.startsWith("#")) {
          text.append(line, 0, line.length() - (continues ? 1 : 0));
        }
        if (continues && modprobe && next < lines.size() && lines.get(next).startsWith(" ")) {
          text.append(' ');
        }
      } while (continues && next < lines.size());
      if (!comment && !text.toString().isBlank()) {
        statements.add(new Statement(file, text.toString(), lineNumbers));
      }
    }
    return statements;
  }

  private static boolean endsWithLoneBackslash(String line) {
    int start = line.length();
    while (start > 0 && line.charAt(start - 1) == '\\') {
      start--;
    }
    return (line.length() - start) % 2 == 1;
  }

  /** Returns the file and the line of the next word. */
  String where() {
    skipSpaces();
    return file + ", line " + Objects.requireNonNull(lineNumbers.floorEntry(position)).getValue();
  }

  /** Returns whether only a comment is left. */
  boolean isDone() {
    skipSpaces();
    return position == text.length() || text.charAt(position) == '#';
  }

  /** Returns whether the next words match. */
  boolean startsWith(Pattern pattern) {
    skipSpaces();
    return matcher(pattern).lookingAt();
  }

  /** Moves past the next words if they match. */
  boolean skip(Pattern pattern) {
    skipSpaces();
    Matcher matcher = matcher(pattern);
    boolean found = matcher.lookingAt();
    position = found ? matcher.end() : position;
    return found;
  }

  /** Reads up to a separator. A file pattern in brackets may hold one. */
  String key() {
    skipSpaces();
    int start = position;
    var key = new StringBuilder();
    if (!isDone() && OPENING_QUOTES.indexOf(text.charAt(position)) >= 0) {
      return quoted(start);
    }
    int depth = 0;
    while (position < text.length() && (depth > 0 || " =:".indexOf(text.charAt(position)) < 0)) {
      char c = character(start);
      depth += c == '[' ? 1 : c == ']' ? -1 : 0;
      key.append(c);
    }
    return key.toString();
  }

  /**
   * Reads a value, in quotes or not.
   *
   * @param toEnd whether it takes the rest of the line, rather than one word
   */
  String value(String key, boolean toEnd) {
    if (isDone()) {
      return "";
    }
    int start = position;
    try {
      String value =
          OPENING_QUOTES.indexOf(text.charAt(start)) >= 0 ? quoted(start) : unquoted(start, toEnd);
      if (toEnd && !isDone()) {
        throw malformed(start, "there is more after the closing quote");
      }
      return value.strip();
    } catch (Malformed e) {
      throw new Assignment(key, text.substring(start), where(), false).refusal(e.reason);
    }
  }

  private String quoted(int start) {
    char closing = CLOSING_QUOTES.charAt(OPENING_QUOTES.indexOf(text.charAt(position++)));
    var value = new StringBuilder();
    while (position < text.length()) {
      if (text.charAt(position) == closing) {
        position++;
        return value.toString();
      }
      value.append(character(start));
    }
    throw malformed(start, "the quote is not closed");
  }

  private String unquoted(int start, boolean toEnd) {
    var value = new StringBuilder();
    while (position < text.length()
        && !(text.charAt(position) == ' ' && (!toEnd || text.startsWith(" #", position)))) {
      value.append(character(start));
    }
    // A # that follows a number at once starts a comment too. In a path it is part of the name.
    int hash = value.indexOf("#");
    if (hash > 0 && value.substring(0, hash).matches("[0-9][0-9A-Za-z.]*+")) {
      position = text.length();
      return value.substring(0, hash);
    }
    return value.toString();
  }

  /** Java would drop a stray backslash, and so turn a Windows path into another in silence. */
  private char character(int start) {
    char c = text.charAt(position++);
    if (c != '\\') {
      return c;
    }
    if (matcher(UNICODE_ESCAPE).lookingAt()) {
      position += 5;
      return (char) Integer.parseInt(text, position - 4, position, 16);
    }
    if (position < text.length() && ESCAPABLE.indexOf(text.charAt(position)) >= 0) {
      return text.charAt(position++);
    }
    throw malformed(start, "a backslash starts an escape; write \\\\ or / in a path");
  }

  private Matcher matcher(Pattern pattern) {
    return pattern.matcher(text).region(position, text.length());
  }

  private void skipSpaces() {
    while (position < text.length() && text.charAt(position) == ' ') {
      position++;
    }
  }

  private Malformed malformed(int start, String reason) {
    position = start;
    return new Malformed(where() + ": " + Assignment.printable(text.substring(start)), reason);
  }

  /** A fault in the syntax. */
  private static final class Malformed extends IllegalArgumentException {
    private static final long serialVersionUID = 1;

    private final String reason;

    Malformed(String place, String reason) {
      super(place + ": " + reason);
      this.reason = reason;
    }
  }
}
