package io.arcstore;

import static io.arcstore.Rig.BLOCK;
import static io.arcstore.Rig.M;
import static io.arcstore.Rig.SSD;
import static io.arcstore.Rig.overwrite;
import static io.arcstore.Rig.verify;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.Tap.Point;
import io.arcstore.l2arc.internal.format.L2Layout;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.AccessDeniedException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class RestartTest {
  @RegisterExtension final Rig rig = new Rig().withSsd("8M");
  private final Tap tap = new Tap(rig);
  private byte[] bytes;

  /** Whether the last {@link #coldBlocks} had to verify copies first. */
  private boolean swept;

  enum Stop {
    CLOSE,
    KILL,
    POWER_CUT
  }

  /** Leaves a file open for writing, and all of it on the device. */
  private PoolFile warm() throws IOException {
    bytes = rig.create("a", 2 * M);
    PoolFile file = rig.file("a");
    rig.feed(file, bytes);
    assertThat(rig.stat("l2_size")).isEqualTo(2 * M);
    return file;
  }

  private void stop(Stop stop) throws IOException {
    if (stop == Stop.CLOSE) {
      rig.close();
    } else {
      rig.crash(stop == Stop.POWER_CUT);
    }
  }

  /**
   * Reopens, lets any sweep end, checks every byte against the origin, and returns the blocks that
   * came from there.
   */
  private long coldBlocks(String name) throws IOException {
    rig.reopen();
    PoolFile file = rig.file(name);
    swept = rig.awaitSweep() > 0;
    long cold = rig.originReads(file, rig.outside.read(name));
    assertThat(rig.stat("l2_cksum_bad")).isZero();
    return cold;
  }

  @ParameterizedTest
  @EnumSource
  void aFileThatWasOnlyReadComesBackWarm(Stop stop) throws IOException {
    warm();
    stop(stop);
    assertThat(coldBlocks("a")).isZero();
    assertThat(swept).isFalse();
  }

  @ParameterizedTest
  @CsvSource({
    "CLOSE, 0, 0, false",
    "KILL, 0, 3, true",
    "KILL, 2000, 0, true",
    "KILL, 35000, 0, false",
    "POWER_CUT, 35000, 0, false"
  })
  void aWrittenFileLosesWhatWasWrittenAndIsVerifiedUnlessItWasSynced(
      Stop stop, int later, int cold, boolean verified) throws IOException {
    overwrite(warm(), bytes, 10 * BLOCK + 1, 2 * BLOCK);
    rig.pass(later);
    stop(stop);
    assertThat(coldBlocks("a")).isEqualTo(cold);
    assertThat(swept).isEqualTo(verified);
  }

  @Test
  void aPowerCutCostsNoMoreThanTheBlocksThatWereWritten() throws IOException {
    overwrite(warm(), bytes, 10 * BLOCK + 1, 2 * BLOCK);
    rig.pass(2000);
    stop(Stop.POWER_CUT);
    assertThat(coldBlocks("a")).isBetween(0L, 3L);
    assertThat(swept).isTrue();
  }

  @Test
  void aCleanCloseIsWarmAfterAReboot() throws IOException {
    overwrite(warm(), bytes, 0, BLOCK);
    rig.crash(false);
    rig.reopen();
    verify(rig.file("a"), bytes);
    rig.close();
    rig.disks.cutPower();
    rig.disks.restart();
    assertThat(coldBlocks("a")).isZero();
    assertThat(swept).isFalse();
  }

  @ParameterizedTest
  @CsvSource({"0, 1", "30, 1"})
  void onACoarseClockAKillCostsOnlyWhatWasWritten(int later, int cold) throws IOException {
    rig.disks.useCoarseTimes(rig.clock, Duration.ofMillis(10));
    PoolFile file = warm();
    rig.tune("secondarycache=none");
    overwrite(file, bytes, 0, BLOCK);
    rig.pass(later);
    rig.crash(false);
    assertThat(coldBlocks("a")).isEqualTo(cold);
  }

  @Test
  void aKillInsideAWriteCostsOnlyWhatWasWritten() throws IOException {
    PoolFile file = warm();
    byte[] other = rig.create("b", M);
    rig.feed(rig.file("b"), other);
    overwrite(file, bytes, 0, 1);
    tap.once(Point.AFTER_ORIGIN_WRITE, rig.disks::kill);
    overwrite(file, bytes, BLOCK, BLOCK);
    rig.crash(false);
    assertThat(coldBlocks("a")).isEqualTo(2);
    assertThat(rig.originReads(rig.file("b"), other)).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void noPowerCutLeavesNewBytesUnderAnOldStamp(boolean deviceIsThere) throws IOException {
    bytes = rig.create("a", 16 * BLOCK);
    for (int cut = 0; cut < 20; cut++) {
      PoolFile file = rig.file("a");
      rig.feed(file, rig.outside.read("a"));
      if (!deviceIsThere) {
        rig.settings.keySet().removeIf(key -> key.startsWith("cache_"));
        rig.restart();
        file = rig.file("a");
      }
      file.write(ByteBuffer.wrap(Rig.random(8 * BLOCK, cut)), BLOCK);
      file.force(false);
      rig.withSsd("8M").crash(true);
      coldBlocks("a");
    }
  }

  /** It cannot be rewritten with its own byte, so the change of its mode has to be durable. */
  @Test
  void aWriteOnlyFileIsForcedBeforeItsFirstOverwrite() throws IOException {
    bytes = rig.create("a", 2 * M);
    PoolFile file = rig.file("a");
    tap.once(
        Point.AFTER_ORIGIN_READ,
        () -> {
          throw new AccessDeniedException("a");
        });
    tap.once(Point.AFTER_ORIGIN_FORCE, () -> assertThat(rig.outside.read("a")).isEqualTo(bytes));
    file.write(ByteBuffer.allocate(100), 0);
    assertThat(tap.hasFired()).isTrue();
  }

  @Test
  void theNumberOfAForgottenFileIsNotGivenToTheNext() throws IOException {
    PoolFile file = warm();
    rig.tune("secondarycache=none");
    overwrite(file, bytes, 0, bytes.length);
    rig.crash(false);
    rig.reopen();
    rig.create("b", M);
    rig.file("b").warm(0, M); // logged, but not stamped yet
    rig.crash(false);
    assertThat(coldBlocks("a")).isEqualTo(512);
  }

  @Test
  void manyWritesFillTheJournalAndItStaysTrue() throws IOException {
    PoolFile file = warm();
    var random = new SplittableRandom(1);
    for (int i = 0; i < 3000; i++) {
      overwrite(file, bytes, random.nextInt(100) * BLOCK, 100);
    }
    rig.crash(false);
    assertThat(coldBlocks("a")).isEqualTo(100);
  }

  @ParameterizedTest
  @EnumSource
  void truncationRenameAndRecreationLeaveNothingStale(Stop stop) throws IOException {
    PoolFile file = warm();
    rig.feed(file, bytes);
    byte[] doomed = rig.create("b", M);
    try (PoolFile b = rig.file("b")) {
      rig.feed(b, doomed);
    }
    rig.tune("secondarycache=none");
    file.truncate(M + 10);
    file.write(ByteBuffer.allocate(1), 2 * M - 1);
    file.close();
    rig.pool.rename("a", "b", REPLACE_EXISTING);
    try (PoolFile again = rig.pool.open("a", WRITE, CREATE)) {
      again.write(ByteBuffer.wrap(Rig.random(2 * M, 5)), 0);
    }
    rig.disks.sync();
    rig.pass(1000); // the journal hears of names in the background
    stop(stop);
    assertThat(coldBlocks("b")).isEqualTo(256);
    assertThat(rig.originReads(rig.file("a"), Rig.random(2 * M, 5))).isEqualTo(512);
  }

  @ParameterizedTest
  @EnumSource
  void aBackupCopiedOverAFileIsNoticedWithTheSameInodeSizeAndTime(Stop stop) throws IOException {
    warm();
    stop(stop);
    rig.outside.writeKeepingModifiedTime("a", 0, Rig.random(2 * M, 7));
    assertThat(coldBlocks("a")).isEqualTo(512);
  }

  @Test
  void aFileRenamedOrDeletedBeforeItIsOpenedKeepsOrFreesItsCopies() throws IOException {
    warm();
    rig.restart();
    rig.pool.rename("a", "b");
    assertThat(rig.originReads(rig.file("b"), bytes)).isZero();
    rig.restart();
    rig.pool.delete("b");
    assertThat(rig.stat("l2_size") + rig.stat("l2_asize") + rig.stat("l2_blocks")).isZero();
  }

  @Test
  void aDeviceFromAnotherPoolServesNothingOfIt() throws IOException {
    warm();
    rig.close();
    rig.root = Path.of("/other");
    rig.disks.outside(rig.root).write("a", 0, Rig.random(2 * M, 9));
    rig.reopen();
    assertThat(rig.pool.cacheDevices().get(0).detail()).contains("another origin");
    verify(rig.file("a"), Rig.random(2 * M, 9));
  }

  @Test
  void anOlderImageOfTheDeviceServesNothingStale() throws IOException {
    warm();
    rig.restart();
    byte[] image = rig.disks.deviceBytes(SSD);
    overwrite(rig.file("a"), bytes, 0, BLOCK);
    rig.close();
    rig.disks.damageDevice(SSD, 0, image);
    assertThat(coldBlocks("a")).isOne();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"l2arc_rebuild_enabled=0", "l2arc_rebuild_blocks_min_l2size=1G", "cache_size=9M"})
  void aDeviceThatStartsAfreshNeverGetsItsOldBlocksBack(String setting) throws IOException {
    warm();
    rig.set(setting).restart();
    assertThat(rig.pool.cacheDevices().get(0).detail()).contains(setting.split("=")[0]);
    Rig.read(rig.file("a"), 0, 3 * BLOCK);
    rig.set("l2arc_rebuild_enabled=1 l2arc_rebuild_blocks_min_l2size=0").restart();
    assertThat(rig.stat("l2_size")).isEqualTo(3 * BLOCK);
  }

  @Test
  void anotherRecordSizeIsColdAndRight() throws IOException {
    warm();
    rig.close();
    rig.set("recordsize=8K");
    assertThat(coldBlocks("a")).isEqualTo(256);
  }

  @ParameterizedTest
  @CsvSource({"0, 0", "0, 20", "0, 508", "1, 0", "1, 20", "1, 508"})
  void aDamagedLabelFallsBackOnTheOtherAndSaysSo(int side, int offset) throws IOException {
    warm();
    rig.close();
    rig.disks.damageDevice(SSD, L2Layout.labelOffset(side) + offset, Rig.random(4, 1));
    assertThat(coldBlocks("a")).isZero();
    assertThat(rig.warnings()).singleElement().asString().contains("one label");
  }

  @Test
  void withBothLabelsDamagedItStartsEmptyAndSaysSo() throws IOException {
    warm();
    rig.close();
    rig.disks.damageDevice(SSD, L2Layout.labelOffset(0) + 20, Rig.random(4, 1));
    rig.disks.damageDevice(SSD, L2Layout.labelOffset(1) + 20, Rig.random(4, 1));
    assertThat(coldBlocks("a")).isEqualTo(512);
    assertThat(rig.warnings()).singleElement().asString().contains("both labels");
  }

  @Test
  void aDamagedLogPageCostsItsOwnEntries() throws IOException {
    warm();
    rig.close();
    rig.disks.damageDevice(SSD, new L2Layout(8 * M).logOffset(1) + 100, Rig.random(4, 1));
    assertThat(coldBlocks("a")).isEqualTo(256);
    assertThat(rig.stat("l2_rebuild_cksum_lb_errors")).isOne();
  }

  @ParameterizedTest
  @CsvSource({"0", "20000", "200000", "1000000"})
  void aDeviceCutShortBetweenRunsCostsMisses(int size) throws IOException {
    warm();
    rig.close();
    rig.disks.resizeDevice(SSD, size);
    rig.reopen();
    verify(rig.file("a"), bytes);
  }

  @Test
  void theRebuildReadsOnlyTheLogWhileThePoolServesAndAWriteWins() throws IOException {
    warm();
    rig.crash(false);
    tap.deviceReads.clear();
    PoolFile file = rig.file("a");
    assertThat(rig.stat("l2_rebuild_active")).isOne();
    verify(file, bytes, M, M + BLOCK);
    overwrite(file, bytes, 5, 10);
    rig.pass(100);
    assertThat(rig.stat("l2_rebuild_active")).isZero();
    assertThat(tap.deviceReads.stream().mapToInt(n -> n).sum()).isLessThan(2 * M / 16);
    assertThat(rig.originReads(file, bytes)).isOne();
  }

  @ParameterizedTest
  @EnumSource(names = {"CLOSE", "KILL"})
  void aWriteDuringARebuildThatNeverEndedStillWins(Stop stop) throws IOException {
    warm();
    rig.close();
    overwrite(rig.file("a"), bytes, 5, BLOCK);
    stop(stop);
    assertThat(coldBlocks("a")).isEqualTo(2);
  }

  @Test
  void aValueThatTheL2RefusedStillReplacesTheOldOne() throws IOException {
    PoolFile file = warm();
    rig.tune("secondarycache=none primarycache=none");
    byte[] old = Arrays.copyOf(bytes, BLOCK);
    overwrite(file, bytes, 0, BLOCK);
    assertThat(Rig.read(file, 0, BLOCK)).isNotEqualTo(old);
    rig.crash(false);
    assertThat(coldBlocks("a")).isOne();
  }

  @ParameterizedTest
  @EnumSource
  void aRotorThatHasWrappedComesBackWithNoDamage(Stop stop) throws IOException {
    bytes = rig.set("cache_size=4M arc_policy=classic l2arc_admission=all").create("a", 11 * M);
    rig.feed(rig.file("a"), bytes);
    stop(stop);
    rig.reopen();
    assertThat(rig.originReads(rig.file("a"), bytes, 8 * M, 11 * M)).isZero();
    verify(rig.file("a"), bytes);
    assertThat(rig.stat("l2_cksum_bad")).isZero();
  }

  /** The simulated device is sparse. */
  @Test
  void aDeviceOf32TebibytesWorksAndMoreBlocksThanAnIndexHoldsAreRefused() throws IOException {
    assertThatThrownBy(rig.set("cache_size=32T")::open).hasMessageContaining("2^31 blocks");
    rig.set("recordsize=16K");
    warm();
    rig.crash(true);
    assertThat(coldBlocks("a")).isZero();
    assertThat(rig.stat("l2_capacity")).isGreaterThan(30L << 40);
  }

  @Test
  void filesBeyondTheJournalsRoomAreCachedUntilTheRestart() throws IOException {
    int room = new L2Layout(8 * M).maxFiles();
    rig.set("zfs_arc_max=16M").open();
    for (int i = 0; i < room + 20; i++) {
      rig.create("f" + i, 100);
      try (PoolFile file = rig.file("f" + i)) {
        assertThat(file.warm(0, 100)).isEqualTo(100);
      }
    }
    rig.restart();
    assertThat(rig.stat("l2_blocks")).isEqualTo(room);
  }
}
