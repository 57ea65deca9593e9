package io.arcstore.h2;

import static io.arcstore.h2.Fixtures.execute;
import static io.arcstore.h2.Fixtures.query;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import org.h2.tools.Restore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SqlTest {
  private static final String CREATE =
      "CREATE TABLE t(id INT PRIMARY KEY, text VARCHAR) AS"
          + " SELECT X, REPEAT(X, 50) FROM SYSTEM_RANGE(1, 4000)";
  private static final String INTACT = "SELECT COUNT(*) FROM t WHERE text = REPEAT(id, 50)";

  @TempDir Path root;
  @TempDir Path elsewhere;

  private String driverUrl(String rest) {
    return "jdbc:arcstore:h2:" + root.resolve("app") + rest;
  }

  private static long intactRows(String url) throws SQLException {
    try (Connection connection = DriverManager.getConnection(url + ";IFEXISTS=TRUE")) {
      return query(connection, INTACT);
    }
  }

  @Test
  void compactionShrinksADatabaseThatThenOpensWithoutTheMount() throws Exception {
    try (FileSystem fs = Fixtures.mount(root)) {
      String url = ArcH2.jdbcUrl(fs.getPath("/new/app"));
      assertThat(ArcH2.jdbcUrl(fs.getPath("new/app.mv.db"))).isEqualTo(url);
      try (Connection connection = DriverManager.getConnection(url)) {
        execute(connection, CREATE, "CHECKPOINT SYNC", "DELETE FROM t WHERE id > 100");
        long before = Files.size(root.resolve("new/app.mv.db"));
        execute(connection, "SHUTDOWN COMPACT");
        assertThat(Files.size(root.resolve("new/app.mv.db"))).isLessThan(before / 4);
      }
      assertThat(intactRows(url)).isEqualTo(100);
      assertThat(Fixtures.statistic(fs, "hits")).isPositive();
    }
    assertThat(intactRows("jdbc:h2:" + root.resolve("new/app"))).isEqualTo(100);
  }

  @Test
  void aBackupRestoresOnAndOffTheMountAndKeepsTheLock() throws Exception {
    try (FileSystem fs = Fixtures.mount(root)) {
      String zip = ArcH2.fileName(fs.getPath("/backups/app.zip"));
      try (Connection connection = DriverManager.getConnection(ArcH2.jdbcUrl(fs.getPath("app")))) {
        execute(connection, CREATE, "BACKUP TO '" + zip + "'", "DELETE FROM t");
        List<String> attempts =
            OtherProcess.attempt(
                elsewhere,
                "manager=jdbc:h2:" + root.resolve("app"),
                "manager=" + driverUrl("?zfs_arc_max=64M"));
        assertThat(attempts).allMatch(line -> line.contains("Database may be already in use"));
      }
      Restore.execute(zip, ArcH2.fileName(fs.getPath("/")), null);
      assertThat(intactRows(ArcH2.jdbcUrl(fs.getPath("app")))).isEqualTo(4000);
    }
    Restore.execute(root.resolve("backups/app.zip").toString(), elsewhere.toString(), null);
    assertThat(intactRows("jdbc:h2:" + elsewhere.resolve("app"))).isEqualTo(4000);
  }

  @Test
  void resultsThatSpillToDiskLeaveNoFileBehind() throws Exception {
    try (FileSystem fs = Fixtures.mount(root);
        Connection connection = DriverManager.getConnection(ArcH2.jdbcUrl(fs.getPath("app")))) {
      execute(connection, CREATE, "SET MAX_MEMORY_ROWS 10");
      assertThat(query(connection, "SELECT id, text FROM t ORDER BY -id")).isEqualTo(4000);
    }
    assertThat(root.toFile().list()).containsExactly("app.mv.db");
  }

  @Test
  void withNoDelayAUrlMountsUntilTheLastConnectionCloses() throws Exception {
    Path cache = elsewhere.resolve("l2 arc");
    String url =
        driverUrl(
            "?unmount_delay_ms=0&zfs_arc_max=64M&cache_size=64M&cache_device="
                + elsewhere
                + "/l2%20arc");
    try (Connection first = DriverManager.getConnection(url + ";MODE=MySQL", "sa", "secret")) {
      try (Connection second = DriverManager.getConnection(driverUrl(""), "sa", "secret")) {
        execute(second, CREATE);
      }
      assertThatThrownBy(() -> DriverManager.getConnection(url, "sa", "wrong"))
          .hasMessageContaining("Wrong user name or password");
      assertThatThrownBy(() -> DriverManager.getConnection(driverUrl("?zfs_arc_max=128M")))
          .hasMessageContainingAll("64M", "128M");
      assertThat(query(first, "SELECT UNIX_TIMESTAMP()")).isPositive();
      assertThat(query(first, INTACT)).isEqualTo(4000);
      assertThat(cache).isRegularFile();
      assertThat(Fixtures.arcstoreThreads()).isNotEmpty();
    }
    assertThat(Fixtures.arcstoreThreads()).isEmpty();
    Fixtures.mount(root).close();
  }

  @Test
  void theFilePrefixIsAcceptedAndAMissingDirectoryIsCreated() throws Exception {
    Path database = root.resolve("new/deeper/app");
    try (Connection connection =
        DriverManager.getConnection(
            "jdbc:arcstore:h2:file:" + database + "?zfs_arc_max=64M&unmount_delay_ms=0")) {
      execute(connection, CREATE);
    }
    assertThat(intactRows("jdbc:h2:file:" + database)).isEqualTo(4000);
  }

  @Test
  void aDatabaseThatH2KeepsOpenKeepsItsMount() throws Exception {
    try (Connection first =
        DriverManager.getConnection(driverUrl("?zfs_arc_max=64M;DB_CLOSE_DELAY=-1"))) {
      execute(first, CREATE);
    }
    assertThat(Fixtures.arcstoreThreads()).isNotEmpty();
    try (Connection second = DriverManager.getConnection(driverUrl(""))) {
      assertThat(query(second, INTACT)).isEqualTo(4000);
      execute(second, "SHUTDOWN");
    }
    assertThat(Fixtures.arcstoreThreads()).isEmpty();
  }

  @Test
  void aBadUrlIsRefusedWithItsFaultAndWithoutItsPassword() {
    Map.of(
            "jdbc:arcstore:/hdd/app",
            "must start with",
            "jdbc:arcstore:h2:app",
            "must be absolute",
            "jdbc:arcstore:h2:" + root + "/missing/app;IFEXISTS=TRUE",
            "not found",
            driverUrl("?unmount_delay_ms=soon"),
            "whole number of milliseconds",
            driverUrl("?zfs_arc_max"),
            "not key=value",
            driverUrl("?recordsize=4K&recordsize=8K"),
            "set twice",
            driverUrl("?zfs_arc_mux=1G"),
            "zfs_arc_mux",
            driverUrl("?zfs_arc_max=64M;IFEXISTS=TRUE"),
            "not found")
        .forEach(
            (url, fault) ->
                assertThatThrownBy(() -> DriverManager.getConnection(url + ";PASSWORD=secret"))
                    .isInstanceOf(SQLException.class)
                    .hasMessageContaining(fault)
                    .hasMessageNotContaining("secret"));
    assertThat(root).isEmptyDirectory();
    assertThat(Fixtures.arcstoreThreads()).isEmpty();
  }

  @Test
  void noNameOfOursMakesAFolderNamedArcInAProcessThatHasNoMount() throws Exception {
    try (FileSystem fs = Fixtures.mount(root)) {
      String url = ArcH2.jdbcUrl(fs.getPath("app"));
      // The first three run before any class of ours has been loaded.
      List<String> attempts =
          OtherProcess.attempt(
              elsewhere,
              "store=" + ArcH2.fileName(fs.getPath("app.mv.db")),
              "store=arc:" + root.resolve("app.mv.db"),
              "source=" + url,
              "manager=jdbc:h2:arc:" + root.resolve("app"),
              "manager=" + url);
      assertThat(attempts).allMatch(line -> line.startsWith("refused"));
      assertThat(attempts.subList(3, 5)).allMatch(line -> line.contains("jdbc:arcstore:h2:"));
    }
    assertThat(elsewhere).isEmptyDirectory();
    assertThat(root).isEmptyDirectory();
  }
}
