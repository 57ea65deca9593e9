package io.arcstore.tunables.internal;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.joining;
import static java.util.stream.Collectors.mapping;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Generates the tables of docs/tuning.md. With -DupdateManual it writes them there. */
class ManualTest {
  private static final Path MANUAL = Path.of("../docs/tuning.md");
  private static final String MARK = "<!-- The rest is generated from the registry. -->\n";

  @Test
  void theManualsTablesAreCurrent() throws IOException {
    String manual = Files.readString(MANUAL).replace("\r\n", "\n");
    assertThat(manual).contains(MARK);
    String current = manual.substring(0, manual.indexOf(MARK)) + MARK + tables();
    if (Boolean.getBoolean("updateManual")) {
      Files.writeString(MANUAL, current);
    } else {
      assertThat(manual)
          .as("to update it: mvn -pl tunables test -Dtest=ManualTest -DupdateManual")
          .isEqualTo(current);
    }
  }

  @Test
  void everyNumberThatMayBeZeroSaysWhatZeroMeans() {
    for (Tunable<?> tunable : Tunables.all()) {
      assertThat(!tunable.zeroMeans().isEmpty())
          .as(tunable.name())
          .isEqualTo(tunable.range().matches("0[ ,].*"));
    }
  }

  private static String tables() {
    List<Tunable<?>> all = Tunables.all();
    Map<Tunable<?>, String> headings =
        Map.of(
            Tunables.ZFS_ARC_MAX, "ARC",
            Tunables.L2ARC_WRITE_MAX, "L2ARC",
            Tunables.ZFS_PREFETCH_DISABLE, "Prefetch, the vdev cache and the origin's queue",
            Tunables.RECORDSIZE, "Files and devices",
            TierTunables.TIER_DEVICE, "Write-back tier");
    var text = new StringBuilder();
    for (Tunable<?> tunable : all) {
      if (headings.containsKey(tunable)) {
        text.append("\n### ").append(headings.get(tunable)).append("\n\n");
        text.append("| Key | Default | Allowed | Live | What it does | 0 means |\n");
        text.append("|---|---|---|---|---|---|\n");
      }
      text.append(row(tunable));
    }
    text.append("\n### ZFS's names that have no effect\n\n| Keys | Why |\n|---|---|\n");
    ZfsNames.inert().entrySet().stream()
        .collect(
            groupingBy(
                Map.Entry::getValue,
                LinkedHashMap::new,
                mapping(entry -> "`" + entry.getKey() + "`", joining(", "))))
        .forEach((why, keys) -> text.append("| %s | %s |\n".formatted(keys, why)));
    return text.toString();
  }

  private static <T> String row(Tunable<T> tunable) {
    boolean plain = tunable.unit().isEmpty() || tunable.unit().equals("flag");
    return "| `%s`%s | %s | %s | %s | %s%s | %s |\n"
        .formatted(
            tunable.name(),
            tunable.aliases().stream().map(alias -> " or `" + alias + "`").collect(joining()),
            tunable.display(tunable.defaultValue()),
            tunable.range() + (plain ? "" : " (" + tunable.unit() + ")"),
            tunable.isLive() ? "yes" : "no",
            tunable.description(),
            tunable.isPerFile() ? " Can be set per file." : "",
            tunable.zeroMeans());
  }
}
