package io.arcstore.mapdb;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.Pool;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.nio.ArcFileSystems;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.mapdb.DB;
import org.mapdb.DBException;
import org.mapdb.volume.FileChannelVol;
import org.mapdb.volume.Volume;

class MapDbTest {
  @TempDir Path root;
  @TempDir Path elsewhere;

  private FileSystem mount() throws IOException {
    return ArcFileSystems.mount(root, Map.of("zfs_arc_max", "64M"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void readsHitTheL2arcAndTheStoreOpensWithoutArcstore(boolean log) throws IOException {
    var scheduler = new SteppedScheduler();
    var environment =
        Environment.system().withScheduler(scheduler).withAvailableMemory(() -> 1L << 40);
    try (Pool pool = PoolEngine.open(root, Map.of("zfs_arc_max", "64M"), environment);
        FileSystem fs = ArcFileSystems.of(pool);
        DB db = Records.openMounted(fs.getPath("/app.db"), log)) {
      pool.addCacheDevice(elsewhere.resolve("l2arc"), "64M");
      Records.fill(db, 1);
      db.commit();
      Records.verify(db, 1);
      scheduler.advance(Duration.ofSeconds(10));
      pool.tune(Map.of("zfs_arc_max", "4M"));

      Records.verify(db, 1);
      assertThat(pool.statistics().get("l2_hits")).isGreaterThan(100);
      Records.fill(db, 2);
      db.commit();
      Records.verify(db, 2);
    }
    assertThat(root.toFile().list()).containsExactly("app.db");
    try (DB db = Records.plain(root.resolve("app.db"), log).make()) {
      Records.verify(db, 2);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theFileIsByteForByteWhatMapDbWritesItself(boolean log) throws IOException {
    try (FileSystem fs = mount();
        DB mounted = Records.openMounted(fs.getPath("/app.db"), log);
        DB plain = Records.plain(elsewhere.resolve("app.db"), log).fileChannelEnable().make()) {
      for (DB db : new DB[] {mounted, plain}) {
        Records.fill(db, 1);
        db.commit();
        for (int key = 0; key < Records.KEYS; key += 2) {
          Records.map(db).remove(key);
        }
        db.commit();
        db.getStore().compact();
      }
    }
    assertThat(Files.mismatch(root.resolve("app.db"), elsewhere.resolve("app.db"))).isEqualTo(-1);
  }

  @Test
  void aPlainStoreOpensOnAMountAndRollsBack() throws IOException {
    try (DB db = Records.plain(root.resolve("app.db"), true).fileChannelEnable().make()) {
      Records.fill(db, 1);
      db.commit();
    }
    try (FileSystem fs = mount();
        DB db = ArcVolumeFactory.openWithTransactions(fs.getPath("app.db"))) {
      Records.fill(db, 2);
      Records.verify(db, 2);
      db.rollback();
      Records.verify(db, 1);
    }
  }

  @Test
  void numbersAreLaidOutAsInMapDbsOwnVolume() throws IOException {
    Path file = root.resolve("numbers");
    try (FileSystem fs = mount();
        Volume ours = new ArcVolumeFactory(fs).makeVolume(file.toString(), false);
        Volume theirs = new FileChannelVol(elsewhere.resolve("numbers").toFile())) {
      for (Volume volume : new Volume[] {ours, theirs}) {
        volume.ensureAvailable(30);
        volume.putSixLong(1, 0xF1F2F3F4F5F6L);
        volume.putUnsignedShort(7, 0xF7F8);
        volume.putLong(9, -2);
        volume.clear(10, 12);
        assertThat(volume.getSixLong(1)).isEqualTo(0xF1F2F3F4F5F6L);
        assertThat(volume.getUnsignedShort(7)).isEqualTo(0xF7F8);
        assertThat(volume.getInt(9)).isEqualTo(0xFF0000FF);
      }
      assertThatThrownBy(() -> ours.getLong(ours.length() - 4))
          .isInstanceOf(DBException.VolumeEOF.class);
    }
    assertThat(Files.mismatch(file, elsewhere.resolve("numbers"))).isEqualTo(-1);
  }

  @Test
  void aFileThatIsLockedMisplacedOrForeignIsRefused() throws IOException {
    try (FileSystem fs = mount();
        DB db = ArcVolumeFactory.open(fs.getPath("app.db"))) {
      assertThatThrownBy(() -> ArcVolumeFactory.open(fs.getPath("app.db")))
          .isInstanceOf(DBException.FileLocked.class);
      assertThat(Records.map(db)).isEmpty();

      assertThatIllegalArgumentException()
          .isThrownBy(() -> new ArcVolumeFactory(fs).makeVolume(elsewhere + "/app.db", false))
          .withMessageContaining("expected a file under");
      assertThatIllegalArgumentException()
          .isThrownBy(() -> ArcVolumeFactory.open(root.resolve("other.db")))
          .withMessageContaining("not an arc: file system");
      assertThatThrownBy(() -> ArcVolumeFactory.open(fs.getPath("missing/app.db")))
          .isInstanceOf(DBException.VolumeIOError.class)
          .hasMessageContaining("missing");

      Path text = Files.writeString(fs.getPath("text"), "not a database ".repeat(10_000));
      for (int attempt = 0; attempt < 2; attempt++) { // The first must not keep the lock.
        assertThatThrownBy(() -> ArcVolumeFactory.open(text))
            .isInstanceOf(DBException.WrongFormat.class);
      }
    }
  }
}
