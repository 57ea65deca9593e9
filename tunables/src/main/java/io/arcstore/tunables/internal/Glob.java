package io.arcstore.tunables.internal;

import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/**
 * A file pattern with {@code *}, {@code **}, {@code ?}, {@code [a-z]} and <code>{a,b}</code>. One
 * with no slash matches a file's own name, in any folder. The JDK's matcher is no use here: it
 * takes paths of one file system, whose rules for case and encoding need not be the origin's.
 */
final class Glob {
  private static final int MAX_LENGTH = 1024;

  private final String text;
  private final boolean wholePath;
  private final Pattern pattern;

  Glob(String text) {
    if (text.isEmpty() || text.length() > MAX_LENGTH) {
      throw new IllegalArgumentException("a file pattern has 1 to " + MAX_LENGTH + " characters");
    }
    this.text = text;
    wholePath = text.contains("/");
    try {
      pattern = Pattern.compile(toRegex(withoutLeadingSlash(text)), Pattern.DOTALL);
    } catch (PatternSyntaxException e) {
      throw new IllegalArgumentException("the file pattern has a bad bracket or brace", e);
    }
  }

  boolean matches(String relativeName) {
    String name =
        wholePath
            ? withoutLeadingSlash(relativeName)
            : relativeName.substring(relativeName.lastIndexOf('/') + 1);
    return pattern.matcher(name).matches();
  }

  private static String withoutLeadingSlash(String name) {
    return name.startsWith("/") ? name.substring(1) : name;
  }

  private static String toRegex(String glob) {
    var regex = new StringBuilder();
    boolean inClass = false;
    int depth = 0;
    for (int i = 0; i < glob.length(); i++) {
      char c = glob.charAt(i);
      if (c == '\\' && i + 1 < glob.length()) {
        regex.append(literal(glob.charAt(++i)));
      } else if (inClass) {
        boolean negates = (c == '!' || c == '^') && glob.charAt(i - 1) == '[';
        regex.append(negates ? "^" : c == '-' || c == ']' ? String.valueOf(c) : literal(c));
        inClass = c != ']';
      } else if (glob.startsWith("**/", i)) {
        regex.append("(?:.*/)?");
        i += 2;
      } else if (glob.startsWith("**", i)) {
        regex.append(".*");
        i++;
      } else {
        inClass = c == '[';
        depth += c == '{' ? 1 : c == '}' ? -1 : 0;
        regex.append(
            switch (c) {
              case '*' -> "[^/]*";
              case '?' -> "[^/]";
              case '[' -> "(?!/)[";
              case '{' -> "(?:";
              case '}' -> ")";
              case ',' -> depth > 0 ? "|" : ",";
              default -> literal(c);
            });
      }
    }
    return regex.toString();
  }

  private static String literal(char c) {
    return c < 128 && !Character.isLetterOrDigit(c) ? "\\" + c : String.valueOf(c);
  }

  @Override
  public String toString() {
    return text;
  }
}
