package io.arcstore.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.Tunables;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TunablesCommandTest {
  @TempDir private Path folder;

  @Test
  void jsonHasEveryEffectiveValueAndWarningsStayOutOfIt() throws IOException {
    Path file = write("options zfs zfs_arc_max=0x4000000 l2arc_norw=0 zfs_disable_dup_eviction=1");
    CommandRun run = CommandRun.of("tunables", "--file", file, "-o", "l2arc_norw=on", "--json");
    JsonObject values = run.json();
    assertThat(values.keySet())
        .containsExactlyElementsOf(Tunables.all().stream().map(Tunable::name).toList());
    assertThat(values.get("zfs_arc_max").toString()).isEqualTo("67108864");
    assertThat(values.get("zfs_arc_meta_limit").toString()).isEqualTo("50331648");
    assertThat(values.get("l2arc_norw").toString()).isEqualTo("1");
    assertThat(run.err()).contains("line 1: zfs_disable_dup_eviction=1: has no effect");
    assertThat(run.status()).isZero();
  }

  @Test
  void listsValueSourceAndPurpose() throws IOException {
    Path file = write("\nzfs_arc_max=64m");
    CommandRun run = CommandRun.of("tunables", "-f", file, "-o", "recordsize[a=*]=4096");
    assertThat(run.out().replaceAll(" +", " "))
        .contains("zfs_arc_max 64M " + file + ", line 2")
        .contains("zfs_arc_meta_limit 48M automatic")
        .contains("l2arc_feed_min_ms 200 ms default")
        .contains("recordsize[a=*] 4K given")
        .contains(Tunables.L2ARC_NORW.description());
    assertThat(CommandRun.of("tunables", "-f", file, "--changed", "--json").json().keySet())
        .containsExactly("zfs_arc_max", "config");
  }

  @Test
  void wrongInputIsOneLineAndStatus2() throws IOException {
    Path file = write("l2arc_write_mx=8M");
    CommandRun run = CommandRun.of("tunables", "--file", file, "--json");
    assertThat(run.status()).isEqualTo(2);
    assertThat(run.out()).isEmpty();
    assertThat(run.err()).hasLineCount(1).contains(file + ", line 1", "l2arc_write_max?");
    assertThat(CommandRun.of("tunables", "-o", "direct").err()).contains("KEY=VALUE");
  }

  private Path write(String text) throws IOException {
    return Files.writeString(folder.resolve("zfs.conf"), text);
  }
}
