package io.arcstore.examples;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.Pool;
import io.arcstore.h2.ArcH2;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.nio.ArcFileSystems;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import org.dizitart.no2.Nitrite;
import org.dizitart.no2.collection.Document;
import org.dizitart.no2.exceptions.NitriteIOException;
import org.dizitart.no2.mvstore.MVStoreModule;
import org.eclipse.store.afs.nio.types.NioFileSystem;
import org.eclipse.store.storage.embedded.types.EmbeddedStorage;
import org.eclipse.store.storage.embedded.types.EmbeddedStorageManager;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** EclipseStore and Nitrite, each with 8M of records. */
class StoresWithoutAdapterTest {
  private static final int KEYS = 800;

  @TempDir Path root;
  @TempDir Path ssd;

  /** Opens the store in a directory, adds records, and returns all that it holds. */
  private interface Store {
    Map<Integer, byte[]> addAndRead(Path directory, Map<Integer, byte[]> records);
  }

  @Test
  void eclipseStoreHitsTheL2arcAndOpensWithoutArcstore() throws IOException {
    check(StoresWithoutAdapterTest::eclipseStore, "graph/channel_0/channel_0_1.dat");
  }

  @Test
  void nitriteHitsTheL2arcAndOpensWithoutArcstore() throws IOException {
    check(StoresWithoutAdapterTest::nitrite, "app.db");
  }

  @Test
  void nitriteLeavesADamagedFileAloneOnAMount() throws IOException {
    byte[] damaged = records().get(0);
    Files.write(root.resolve("app.db"), damaged);
    try (FileSystem fs = ArcFileSystems.mount(root, Map.of("zfs_arc_max", "16M"))) {
      assertThatThrownBy(() -> nitrite(fs.getPath("/"), Map.of()))
          .isInstanceOf(NitriteIOException.class)
          .hasMessageContaining("Cannot access database file");
    }
    assertThat(root.resolve("app.db")).hasBinaryContent(damaged);
    assertThat(root.toFile().list()).containsExactly("app.db");
  }

  private void check(Store store, String dataFile) throws IOException {
    Map<Integer, byte[]> records = records();
    var scheduler = new SteppedScheduler();
    var environment =
        Environment.system().withScheduler(scheduler).withAvailableMemory(() -> 1L << 40);
    Map<String, Object> settings = Map.of("zfs_arc_max", "64M", "zfs_prefetch_disable", 1);
    try (Pool pool = PoolEngine.open(root, settings, environment);
        FileSystem fs = ArcFileSystems.of(pool)) {
      pool.addCacheDevice(ssd.resolve("l2arc"), "64M");
      store.addAndRead(fs.getPath("/"), records);
      // Held open, since on some file systems a closed file does not stay cached.
      try (FileChannel held = FileChannel.open(fs.getPath(dataFile))) {
        assertThat(held.size()).isGreaterThan(7_000_000);
        assertSame(store.addAndRead(fs.getPath("/"), Map.of()), records);
        scheduler.advance(Duration.ofSeconds(10));
        pool.tune(Map.of("zfs_arc_max", "4M"));
        assertSame(store.addAndRead(fs.getPath("/"), Map.of()), records);
      }
      assertThat(pool.statistics().get("l2_hits")).isGreaterThan(200);
    }
    assertSame(store.addAndRead(root, Map.of()), records);
  }

  private static void assertSame(Map<Integer, byte[]> actual, Map<Integer, byte[]> expected) {
    assertThat(actual.keySet()).isEqualTo(expected.keySet());
    expected.forEach((key, value) -> assertThat(actual.get(key)).isEqualTo(value));
  }

  private static Map<Integer, byte[]> records() {
    Map<Integer, byte[]> records = new HashMap<>();
    for (int key = 0; key < KEYS; key++) {
      records.put(key, new byte[10_000]);
      new Random(key).nextBytes(records.get(key));
    }
    return records;
  }

  private static Map<Integer, byte[]> eclipseStore(Path directory, Map<Integer, byte[]> records) {
    Map<Integer, byte[]> graph = new HashMap<>();
    var files = NioFileSystem.New(directory.getFileSystem());
    try (EmbeddedStorageManager storage =
        EmbeddedStorage.start(graph, files.ensureDirectory(directory.resolve("graph")))) {
      if (!records.isEmpty()) {
        graph.putAll(records);
        storage.storeRoot();
      }
    }
    return graph;
  }

  private static Map<Integer, byte[]> nitrite(Path directory, Map<Integer, byte[]> records) {
    Path file = directory.resolve("app.db");
    boolean plain = file.getFileSystem().equals(FileSystems.getDefault());
    var module =
        MVStoreModule.withConfig().filePath(plain ? file.toString() : ArcH2.fileName(file));
    Map<Integer, byte[]> found = new HashMap<>();
    try (Nitrite db = Nitrite.builder().loadModule(module.build()).openOrCreate()) {
      var collection = db.getCollection("records");
      records.forEach(
          (key, value) ->
              collection.insert(Document.createDocument("key", key).put("value", value)));
      for (Document document : collection.find()) {
        found.put(document.get("key", Integer.class), document.get("value", byte[].class));
      }
    }
    return found;
  }
}
