package io.arcstore.h2;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.Pool;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.nio.ArcFileSystems;
import io.arcstore.testkit.fault.Fault;
import io.arcstore.testkit.fault.Faults;
import io.arcstore.testkit.fault.FaultyStorage;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import org.h2.mvstore.MVStore;
import org.h2.mvstore.MVStoreTool;
import org.h2.store.fs.FileUtils;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MvStoreTest {
  @TempDir Path root;

  private String plainName() {
    return root.resolve("app.mv.db").toString();
  }

  private static String mountedName(FileSystem fs) {
    return ArcH2.fileName(fs.getPath("/app.mv.db"));
  }

  @Test
  void aStoreWrittenThroughTheMountOpensWithoutIt() throws IOException {
    try (FileSystem fs = Fixtures.mount(root)) {
      try (MVStore store = Fixtures.open(mountedName(fs))) {
        Fixtures.fill(store, 1);
      }
      assertThat(Fixtures.statistic(fs, "origin_write_bytes")).isGreaterThan(500L * Fixtures.KEYS);
    }
    try (MVStore store = Fixtures.open(plainName())) {
      Fixtures.verify(store, 1);
    }
  }

  @Test
  void aStoreWrittenWithoutTheMountOpensThroughItEachTimeItChanges() throws IOException {
    try (FileSystem fs = Fixtures.mount(root)) {
      for (int version = 1; version <= 2; version++) {
        try (MVStore store = Fixtures.open(plainName())) {
          Fixtures.fill(store, version);
        }
        try (MVStore store = Fixtures.open(mountedName(fs))) {
          Fixtures.verify(store, version);
          long hits = Fixtures.statistic(fs, "hits");
          // Not "misses", which counts the prefetches that may still be under way.
          long misses = Fixtures.statistic(fs, "demand_data_misses");
          Fixtures.verify(store, version);
          assertThat(Fixtures.statistic(fs, "hits")).isGreaterThan(hits);
          assertThat(Fixtures.statistic(fs, "demand_data_misses")).isEqualTo(misses);
        }
      }
    }
  }

  @Test
  void compactionRenamesANewFileOverTheCachedOne() throws IOException {
    try (FileSystem fs = Fixtures.mount(root)) {
      try (MVStore store = Fixtures.open(mountedName(fs))) {
        for (int version = 1; version <= 3; version++) {
          Fixtures.fill(store, version);
          Fixtures.verify(store, version);
        }
      }
      long before = Files.size(Path.of(plainName()));
      MVStoreTool.compact(mountedName(fs), false);
      assertThat(Files.size(Path.of(plainName()))).isLessThan(before / 2);
      try (MVStore store = Fixtures.open(mountedName(fs))) {
        Fixtures.verify(store, 3);
      }
      assertThat(root.toFile().list()).containsExactly("app.mv.db");
    }
  }

  @Test
  void h2ReadsTheMountsOwnChannel() throws IOException {
    try (FileSystem fs = Fixtures.mount(root);
        FileChannel h2 = FileUtils.open(mountedName(fs), "rw");
        FileChannel own = FileChannel.open(fs.getPath("/app.mv.db"))) {
      assertThat(h2).hasSameClassAs(own);
    }
  }

  @Test
  void namesThatH2WouldMisreadAreRefused() throws IOException {
    String stale;
    try (FileSystem fs = Fixtures.mount(root)) {
      stale = mountedName(fs);
      assertThatIllegalArgumentException().isThrownBy(() -> ArcH2.fileName(root.resolve("a")));
      assertThatIllegalArgumentException().isThrownBy(() -> ArcH2.fileName(fs.getPath("a\\b")));
      assertThatIllegalArgumentException().isThrownBy(() -> ArcH2.jdbcUrl(fs.getPath("a;b")));
      assertThatIllegalArgumentException().isThrownBy(() -> ArcH2.jdbcUrl(fs.getPath("/")));
      assertThatIllegalArgumentException().isThrownBy(() -> ArcH2.jdbcUrl(fs.getPath("a/../b")));
      assertThatIllegalArgumentException().isThrownBy(() -> ArcH2.jdbcUrl(fs.getPath("c:/b")));
      assertThat(ArcH2.jdbcUrl(fs.getPath("././a"))).isEqualTo(ArcH2.jdbcUrl(fs.getPath("a")));
    }
    assertThatThrownBy(() -> MVStore.open(stale)).hasMessageContaining("no open arcstore mount");
    assertThat(root).isEmptyDirectory();
  }

  @Test
  void aStoreHearsOfAFailedFsyncThatAnotherChannelReceived() throws IOException {
    var scheduler = new SteppedScheduler();
    var faults = new Faults(1, scheduler);
    var environment =
        Environment.system()
            .withScheduler(scheduler)
            .withStorage(disks -> new FaultyStorage(disks, faults));
    try (Pool pool = PoolEngine.open(root, Fixtures.SETTINGS, environment);
        FileSystem fs = ArcFileSystems.of(pool);
        MVStore store = Fixtures.open(ArcH2.fileName(fs.getPath("app.mv.db")));
        FileChannel other = FileUtils.open(ArcH2.fileName(fs.getPath("app.mv.db")), "r")) {
      Fixtures.fill(store, 1);
      faults.onOrigin(Fault.FORCE_ERROR, 1);
      assertThatThrownBy(() -> other.force(true)).isInstanceOf(IOException.class);
      faults.heal();
      assertThatThrownBy(store::sync).hasMessageContaining("Could not sync");
    }
  }
}
