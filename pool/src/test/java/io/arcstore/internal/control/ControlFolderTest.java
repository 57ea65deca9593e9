package io.arcstore.internal.control;

import static io.arcstore.internal.control.IdlePool.M;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

class ControlFolderTest {
  @TempDir private Path folder;
  private Path control;
  private IdlePool idle;

  @BeforeEach
  void open() throws IOException {
    control = folder.resolve("run/control");
    idle = poolWith(control, "origin");
  }

  @AfterEach
  void close() throws IOException {
    idle.close();
  }

  @Test
  void writesEveryStatisticInKstatFormatEachSecond() throws IOException {
    idle.cache(M);
    assertThat(kstat("arcstats")).containsEntry("hits", 0L);
    idle.pass(1);

    List<String> lines = Files.readAllLines(control.resolve("spl/kstat/zfs/arcstats"));
    int rows = lines.size() - 2;
    assertThat(lines.get(0)).isEqualTo("1 1 0x01 %d %d 0 1000000000", rows, rows * 48);
    assertThat(lines.get(1)).isEqualTo("name                            type data");
    assertThat(lines)
        .contains("hits                            4    64")
        .contains("misses                          4    64")
        .anyMatch(line -> line.startsWith("memory_available_bytes          3    "));
    Map<String, Long> both = kstat("arcstats");
    kstat("zfetchstats").forEach((name, value) -> both.put("zfetch_" + name, value));
    assertThat(both.keySet()).isEqualTo(idle.pool.statistics().asMap().keySet());
  }

