package io.arcstore.tunables.internal;

import static io.arcstore.tunables.internal.Host.G;
import static io.arcstore.tunables.internal.Host.K;
import static io.arcstore.tunables.internal.Host.M;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TuningFileTest {
  private static final String MODPROBE =
      """
      # tuned for the file server
      blacklist pcspkr
      options snd_hda_intel power_save=1 "unclosed
      options zfs_extra zfs_arc_max=9G
      options zfs zfs_arc_min=0x10000000\\
          ZFS_ARC_MAX="2G" \\
      #   l2arc_norw=1 \\
          zfs_prefetch_disable=1  # l2arc_norw=1
      #options zfs l2arc_norw=1 \\
          l2arc_nocompress=1
      options  zfs  zfetch_max_streams = 4#four
      """;
  private static final String LOADER =
      """
      autoboot_delay="3"
      cryptodev_load="YES"
      console="vidconsole
      vfs.zfs.arc_max="2048M"\t# old spelling
      vfs.zfs.arc.min='256m'
      vfs.zfs.prefetch.disable="1"
      vfs.zfs.prefetch.max_streams="4"
      """;
  private static final String SYSCTL =
      """
      kern.ipc.somaxconn=1024
      vfs.zfs.arc.max=2147483648
      vfs.zfs.arc_min: 268435456
      VFS.ZFS.PREFETCH_DISABLE=1
      vfs.zfs.zfetch.max_streams=4
      """;
  private static final String SOLARIS =
      """
      * set zfs:l2arc_norw=1
      forceload: drv/sd
      set rlim_fd_max=65536
      set sd:sd_io_time | 0x10
      set zfs:zfs_arc_max = 0x80000000
      SET ZFS:zfs_arc_min=268435456
      set zfs : zfs_prefetch_disable=0x1
      set zfs:zfetch_max_streams=4
      """;
  private static final String PROPERTIES =
      """
      ! r\u00e9glages, from C:\\
      zfs_arc_max = 1G
      arcstore.zfs_arc_max : 2 GiB   # the later line wins
      zfs_arc_min  256\\
          M
      zfs_prefetch_disable="yes"
      zfetch_max_streams=4
      """;
  private static final List<String> SAMPLES =
      List.of(MODPROBE, LOADER, SYSCTL, SOLARIS, PROPERTIES);
  private static final Map<String, Object> MEANT =
      Map.of(
          "zfs_arc_max",
          2 * G,
          "zfs_arc_min",
          256 * M,
          "zfs_prefetch_disable",
          1L,
          "zfetch_max_streams",
          4L);

  private final Host host = new Host();
  @TempDir private Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE", "ISO-8859-1"})
  void everyFormatReadsAlikeInEveryEncoding(String encoding) throws IOException {
    Charset charset = Charset.forName(encoding);
    for (String sample : SAMPLES) {
      for (String mark : encoding.startsWith("UTF") ? List.of("", "\uFEFF") : List.of("")) {
        for (String newline : List.of("\n", "\r\n", "\r")) {
          String text = mark + sample + "pool_name=caf\u00e9";
          Settings settings = read(text.replace("\n", newline).getBytes(charset));
          var expected = new LinkedHashMap<>(MEANT);
          expected.put("pool_name", "caf\u00e9");
          assertThat(valuesFromFile(settings)).as(sample).isEqualTo(expected);
        }
      }
    }
    assertThat(host.warnings)
        .as("one for each file in Latin-1")
        .hasSize(encoding.startsWith("UTF") ? 0 : 3 * SAMPLES.size())
        .allMatch(warning -> warning.contains("pool_name=café: the file is not valid UTF-8"));
  }

  @Test
  void aValueInAGuessedCodePageGetsAWarningButACommentDoesNot(@TempDir Path in) throws IOException {
    Charset cyrillic = Charset.forName("windows-1251");
    var machine = new Host();
    Path file = in.resolve("zfs.conf");
    Files.writeString(file, "# кэш\nzfs_arc_max=1G # кэш\n", cyrillic);
    machine.settings(Map.of("config", file));
    Files.writeString(file, "pool_name=кэш\n", UTF_8);
    assertThat(machine.settings(Map.of("config", file)).get(Tunables.POOL_NAME)).isEqualTo("кэш");
    assertThat(machine.warnings).isEmpty();

    Files.writeString(file, "zfs_arc_max=1G\npool_name=кэш\nrecordsize[кэш*]=4K\n", cyrillic);
    machine.settings(Map.of("config", file));
    assertThat(machine.warnings).hasSize(2).allMatch(warning -> warning.contains("as Latin-1"));
    assertThat(machine.warnings.get(0))
        .contains("line 2", "pool_name=êýø", "save the file as UTF-8");
  }

  @Test
  void readsWhatJavaStores() throws IOException {
    var properties = new Properties();
    properties.setProperty("pool_name", "C:\\a #1 = \u20ac!");
    properties.setProperty("recordsize[my file:*]", "4K");
    try (var out = Files.newOutputStream(file())) {
      properties.store(out, "stored");
    }
    Settings settings = host.settings(Map.of("config", file()));
    assertThat(settings.get(Tunables.POOL_NAME)).isEqualTo("C:\\a #1 = \u20ac!");
    assertThat(settings.get(Tunables.RECORDSIZE, "my file:2")).isEqualTo(4 * K);
  }

  @Test
  void textPastedFromAWebPageReadsRight() throws IOException {
    Settings settings = read("vfs.zfs.arc_max\u00a0=\u00a0\u201c2G\u201d\ntrace_file=/a/b#1\n");
    assertThat(valuesFromFile(settings))
        .isEqualTo(Map.of("zfs_arc_max", 2 * G, "trace_file", "/a/b#1"));
  }

  @Test
  void aFileThatServesTheKernelTooOnlyWarnsOfStrangeNames() throws IOException {
    Settings settings =
        read(
            """
            options zfs zfs_txg_timeout=$T zfs_arc_mix=1G
            set zfs:frobnicate=1
            vfs.zfs.vdev.aggregation_limit=9
            options arcstore recordsize[*.idx]=4K
            """);
    assertThat(valuesFromFile(settings)).isEqualTo(Map.of("recordsize[*.idx]", 4 * K));
    assertThat(host.warnings).hasSize(4).allMatch(warning -> warning.contains("no effect"));
    assertThat(host.warnings.get(1)).contains("line 1", "zfs_arc_mix", "did you mean");
    assertThat(host.warnings.get(3)).contains("line 3", "vfs.zfs.vdev.aggregation_limit");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      value = {
        "options zfs l2arc_norw=1 \\~ zfs_arc_max=$MAX;2: zfs_arc_max=$MAX;0, or 4M or more",
        "options zfs zfs_arc_max=4 G;1: zfs_arc_max=4 G;no space in the value",
        "options zfs zfs_arc_max= l2arc_norw=1;1: zfs_arc_max=:;no value",
        "options zfs_arc_max=4G;1: zfs_arc_max;write options zfs",
        "options arcstore recordsze=4K;1: recordsze=4K;did you mean recordsize?",
        "set zfs_arc_max=4G;1: zfs_arc_max;write set zfs:",
        "set zfs:l2arc_headroom = 2 * 4;1: l2arc_headroom=2 * 4;not a number",
        "set zfs:l2arc_norw | 1;1: l2arc_norw=| 1;not a number",
        "~~vfs.zfs.arc_max=\"4G;3: vfs.zfs.arc_max=\"4G;quote is not closed",
        "vfs.zfs.arc_max=\"4\"G;1: vfs.zfs.arc_max=\"4\"G;after the closing quote",
        "l2arc_norw=1~l2arc_hedroom=2;2: l2arc_hedroom=2;did you mean l2arc_headroom?",
        "trace_file=C:\\temp;1: trace_file=C:\\temp;backslash",
        "trace_file=${HOME}/t;1: trace_file=${HOME}/t;shell text",
        "config=/other;1: config=/other;cannot name another",
        "l2arc_norw=1~x\u0001y;2;not a text file"
      })
  void aRefusalNamesFileLineKeyAndValue(String text, String place, String reason) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> read(text.replace('~', '\n')))
        .withMessageStartingWith(file() + ", line " + place)
        .withMessageContaining(reason);
  }

  @Test
  void aConflictNamesBothLines() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> read("zfs_arc_max=0x10000000\nzfs_arc_min=2g"))
        .withMessageContainingAll(
            "zfs_arc_min=2g (" + file() + ", line 2)",
            "zfs_arc_max=0x10000000 (" + file() + ", line 1)");
  }

  @Test
  void aFileMayHaveOneMebibyteAndNoMore() throws IOException {
    String full = "l2arc_norw=1\n" + "#".repeat(TextFile.MAX_BYTES - 13);
    assertThat(read(full).get(Tunables.L2ARC_NORW)).isTrue();
    assertThatIllegalArgumentException()
        .isThrownBy(() -> read(full + "#"))
        .withMessageContainingAll(file().toString(), "over 1 MiB");
  }

  @Test
  void aMissingFileOrAFolderIsRefused() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> host.settings(Map.of("config", file())))
        .withMessage("config=" + file() + ": there is no such file");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> host.settings(Map.of("config", folder)))
        .withMessageContaining("it is a folder");
  }

  @ParameterizedTest
  @ValueSource(strings = {"9", "a", " 9", "[", "\"", "\\", "{", "\\\n9"})
  void aVeryLongLineGetsAShortRefusal(String unit) {
    for (String start : List.of("x", "zfs_arc_max=x", "options zfs zfs_arc_max=x", "recordsize[")) {
      assertThatIllegalArgumentException()
          .isThrownBy(() -> read(start + unit.repeat(50_000) + "]"))
          .satisfies(refusal -> assertThat(refusal.getMessage()).hasSizeLessThan(1000));
    }
  }

  /** Damages the samples. Each result is read, into values that are valid, or clearly refused. */
  @Test
  void aDamagedFileIsReadOrRefusedWithItsLine() throws IOException {
    long seed = Long.getLong("seed", 20_261);
    System.out.println("seed " + seed);
    var random = new Random(seed);
    String[] troublesome =
        "\\|\\\n|\\u|\\u00|\"|'|#|=|:|[|]|{|}|*|,| |\n|\r|\0|$|.|-|0x|9".split("\\|");
    int accepted = 0;
    int rounds = 2000;
    for (int round = 0; round < rounds; round++) {
      String sample = SAMPLES.get(round % SAMPLES.size()) + "recordsize[*.{a,b}]=4K\n";
      byte[] bytes = sample.getBytes(round % 7 == 0 ? Charset.forName("UTF-16") : UTF_8);
      for (int edits = 1 + random.nextInt(4); edits > 0; edits--) {
        int at = random.nextInt(bytes.length);
        switch (random.nextInt(4)) {
          case 0 -> bytes[at] = (byte) random.nextInt();
          case 1 -> System.arraycopy(bytes, at, bytes, at / 2, (bytes.length - at) / 8);
          default -> {
            byte[] token = troublesome[random.nextInt(troublesome.length)].getBytes(UTF_8);
            System.arraycopy(token, 0, bytes, at, Math.min(token.length, bytes.length - at));
          }
        }
      }
      Map<String, Object> values;
      try {
        values = read(bytes).asMap();
      } catch (IllegalArgumentException refusal) {
        assertThat(refusal.getMessage())
            .as("seed %d, round %d", seed, round)
            .contains(file() + ", line ")
            .hasLineCount(1);
        continue;
      }
      assertThat(host.settings(values).asMap()).isEqualTo(values);
      accepted++;
    }
    assertThat(accepted).as("both outcomes occur").isBetween(rounds / 10, rounds * 9 / 10);
  }

  private Map<String, Object> valuesFromFile(Settings settings) {
    var values = new LinkedHashMap<>(settings.asMap());
    values.keySet().removeIf(key -> !settings.sourceOf(key).startsWith(file().toString()));
    return values;
  }

  private Path file() {
    return folder.resolve("tuning");
  }

  private Settings read(String text) throws IOException {
    return read(text.getBytes(UTF_8));
  }

  private Settings read(byte[] bytes) throws IOException {
    Files.deleteIfExists(file()); // ext4 flushes a file that is overwritten, which is slow
    return host.settings(Map.of("config", Files.write(file(), bytes)));
  }
}
