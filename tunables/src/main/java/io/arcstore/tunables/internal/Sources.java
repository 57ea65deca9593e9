package io.arcstore.tunables.internal;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Properties;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.regex.Pattern;

/** Gathers assignments from a tuning file, system properties and a map; each overrides the last. */
final class Sources {
  private static final String PREFIX = "arcstore.";

  /** As a path this would be valid, and name a place that nobody meant. */
  private static final Pattern SHELL_TEXT = Pattern.compile("(^|[,/] ?)\\$\\w|(^|, ?)~/|\\$[({]|`");

  private Sources() {}

  static List<ParsedAssignment> read(
      Properties system, Map<String, ?> map, Consumer<String> warnings) {
    var overrides = new ArrayList<ParsedAssignment>();
    for (String name : new TreeSet<>(system.stringPropertyNames())) {
      if (name.startsWith(PREFIX)) {
        String value = system.getProperty(name, "").strip();
        var assignment =
            new Assignment(name.substring(PREFIX.length()), value, "system property", true);
        ParsedAssignment.of(assignment, warnings).ifPresent(overrides::add);
      }
    }
    overrides.addAll(fromMap(map, warnings));

    Optional<Path> file = Optional.empty();
    for (ParsedAssignment entry : overrides) {
      if (entry.tunable() == Tunables.CONFIG) {
        file = Tunables.CONFIG.cast(entry.value());
      }
    }
    var entries = new ArrayList<ParsedAssignment>();
    file.ifPresent(path -> entries.addAll(fromFile(path, warnings)));
    entries.addAll(overrides);
    return entries;
  }

  /** A map may have no order, so two spellings of one key must agree. */
  static List<ParsedAssignment> fromMap(Map<String, ?> map, Consumer<String> warnings) {
    var entries = new ArrayList<ParsedAssignment>();
    map.forEach(
        (key, value) ->
            ParsedAssignment.of(Assignment.given(key, value), warnings).ifPresent(entries::add));
    var seen = new HashMap<String, ParsedAssignment>();
    for (ParsedAssignment entry : entries) {
      ParsedAssignment other = seen.put(entry.key(), entry);
      if (other != null && !other.value().equals(entry.value())) {
        Assignment first = other.source();
        throw entry.source().refusal("it contradicts " + first.key() + "=" + first.value());
      }
    }
    return entries;
  }

  private static List<ParsedAssignment> fromFile(Path file, Consumer<String> warnings) {
    var entries = new ArrayList<ParsedAssignment>();
    TextFile text = TextFile.read(file);
    for (Assignment assignment : TuningFile.read(file, text.lines())) {
      ParsedAssignment entry = ParsedAssignment.of(assignment, warnings).orElse(null);
      if (entry != null) {
        if (entry.tunable() == Tunables.CONFIG) {
          throw assignment.refusal("one tuning file cannot name another");
        }
        if (SHELL_TEXT.matcher(assignment.value()).find()) {
          throw assignment.refusal("shell text is never evaluated; write the value out");
        }
        if (text.isCodePageGuessed() && !assignment.isAscii()) {
          warnings.accept(
              assignment.about(
                  "the file is not valid UTF-8, so this was read as Latin-1; if it looks wrong, save the file as UTF-8"));
        }
        entries.add(entry);
      }
    }
    return entries;
  }
}
