package io.arcstore.cli;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import picocli.CommandLine.Option;

/** The {@code -o key=value} option, as a mixin for every command that takes settings. */
final class SettingsOption {
  @Option(
      names = {"-o", "--option"},
      paramLabel = "KEY=VALUE",
      description = "A setting, such as zfs_arc_max=1G. May be repeated.")
  private List<String> pairs = new ArrayList<>();

  /** Returns the settings in the order given, in a new map. The last of a repeated key wins. */
  Map<String, String> values() {
    var values = new LinkedHashMap<String, String>();
    for (String pair : pairs) {
      int equals = pair.indexOf('=');
      int bracket = pair.indexOf('[');
      if (bracket >= 0 && bracket < equals) {
        equals = pair.indexOf('=', Math.max(bracket, pair.lastIndexOf(']')));
      }
      if (equals <= 0) {
        throw new IllegalArgumentException("-o " + pair + ": write it as KEY=VALUE");
      }
      String key = pair.substring(0, equals).strip();
      values.remove(key);
      values.put(key, pair.substring(equals + 1));
    }
    return values;
  }
}
