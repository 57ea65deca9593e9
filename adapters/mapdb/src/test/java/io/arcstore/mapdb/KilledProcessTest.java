package io.arcstore.mapdb;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.Pool;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.nio.ArcFileSystems;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.mapdb.DB;
import org.mapdb.DBException;

/**
 * A second JVM puts version 1 of each record on the L2ARC, commits version 2 of half of them, and
 * is killed with SIGKILL. So the device holds both current and stale copies.
 */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class KilledProcessTest {
  private static final int CHANGED = Records.KEYS / 2;
  private static final Duration FEEDS = Duration.ofSeconds(30);

  private final SteppedScheduler scheduler = new SteppedScheduler();
  @TempDir Path root;
  @TempDir Path ssd;

  private enum Moment {
    AFTER_COMMIT,
    IN_TRANSACTION,
    WHILE_COMMITTING
  }

  @Test
  void withTheLogCommitsSurviveAndAnOpenTransactionDoesNot() throws Exception {
    kill(true, Moment.IN_TRANSACTION);
    assertThat(root.resolve("app.db.wal.0")).exists();
    verifyWithAndWithoutArcstore(true);
  }

  @Test
  void withoutTheLogWhatWasCommittedLastSurvives() throws Exception {
    kill(false, Moment.AFTER_COMMIT);
    verifyWithAndWithoutArcstore(false);
  }

  /** MapDB promises nothing of a kill at such a moment. We promise the bytes that it left. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aKillAmidWritesLeavesNoStaleCopy(boolean log) throws Exception {
    kill(log, Moment.WHILE_COMMITTING);
    byte[] plain = Files.readAllBytes(root.resolve("app.db"));
    try (Pool pool = openPool(root, ssd, scheduler);
        FileSystem fs = ArcFileSystems.of(pool);
        FileChannel file = FileChannel.open(fs.getPath("app.db"))) {
      scheduler.advance(FEEDS);
      ByteBuffer mounted = ByteBuffer.allocate((int) file.size());
      file.read(mounted);
      assertThat(mounted.flip().mismatch(ByteBuffer.wrap(plain))).isEqualTo(-1);
      assertThat(pool.statistics().get("l2_hits")).isGreaterThan(100);
    }
  }

  private void verifyWithAndWithoutArcstore(boolean log) throws IOException {
    try (Pool pool = openPool(root, ssd, scheduler);
        FileSystem fs = ArcFileSystems.of(pool);
        DB db = Records.openMounted(fs.getPath("app.db"), log)) {
      scheduler.advance(FEEDS);
      verifyLastCommit(db);
      assertThat(pool.statistics().get("l2_hits")).isGreaterThan(100);
      Records.map(db).put(0, Records.value(0, 2));
      db.commit();
    }
    try (DB db = Records.plain(root.resolve("app.db"), log).make()) {
      verifyLastCommit(db);
    }
  }

  private static void verifyLastCommit(DB db) {
    Map<Integer, byte[]> map = Records.map(db);
    for (int key = 0; key < Records.KEYS; key++) {
      assertThat(map.get(key)).isEqualTo(Records.value(key, key < CHANGED ? 2 : 1));
    }
  }

  private void kill(boolean log, Moment moment) throws Exception {
    Process process =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                KilledProcessTest.class.getName(),
                root.toString(),
                ssd.toString(),
                String.valueOf(log),
                moment.name())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    try {
      assertThat(process.inputReader().readLine()).matches("bytes on the L2ARC: [1-9]\\d{6,}");
      assertThatThrownBy(() -> Records.plain(root.resolve("app.db"), log).make())
          .isInstanceOf(DBException.FileLocked.class);
    } finally {
      process.destroyForcibly().waitFor();
    }
    assertThat(process.exitValue()).as("128 + SIGKILL").isEqualTo(137);
  }

  private static Pool openPool(Path root, Path ssd, SteppedScheduler scheduler) throws IOException {
    return PoolEngine.open(
        root,
        Map.of("zfs_arc_max", "64M", "cache_device", ssd.resolve("l2arc"), "cache_size", "64M"),
        Environment.system().withScheduler(scheduler).withAvailableMemory(() -> 1L << 40));
  }

  /** The process that is killed. It closes nothing, and ends by itself if its parent does. */
  public static void main(String[] args) throws IOException {
    var scheduler = new SteppedScheduler();
    Pool pool = openPool(Path.of(args[0]), Path.of(args[1]), scheduler);
    DB db =
        Records.openMounted(
            ArcFileSystems.of(pool).getPath("app.db"), Boolean.parseBoolean(args[2]));
    Records.fill(db, 1);
    db.commit();
    Map<Integer, byte[]> map = Records.map(db);
    for (int key = 0; key < Records.KEYS; key++) {
      map.get(key);
    }
    scheduler.advance(FEEDS);
    long onL2arc = pool.statistics().get("l2_size");
    for (int key = 0; key < CHANGED; key++) {
      map.put(key, Records.value(key, 2));
    }
    db.commit();
    Moment moment = Moment.valueOf(args[3]);
    if (moment == Moment.IN_TRANSACTION) {
      Records.fill(db, 3);
    }
    System.out.println("bytes on the L2ARC: " + onL2arc);
    for (int write = 0; moment == Moment.WHILE_COMMITTING && write < 100_000; write++) {
      map.put(write % CHANGED, Records.value(write, 3));
      db.commit();
    }
    System.in.read();
  }
}
