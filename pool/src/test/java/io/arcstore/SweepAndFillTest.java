package io.arcstore;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.testkit.model.ModelledHdd;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Unverified copies, and filling a device that has room. */
class SweepAndFillTest {
  private static final int BLOCK = Rig.BLOCK;
  private static final int M = Rig.M;

  @RegisterExtension final Rig rig = new Rig().withSsd("32M");
  private final Tap tap = new Tap(rig);
  private byte[] bytes;

  /** Leaves all of a file on the device, and the pool closed. */
  private void warmAndClose(int length) throws IOException {
    bytes = rig.create("a", length);
    rig.file("a").warm(0, Long.MAX_VALUE);
    rig.close();
  }

  /** Reopens, sweeps, and returns how many blocks then come from the origin. */
  private long coldAfterSweep(String name) throws IOException {
    rig.reopen();
    PoolFile file = rig.file(name);
    assertThat(rig.stat("l2_unverified_blocks")).isPositive();
    rig.awaitSweep();
    assertThat(rig.stat("l2_unverified_blocks") + rig.stat("l2_write_bytes")).isZero();
    return rig.originReads(file, rig.outside.read(name));
  }

  @ParameterizedTest
  @ValueSource(strings = {"touched", "restored", "copied", "untrusted"})
  void equalBytesCountAgainWithNoWrite(String how) throws IOException {
    warmAndClose(6 * M + 100);
    switch (how) {
      case "touched" -> rig.outside.touch("a");
      case "restored" -> {
        rig.create("backup", bytes);
        rig.outside.move("backup", "a");
      }
      case "copied" -> {
        rig.root = Path.of("/copy");
        rig.disks.outside(rig.root).write("first", 0, new byte[1]);
        rig.disks.outside(rig.root).write("a", 0, bytes);
      }
      default -> rig.disks.volume(Rig.ROOT, "").distrustStamps();
    }
    assertThat(coldAfterSweep("a")).isZero();
    assertThat(rig.stat("origin_reads")).isOne();
    assertThat(rig.stat("l2_verified_blocks")).isEqualTo(6 * M / BLOCK + 1);
  }

  @Test
  void aDroppedCopyStaysDroppedUnderTheNextStamp() throws IOException {
    warmAndClose(6 * M);
    rig.outside.write("a", 5 * BLOCK + 7, new byte[BLOCK]);
    rig.set("secondarycache=none");
    assertThat(coldAfterSweep("a")).isEqualTo(2);
    rig.pass(2000);
    rig.crash(false);
    rig.reopen();
    PoolFile file = rig.file("a");
    assertThat(rig.stat("l2_unverified_blocks")).isZero();
    assertThat(rig.originReads(file, rig.outside.read("a"))).isEqualTo(2);
  }

  @Test
  void aMissVerifiesItsOwnBlock() throws IOException {
    warmAndClose(M);
    rig.outside.touch("a");
    rig.set("primarycache=none").reopen();
    PoolFile file = rig.file("a");
    assertThat(rig.originReads(file, bytes, 0, BLOCK)).isOne();
    assertThat(rig.originReads(file, bytes, 0, BLOCK)).isZero();
    assertThat(rig.stat("l2_unverified_blocks")).isEqualTo(M / BLOCK - 1);
  }

  @Test
  void theDensestRegionGoesFirstAndProgressSurvivesARestart() throws IOException {
    bytes = rig.create("a", 24 * M);
    PoolFile file = rig.file("a");
    file.warm(0, M);
    file.warm(16 * M, 6 * M);
    rig.close();
    rig.outside.touch("a");
    rig.reopen();
    rig.file("a");
    rig.clock.runDue();
    assertThat(rig.stat("l2_unverified_bytes")).isEqualTo(M);
    rig.restart();
    file = rig.file("a");
    assertThat(rig.originReads(file, bytes, 16 * M, 22 * M)).isZero();
    assertThat(rig.awaitSweep()).isOne();
    assertThat(rig.stat("l2_verify_read_bytes")).isEqualTo(M);
  }

