package io.arcstore.cli;

import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.Tunables;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** Checks settings as a pool would at open, and shows the result. */
@Command(
    name = "tunables",
    description = "Lists each setting's value, where it came from and what it does.",
    footer = "%nAutomatic values are those for this command's own heap and container.")
final class TunablesCommand implements Runnable {
  @Spec private CommandSpec spec = CommandSpec.create();
  @Mixin private SettingsOption options = new SettingsOption();

  @Option(
      names = {"-f", "--file"},
      paramLabel = "FILE",
      description = "A tuning file: properties, modprobe.d, loader.conf or /etc/system.")
  private @Nullable Path file;

  @Option(names = "--changed", description = "Only the values that were set.")
  private boolean changedOnly;

  @Option(names = "--json", description = "Print the values as one JSON object.")
  private boolean json;

  @Override
  public void run() {
    CommandLine command = spec.commandLine();
    Map<String, String> given = options.values();
    if (file != null && given.put("config", file.toAbsolutePath().toString()) != null) {
      throw new IllegalArgumentException("give either --file or -o config, not both");
    }
    Settings settings =
        Settings.of(given, warning -> command.getErr().println("arcstore: warning: " + warning));
    var values = new LinkedHashMap<>(settings.asMap());
    if (changedOnly) {
      values.keySet().removeIf(key -> settings.sourceOf(key).matches("default|automatic"));
    }
    if (json) {
      Json.print(command.getOut(), values);
    } else {
      values.forEach((key, value) -> print(command.getOut(), key, value, settings.sourceOf(key)));
    }
  }

  private static void print(PrintWriter out, String key, Object value, String source) {
    Tunable<?> tunable = Tunables.named(key.replaceFirst("(?s)\\[.*", "")).orElseThrow();
    String unit = tunable.unit();
    String shown = value.toString();
    if (value instanceof Long number && !unit.isEmpty() && !unit.equals("flag")) {
      shown = unit.equals("bytes") ? size(number) : number + " " + unit;
    }
    out.printf("%-34s %-20s %s%n", key, shown.isEmpty() ? "none" : shown, source);
    out.println("    " + tunable.description());
    out.printf(
        "    Allowed: %s.%s%s%n",
        tunable.range(),
        tunable.zeroMeans().isEmpty() ? "" : " 0 means: " + tunable.zeroMeans() + ".",
        tunable.isLive() ? "" : " Fixed at open.");
  }

  private static String size(long bytes) {
    String brief = Sizes.format(bytes);
    return brief.equals(Sizes.formatExactly(bytes)) ? brief : bytes + " (" + brief + ")";
  }
}
