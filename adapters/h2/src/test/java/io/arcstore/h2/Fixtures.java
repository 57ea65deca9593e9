package io.arcstore.h2;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.nio.ArcFileSystems;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.MVStore;

/** What the tests of this module share. */
final class Fixtures {
  static final Map<String, String> SETTINGS = Map.of("zfs_arc_max", "64M");
  static final int KEYS = 4000;

  private Fixtures() {}

  static FileSystem mount(Path root) throws IOException {
    return ArcFileSystems.mount(root, SETTINGS);
  }

  static long statistic(FileSystem fs, String name) {
    return ArcFileSystems.pool(fs).statistics().get(name);
  }

  /** Opens a store that has no cache of its own, so that each get reaches the mount. */
  static MVStore open(String fileName) {
    return new MVStore.Builder().fileName(fileName).cacheSize(0).autoCommitDisabled().open();
  }

  static byte[] value(int key, int version) {
    byte[] value = new byte[500];
    new Random(31L * key + version).nextBytes(value);
    return value;
  }

  static void fill(MVStore store, int version) {
    MVMap<Integer, byte[]> map = store.openMap("data");
    for (int key = 0; key < KEYS; key++) {
      map.put(key, value(key, version));
      if (key % 500 == 499) {
        store.commit();
      }
    }
  }

  static void verify(MVStore store, int version) {
    MVMap<Integer, byte[]> map = store.openMap("data");
    assertThat(map.size()).isEqualTo(KEYS);
    map.forEach((key, value) -> assertThat(value).isEqualTo(value(key, version)));
  }

  static void execute(Connection connection, String... statements) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      for (String sql : statements) {
        statement.execute(sql);
      }
    }
  }

  static long query(Connection connection, String sql) throws SQLException {
    try (Statement statement = connection.createStatement();
        ResultSet rows = statement.executeQuery(sql)) {
      rows.next();
      return rows.getLong(1);
    }
  }

  static List<Thread> arcstoreThreads() {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().startsWith("arcstore"))
        .toList();
  }
}
