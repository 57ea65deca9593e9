package io.arcstore.h2;

import static io.arcstore.h2.Fixtures.execute;
import static io.arcstore.h2.Fixtures.query;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.CacheDevice;
import io.arcstore.Pool;
import io.arcstore.nio.ArcFileSystems;
import io.arcstore.nio.internal.IdleMounts;
import java.io.IOException;
import java.net.URI;
import java.nio.file.FileSystems;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.Driver;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What becomes of the driver's mount after its last connection. */
class IdleMountTest {
  private static final String CREATE =
      "CREATE TABLE IF NOT EXISTS t(id INT PRIMARY KEY, text VARCHAR) AS"
          + " SELECT X, REPEAT(X, 100) FROM SYSTEM_RANGE(1, 4000)";
  private static final String INTACT = "SELECT COUNT(*) FROM t WHERE text = REPEAT(id, 100)";

  @TempDir Path root;
  @TempDir Path ssd;

  @AfterEach
  void everyThreadEndsWithTheLastMount() {
    IdleMounts.closeAll();
    assertThat(Fixtures.arcstoreThreads()).isEmpty();
  }

  private static String url(Path directory, String rest) {
    return "jdbc:arcstore:h2:" + directory.resolve("app") + "?zfs_arc_max=64M" + rest;
  }

  /** Runs statements on one connection, closes it, and returns the pool that served it. */
  private static Pool visit(Path directory, String rest, String... statements)
      throws IOException, SQLException {
    try (Connection connection = DriverManager.getConnection(url(directory, rest))) {
      execute(connection, statements);
      URI uri = URI.create("arc://" + directory.toRealPath().toUri().getRawPath());
      return ArcFileSystems.pool(FileSystems.getFileSystem(uri));
    }
  }

  @Test
  void theNextConnectionFindsTheArc() throws Exception {
    String settings = ";MAX_COMPACT_TIME=0";
    Pool pool = visit(root, settings, CREATE);
    visit(root, settings, INTACT);
    assertThatThrownBy(() -> DriverManager.getConnection(url(root, ""), "nobody", "wrong"))
        .hasMessageContaining("Wrong user name or password");
    long hits = pool.statistics().get("hits");
    long reads = pool.statistics().get("origin_reads");

    assertThat(visit(root, settings, INTACT)).isSameAs(pool);
    assertThat(pool.statistics().get("hits") - hits).isGreaterThan(100);
    assertThat(pool.statistics().get("origin_reads")).isEqualTo(reads);
  }

  @Test
  void plainH2MayChangeTheDatabaseMeanwhile() throws Exception {
    Pool pool = visit(root, "", CREATE, INTACT);
    try (Connection plain = DriverManager.getConnection("jdbc:h2:" + root.resolve("app"))) {
      assertThat(query(plain, INTACT)).isEqualTo(4000);
      execute(plain, "UPDATE t SET text = '' WHERE id > 1000");
    }
    try (Connection again = DriverManager.getConnection(url(root, ""))) {
      assertThat(query(again, INTACT)).isEqualTo(1000);
    }
    assertThat(pool.isOpen()).isTrue();
  }

  @Test
  void theMountClosesWhenItsDelayIsOver() throws Exception {
    Pool pool = visit(root, "&unmount_delay_ms=1");
    for (Thread thread : Fixtures.arcstoreThreads()) {
      thread.join(60_000);
    }
    assertThat(pool.isOpen()).isFalse();
  }

  @Test
  void itGivesWayToOtherSettingsAndToAMountOfItsDirectory() throws Exception {
    Pool first = visit(root, "");
    Pool second = visit(root, "&recordsize=4K");
    assertThat(first.isOpen()).isFalse();
    assertThat(second.tunables()).containsEntry("recordsize", 4096L);
    Fixtures.mount(root).close();
    assertThat(second.isOpen()).isFalse();
  }

  @Test
  void itGivesWayOnlyToAMountThatNeedsItsDevice() throws Exception {
    String device = "&cache_size=64M&cache_device=" + ssd.resolve("l2arc");
    Pool first = visit(root.resolve("a"), device);
    visit(root.resolve("b"), "");
    assertThat(first.isOpen()).isTrue();
    Pool second = visit(root.resolve("c"), device);
    assertThat(first.isOpen()).isFalse();
    assertThat(second.cacheDevices().get(0).state()).isNotEqualTo(CacheDevice.State.UNAVAILABLE);
  }

  @Test
  void atMostEightMountsAreIdle() throws Exception {
    List<Pool> pools = new ArrayList<>();
    for (int i = 0; i < 9; i++) {
      pools.add(visit(root.resolve("db" + i), ""));
    }
    assertThat(pools).filteredOn(pool -> !pool.isOpen()).containsExactly(pools.get(0));
  }

  @Test
  void aTierUnderTheCleanerIsFlushedWithTheLastConnection() throws Exception {
    String tier = "&tier_size=64M&tier_device=" + ssd.resolve("tier") + "&tier_policy=cleaner";
    assertThat(visit(root, tier, CREATE).isOpen()).isFalse();
    assertThat(root.toFile().list()).containsExactly("app.mv.db");
  }

  @Test
  void deregisteringTheDriverClosesIt() throws Exception {
    Pool pool = visit(root, "");
    Driver driver = DriverManager.getDriver(url(root, ""));
    DriverManager.deregisterDriver(driver);
    DriverManager.registerDriver(driver);
    assertThat(pool.isOpen()).isFalse();
  }

  @Test
  void theEndOfTheProcessClosesIt() throws Exception {
    Path trace = ssd.resolve("trace"); // The pool buffers it until it closes.
    visit(root, "&unmount_delay_ms=0", CREATE);
    assertThat(OtherProcess.attempt(ssd, "manager=" + url(root, "&trace_file=" + trace)))
        .containsExactly("opened");
    assertThat(trace).isNotEmptyFile();
  }
}