  @Test
  void aWriteBetweenTheSweepsReadAndItsComparisonWins() throws IOException {
    warmAndClose(M);
    rig.outside.touch("a");
    rig.set("primarycache=none").reopen();
    PoolFile file = rig.file("a");
    Rig.overwrite(file, bytes, 0, 1);
    tap.once(Tap.Point.AFTER_ORIGIN_READ, () -> Rig.overwrite(file, bytes, 3 * BLOCK, 10));
    rig.awaitSweep();
    assertThat(rig.originReads(file, bytes)).isEqualTo(2);
  }

  @Test
  void entriesThatDidNotFitInRamAreNotVouchedForLater() throws IOException {
    rig.set("recordsize=512 zfs_arc_max=16M");
    warmAndClose(8 * M);
    bytes = rig.create("a", Rig.random(8 * M, 2));
    rig.set("l2arc_meta_percent=1").reopen();
    assertThat(rig.stat("l2_rebuild_lowmem")).isPositive();
    rig.file("a").warm(0, BLOCK);
    rig.awaitSweep();
    rig.pass(3000);
    rig.crash(false);
    rig.set("l2arc_meta_percent=33").reopen();
    Rig.verify(rig.file("a"), bytes);
  }

  @ParameterizedTest
  @CsvSource({"1, 16, true", "0, 16, false", "1, 48, false"})
  void missesFillInTheirSurroundingsWhereTheFilesFit(int fill, int megabytes, boolean filled)
      throws IOException {
    bytes = rig.set("l2arc_fill=" + fill).create("a", megabytes * M);
    PoolFile file = rig.file("a");
    for (int i = 0; i < 1000; i++) {
      int at = i * 1237 % (bytes.length / BLOCK) * BLOCK;
      Rig.verify(file, bytes, at, at + BLOCK);
    }
    assertThat(rig.stat("origin_reads")).isEqualTo(filled ? 2 * megabytes : 1000);
    assertThat(rig.stat("l2_fill_bytes")).isEqualTo(filled ? bytes.length : 0);
  }

  @Test
  void oneMissHasTheRestFilledInBehindItAndAWriteMeanwhileWins() throws IOException {
    bytes = rig.set("l2arc_fill=1").create("a", 20 * M + 100);
    PoolFile file = rig.file("a");
    Rig.overwrite(file, bytes, 0, 1);
    Rig.read(file, 0, 1);
    tap.once(Tap.Point.AFTER_ORIGIN_READ, () -> Rig.overwrite(file, bytes, M, 10));
    rig.pass(100);
    assertThat(rig.stat("origin_reads")).isEqualTo(4);
    assertThat(rig.originReads(file, bytes)).isOne();
  }

  @Test
  void aReaderThatNeverPausesFillsTheDeviceAndWaitsForNoBackgroundRead() throws IOException {
    rig.wrapper = disks -> ModelledHdd.under(disks, rig.clock);
    bytes = rig.withSsd("160M").set("l2arc_fill=1 recordsize=16K").create("a", 128 * M);
    PoolFile file = rig.file("a");
    var random = new SplittableRandom(1);
    long began = rig.clock.nanoTime();
    long slowest = 0;
    for (int i = 0; i < 20_000; i++) {
      long start = rig.clock.nanoTime();
      int at = random.nextInt(bytes.length / BLOCK) * BLOCK;
      Rig.verify(file, bytes, at, at + BLOCK);
      rig.pass(0);
      slowest = Math.max(slowest, rig.clock.nanoTime() - start);
    }
    // Room for one long seek and 512K, but not for a background read of 8M.
    assertThat(Duration.ofNanos(slowest)).isLessThan(Duration.ofMillis(25));
    assertThat(Duration.ofNanos(rig.clock.nanoTime() - began)).isLessThan(Duration.ofSeconds(3));
    assertThat(rig.stat("l2_fill_bytes")).isEqualTo(bytes.length);
  }
}