  @Test
  void theFolderHasWhatArcSummarysFullReportOpens() throws IOException {
    assertThat(control.resolve("spl/parameters")).isEmptyDirectory();
    assertThat(kstat("dmu_tx")).isEmpty();
    assertThat(kstat("vdev_cache_stats")).containsOnlyKeys("delegations", "hits", "misses");
    assertThat(kstat("zil"))
        .containsKeys("zil_commit_count", "zil_itx_count", "zil_itx_metaslab_slog_bytes")
        .allSatisfy((name, value) -> assertThat(value).isZero());
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void aReaderOfTheOldFileNeverSeesTheNewOne() throws IOException {
    Path arcstats = control.resolve("spl/kstat/zfs/arcstats");
    byte[] old = Files.readAllBytes(arcstats);
    try (var reader = Files.newInputStream(arcstats)) {
      idle.pass(1);
      assertThat(reader.readAllBytes()).isEqualTo(old).isNotEqualTo(Files.readAllBytes(arcstats));
    }
  }

  @Test
  void loweringTheMaximumFreesMemoryWithNoTraffic() throws IOException {
    idle.cache(16 * M);
    assertThat(idle.size()).isGreaterThan(16 * M);
    echo("zfs_arc_max", "4M\n");
    idle.pass(0.5);
    assertThat(idle.size()).isLessThanOrEqualTo(4 * M);
    assertThat(cat("zfs_arc_max")).isEqualTo("4194304\n");
    assertThat(cat("zfs_arc_meta_limit")).isEqualTo("3145728\n");
    assertThat(messages()).isEqualTo("[0s] set zfs_arc_max=4M\n");
  }

  @Test
  void aRefusedChangeIsPutBackAndReportedOnce() throws IOException {
    Map<String, Object> before = idle.pool.tunables();
    echo("zfs_arc_max", "1M\n");
    Files.delete(parameter("recordsize")); // it is read-only, but not to root
    echo("recordsize", "4K\n");
    echo("zfs_arc_mx", "8M\n");
    idle.pass(3);
    assertThat(idle.pool.tunables()).isEqualTo(before);
    assertThat(cat("zfs_arc_max")).isEqualTo("33554432\n");
    assertThat(cat("recordsize")).isEqualTo("16384\n");
    assertThat(parameter("zfs_arc_mx")).doesNotExist();
    assertThat(messages())
        .hasLineCount(3)
        .contains("refused zfs_arc_max=1M", "4M or more", "is fixed", "did you mean zfs_arc_max?");
  }

  @Test
  void valuesWrittenTogetherHoldWhicheverMustGoFirst() throws IOException {
    for (long megabytes : new long[] {64, 8}) {
      echo("zfs_arc_min", megabytes + "M");
      echo("zfs_arc_max", megabytes + "M");
      idle.pass(0.5);
      assertThat(idle.pool.statistics().asMap())
          .containsEntry("c_min", megabytes * M)
          .containsEntry("c_max", megabytes * M);
    }
    assertThat(messages()).doesNotContain("refused");
  }

  @Test
  void aFileThatTheShellHasEmptiedIsLeftForItsWriter() throws IOException {
    try (var slowCommand = Files.newBufferedWriter(parameter("l2arc_headroom"))) {
      idle.pass(2);
      slowCommand.write("3\n");
    }
    idle.pass(0.5);
    assertThat(idle.pool.tunables()).containsEntry("l2arc_headroom", 3L);

    echo("l2arc_headroom", "");
    idle.pass(6);
    assertThat(cat("l2arc_headroom")).isEqualTo("3\n");
    assertThat(messages()).contains("no value");
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void takesAliasesPatternsAndZfsNamesAndIgnoresAnEditorsFiles() throws IOException {
    echo("zfs_arc_min_prefetch_ms", "7");
    echo("primarycache[*.log]", "NONE");
    echo("zfs_disable_dup_eviction", "1");
    echo(".zfs_arc_max.swp", "x");
    idle.pass(0.5);
    assertThat(cat("zfs_arc_min_prefetch_lifespan")).isEqualTo("7\n");
    assertThat(cat("primarycache[*.log]")).isEqualTo("none\n");
    assertThat(cat(".zfs_arc_max.swp")).isEqualTo("x");
    assertThat(messages()).hasLineCount(3).contains("warning zfs_disable_dup_eviction=1");
  }

  @Test
  void showsAChangeMadeElsewhereAndRestoresADeletedFile() throws IOException {
    idle.pool.tune(Map.of("l2arc_norw", true));
    Files.delete(parameter("direct"));
    idle.pass(1);
    assertThat(cat("l2arc_norw")).isEqualTo("1\n");
    assertThat(cat("direct")).isEqualTo("auto\n");
    assertThat(messages()).isEmpty();
  }

  @Test
  void closeLeavesTheLastFiguresAndALeftoverParameterIsNotApplied() throws IOException {
    idle.cache(M);
    idle.close();
    assertThat(kstat("arcstats")).containsEntry("hits", 64L);
    assertThat(control.resolve("parameters")).doesNotExist();

    Files.createDirectory(control.resolve("parameters"));
    echo("zfs_arc_max", "8M");
    idle = poolWith(control, "origin");
    idle.pass(1);
    assertThat(cat("zfs_arc_max")).isEqualTo("33554432\n");
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void isPrivateAndNeverTakesOverAFolderThatOthersUse() throws IOException {
    assertThat(mode(control)).isEqualTo("rwx------");
    assertThat(mode(parameter("recordsize"))).isEqualTo("r--------");

    Path shared = Files.createDirectory(folder.resolve("shared"));
    Files.setPosixFilePermissions(shared, PosixFilePermissions.fromString("rwxrwxr-x"));
    Path theirs = Files.writeString(shared.resolve("notes"), "theirs");
    assertRefused(shared, "open to others");
    assertThat(mode(shared)).isEqualTo("rwxrwxr-x");

    Files.delete(theirs);
    poolWith(shared, "other").close();
    assertThat(mode(shared)).isEqualTo("rwx------");
  }

  @Test
  void refusesAFileAFolderInUseAndAnothersParameters() throws IOException {
    assertRefused(Files.createFile(folder.resolve("file")), "not a folder");
    assertRefused(control, "another pool");
    Path theirs = Files.createDirectories(folder.resolve("theirs/parameters")).resolve("a");
    Files.createFile(theirs);
    assertRefused(folder.resolve("theirs"), "is not arcstore's");
    assertThat(theirs).exists();
  }

  private void assertRefused(Path controlDir, String reason) {
    assertThatIOException()
        .isThrownBy(() -> poolWith(controlDir, "other").close())
        .withMessageContainingAll("control_dir=" + controlDir, reason);
  }

  private IdlePool poolWith(Path controlDir, String origin) throws IOException {
    return new IdlePool(folder.resolve(origin), Map.of("control_dir", controlDir));
  }

  private static String mode(Path path) throws IOException {
    return PosixFilePermissions.toString(Files.getPosixFilePermissions(path));
  }

  private Map<String, Long> kstat(String name) throws IOException {
    var rows = new LinkedHashMap<String, Long>();
    Files.readAllLines(control.resolve("spl/kstat/zfs").resolve(name)).stream()
        .skip(2)
        .map(line -> line.split(" +"))
        .forEach(fields -> rows.put(fields[0], Long.valueOf(fields[2])));
    return rows;
  }

  private Path parameter(String name) {
    return control.resolve("parameters").resolve(name);
  }

  private void echo(String name, String text) throws IOException {
    Files.writeString(parameter(name), text);
  }

  private String cat(String name) throws IOException {
    return Files.readString(parameter(name));
  }

  private String messages() throws IOException {
    return Files.readString(control.resolve("messages"));
  }
}
