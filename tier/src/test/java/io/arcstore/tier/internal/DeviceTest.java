package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.DEVICE;
import static io.arcstore.tier.internal.TierFixture.LAYOUT;
import static io.arcstore.tier.internal.TierFixture.ROOT;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static io.arcstore.tier.internal.TierFixture.read;
import static io.arcstore.tier.internal.TierFixture.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import io.arcstore.tier.internal.format.TierLabel;
import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.format.Checksums;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Devices that are missing, foreign, damaged or dying. */
class DeviceTest {
  private static final byte[] OURS = bytes(1, BLOCK);

  private final TierFixture rig = new TierFixture(1);
  private final byte[] old = rig.existing("f", 8);

  @Test
  void aDirtyOriginOpensWithNoOtherDeviceAndSaysWhatToDo() throws IOException {
    rig.open().put("f", 0, OURS);
    rig.crash(true);
    assertThatIOException()
        .isThrownBy(() -> Tier.requireClean(rig.machine.openOrigin(ROOT)))
        .withMessageContainingAll("tier_device=" + DEVICE, "tier_size=1048576", "tier clean");
    rig.set("tier_device", "/ssd/other").set("cache_device_overwrite", 1);
    assertThatIOException().isThrownBy(rig::open).withMessageContaining("tier_device=" + DEVICE);

    rig.set("tier_device", DEVICE).set("tier_policy", "cleaner").open().tier.close();
    Tier.requireClean(rig.machine.openOrigin(ROOT));
    assertThat(rig.outside.read("f")).startsWith(OURS);
  }

  @Test
  void aForeignDeviceIsOverwrittenOnlyOnRequest() throws IOException {
    rig.machine.resizeDevice(DEVICE, 3 << 20);
    rig.machine.damageDevice(DEVICE, 65_536, OURS);
    byte[] before = rig.machine.deviceBytes(DEVICE);
    assertThatIOException()
        .isThrownBy(rig::open)
        .withMessageContainingAll("tier_device=", "cache_device_overwrite=1");
    assertThat(rig.machine.deviceBytes(DEVICE)).isEqualTo(before);
    assertThat(rig.set("cache_device_overwrite", 1).open().contents("f")).isEqualTo(old);
  }

  @Test
  void anotherOriginGetsTheDeviceOnlyOnceItIsClean() throws IOException {
    rig.open().put("f", 0, OURS);
    rig.tier.close();
    var other = Path.of("/other");
    assertThatIOException()
        .isThrownBy(
            () -> Tier.open(rig.machine.openOrigin(other), rig.machine, rig.live, rig.clock))
        .withMessageContaining("another directory");
    rig.set("tier_policy", "cleaner").open().tier.close();
    rig.tier = Tier.open(rig.machine.openOrigin(other), rig.machine, rig.live, rig.clock);
    assertThat(rig.usedBlocks()).isZero();
  }

  @Test
  void sizesChangeOnlyWhileTheTierIsClean() throws IOException {
    rig.open().put("f", 0, OURS);
    rig.tier.close();
    assertThatIOException()
        .isThrownBy(rig.set("tier_block_size", "16K")::open)
        .withMessageContaining("tier_block_size=4096");
    rig.set("tier_block_size", 0).set("tier_policy", "cleaner").open().tier.close();
    rig.set("tier_block_size", "16K").set("tier_size", "2M").open();
    assertThat(rig.stat("block_bytes")).isEqualTo(16_384);
    assertThat(rig.contents("f")).startsWith(OURS);
  }

  @Test
  void theBlockSizeIsCheckedAndGrowsWithALargeTier() {
    assertThatIllegalArgumentException()
        .isThrownBy(rig.set("tier_block_size", "1M")::open)
        .withMessageContaining("tier_block_size");
    assertThatIllegalArgumentException()
        .isThrownBy(rig.set("tier_block_size", "12K")::open)
        .withMessageContaining("power of two");
    assertThat(TierLayout.of(16L << 30, 0).blockBytes()).isEqualTo(4096);
    assertThat(TierLayout.of(200L << 30, 0).blockBytes()).isEqualTo(65_536);
  }

  @ParameterizedTest
  @ValueSource(strings = {"running", "closed", "killed", "cut"})
  void aDamagedDirtyBlockIsAnErrorUntilItIsOverwritten(String when) throws IOException {
    rig.open().put("f", BLOCK, bytes(7, BLOCK));
    rig.put("f", BLOCK, OURS);
    rig.put("f", 2 * BLOCK, bytes(8, BLOCK));
    if (when.equals("closed")) {
      rig.tier.close();
    } else if (!when.equals("running")) {
      rig.crash(when.equals("cut"));
    }
    rig.damage(OURS);
    OriginFile file = (when.equals("running") ? rig : rig.open()).file("f");
    rig.tune("tier_policy", "cleaner");
    rig.advance(30_000);

    assertThatIOException()
        .isThrownBy(() -> read(file, 0, 3 * BLOCK))
        .withMessageContaining("f: bytes 4096 to 8191");
    assertThatIOException().isThrownBy(() -> write(file, BLOCK, bytes(2, 10)));
    assertThatIOException().isThrownBy(() -> rig.tier.evict(file, 0, Long.MAX_VALUE));
    assertThat(List.of(rig.dirtyBlocks(), rig.stat("damaged_blocks"))).containsOnly(1L);
    write(file, 0, bytes(3, 2 * BLOCK));
    assertThat(rig.outside.read("f")).startsWith(bytes(3, 2 * BLOCK)).isEqualTo(rig.contents("f"));
  }

  @Test
  void aDamagedCleanBlockCostsAMiss() throws IOException {
    rig.open().tier.promote(rig.file("f"), 0, Long.MAX_VALUE);
    rig.damage(Arrays.copyOf(old, BLOCK));
    assertThat(rig.contents("f")).isEqualTo(old);
    assertThat(rig.stat("cksum_bad")).isEqualTo(1);
  }

  @Test
  void aDamagedJournalIsRefusedWhileDirtyAndOneLabelIsEnough() throws IOException {
    rig.open().put("f", 0, OURS);
    rig.crash(false);
    rig.machine.damageDevice(DEVICE, 0, new byte[BLOCK]);
    assertThat(rig.open().contents("f")).startsWith(OURS);
    rig.crash(false);
    rig.machine.damageDevice(DEVICE, LAYOUT.journalStart(0) + 20, bytes(2, 8));
    rig.machine.damageDevice(DEVICE, LAYOUT.journalStart(1) + 20, bytes(2, 8));
    assertThatIOException().isThrownBy(rig::open).withMessageContaining("journal is damaged");
    assertThat(inspect()).containsEntry("journal", "damaged").containsEntry("bad_blocks", 1L);
    rig.outside.delete(Tier.MARKER);
    assertThat(rig.open().contents("f")).isEqualTo(old);
  }

  /** The device's volume may have dropped out, so a reboot is not needed to explain it. */
  @Test
  void aHoleAmongUnforcedRecordsEndsTheReplay() throws IOException {
    rig.open().put("f", 0, OURS);
    OriginFile file = rig.file("f");
    long forced = ByteBuffer.wrap(rig.machine.deviceBytes(DEVICE)).getLong(73); // in the label
    write(file, BLOCK, OURS);
    write(file, 2 * BLOCK, OURS);
    rig.crash(false);
    rig.machine.damageDevice(DEVICE, LAYOUT.journalStart(1) + forced + 10, bytes(2, 8));
    System.arraycopy(OURS, 0, old, 0, BLOCK);
    assertThat(rig.open().contents("f")).isEqualTo(old);
  }

  @Test
  void aMissingUnforcedBlockCostsOnlyItsOwnWrite() throws IOException {
    rig.open().put("f", 0, OURS);
    OriginFile file = rig.file("f");
    write(file, 0, bytes(5, BLOCK));
    write(file, BLOCK, bytes(6, BLOCK));
    write(file, 2 * BLOCK, bytes(7, BLOCK));
    rig.crash(false);
    rig.damage(bytes(5, BLOCK));
    rig.damage(bytes(6, BLOCK));
    System.arraycopy(OURS, 0, old, 0, BLOCK);
    System.arraycopy(bytes(7, BLOCK), 0, old, 2 * BLOCK, BLOCK);
    assertThat(rig.open().contents("f")).isEqualTo(old);
  }

  @Test
  void aLaterFormatIsLeftAlone() throws IOException {
    rig.open().tier.close();
    ByteBuffer label = ByteBuffer.wrap(Arrays.copyOf(rig.machine.deviceBytes(DEVICE), 512));
    label.putInt(8, 3).putInt(508, Checksums.crc32c(label.slice(0, 508)));
    rig.machine.damageDevice(DEVICE, 0, label.array());
    assertThatIOException().isThrownBy(rig::open).withMessageContaining("format 3");
  }

  @Test
  void aDeviceThatDiesWithNothingDirtyCostsOnlyMisses() throws IOException {
    OriginFile file = rig.set("tier_mode", "writethrough").open().file("f");
    write(file, 0, bytes(5, 4 * BLOCK));
    rig.machine.failAt(0, Target.DEVICE, true);
    write(file, 0, OURS);
    file.force(false);
    assertThat(rig.stat("failed")).isEqualTo(1);
    assertThat(rig.contents("f")).startsWith(OURS).isEqualTo(rig.outside.read("f"));
    rig.machine.heal();
    rig.advance(2000);
    assertThat(rig.stat("failed")).isZero();
  }

  @Test
  void aDeviceThatDiesWhileDirtyFailsLoudlyAndLosesNothingIfItReturns() throws IOException {
    rig.open().put("f", 0, OURS);
    OriginFile file = rig.file("f");
    rig.machine.failAt(0, Target.DEVICE, true);
    assertThatIOException().isThrownBy(() -> read(file, 0, 1)).withMessageContaining("bytes 0 to");
    assertThatIOException().isThrownBy(() -> write(file, BLOCK, OURS));
    rig.advance(2000);
    assertThat(rig.isMarked()).isTrue();
    rig.machine.heal();
    rig.advance(30_000);
    assertThat(rig.outside.read("f")).startsWith(OURS);
  }

  @Test
  void aDeviceThatWasDeadDuringAWriteAndAPowerCutServesNothingOld() throws IOException {
    for (int seed = 0; seed < 30; seed++) {
      var other = new TierFixture(seed);
      other.existing("f", 2);
      try (OriginFile file = other.open().file("f")) {
        other.tier.promote(file, 0, 2 * BLOCK);
      }
      other.reopen();
      OriginFile file = other.file("f");
      other.machine.failAt(0, Target.DEVICE, true);
      assertThatIOException().isThrownBy(() -> write(file, 0, OURS));
      write(file, 0, OURS);
      other.crash(true);
      assertThat(other.open().contents("f")).isEqualTo(other.outside.read("f"));
    }
  }

  @Test
  void aTruncationThatTheDeviceNeverHeardOfIsNotShownAsDone() throws IOException {
    rig.open().put("f", 0, OURS);
    OriginFile file = rig.file("f");
    rig.machine.failAt(0, Target.DEVICE, true);
    assertThatIOException().isThrownBy(() -> file.truncate(0));
    assertThatIOException().isThrownBy(file::size);
    rig.machine.heal();
    assertThat(file.size()).isZero();
    rig.crash(true);
    assertThat(rig.open().contents("f")).isEmpty();
  }

  @Test
  void inspectDescribesTheDeviceAndFindsDamage() throws IOException {
    try (Device blank = rig.machine.openDevice(DEVICE)) {
      assertThat(TierInspector.inspect(blank, true)).isEmpty();
    }
    rig.open().put("f", BLOCK, OURS);
    rig.tier.promote(rig.file("f"), 0, 3 * BLOCK);
    rig.tier.close();
    assertThat(inspect())
        .containsEntry("blocks", 3L)
        .containsEntry("dirty_bytes", 4096L)
        .containsEntry("bad_blocks", 0L);
    rig.damage(OURS);
    assertThat(inspect())
        .containsEntry("bad_blocks", 1L)
        .containsEntry("bad_dirty_ranges", List.of("f: bytes 4096 to 8191"));
  }

  @Test
  void aPoolWithoutATierReportsTheSameNames() throws IOException {
    var present = new LinkedHashMap<String, Long>();
    var absent = new LinkedHashMap<String, Long>();
    rig.open().tier.report(present::put);
    Tier.reportAbsent(absent::put);
    assertThat(absent.keySet()).containsExactlyElementsOf(present.keySet());
    assertThat(absent.values()).containsOnly(0L);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aTruncationThatMeetsAFailingDeviceKeepsNothingFromBeingFlushed(boolean originIsCut)
      throws IOException {
    var refusing = new AtomicBoolean();
    rig.wrapFiles(
        file ->
            new ForwardingOriginFile(file) {
              @Override
              public void truncate(long size) throws IOException {
                super.truncate(size);
                refusing.compareAndSet(false, size == BLOCK + 100);
              }
            });
    byte[] forced = bytes(2, 4 * BLOCK);
    rig.refuseDeviceWrites(refusing).open().put("f", 0, forced);
    OriginFile file = rig.file("f");
    refusing.set(!originIsCut);
    assertThatIOException().isThrownBy(() -> file.truncate(BLOCK + 100));

    rig.put("other", 0, OURS);
    assertThat(rig.isMarked()).isFalse();
    assertThat(file.size()).isEqualTo(BLOCK + 100);
    write(file, 3 * BLOCK, OURS);
    byte[] kept = Arrays.copyOf(Arrays.copyOf(forced, BLOCK + 100), 3 * BLOCK);
    assertThat(rig.contents("f")).startsWith(kept).endsWith(OURS).isEqualTo(rig.outside.read("f"));
  }

  @Test
  void aTruncationThatMeetsAFailingDeviceLosesNoForcedBlockAtClose() throws IOException {
    var refusing = new AtomicBoolean();
    rig.refuseDeviceWrites(refusing).open().put("f", 0, OURS);
    OriginFile file = rig.file("f");
    refusing.set(true);
    assertThatIOException().isThrownBy(() -> file.truncate(2 * BLOCK));
    rig.machine.device(DEVICE).unlink();
    rig.tier.close();

    rig.crash(true);
    assertThat(rig.isMarked()).isFalse();
    assertThat(rig.outside.read("f")).startsWith(OURS);
  }

  @ParameterizedTest
  @ValueSource(strings = {"clean", "resized", "dirty"})
  void aDeviceThatOnlyReadsAfterAKillStopsNoOpenAndIsEmptied(String was) throws IOException {
    rig.open().put("f", 0, OURS);
    if (!was.equals("dirty")) {
      rig.advance(5000);
      assertThat(rig.dirtyBlocks()).isZero();
    }
    rig.crash(false);
    assertThat(rig.isMarked()).isTrue();
    rig.set("tier_size", was.equals("resized") ? "2M" : "1M").set("tier_policy", "cleaner");
    rig.refuseDeviceWrites(new AtomicBoolean(true)).open();

    assertThat(rig.stat("failed")).isEqualTo(1);
    assertThat(rig.contents("f")).startsWith(OURS);
    rig.tier.close();
    assertThat(rig.isMarked()).isFalse();
    assertThat(rig.outside.read("f")).startsWith(OURS);
  }

  @Test
  void aDeviceThatTakesWritesOnlyAfterTheOpenGetsItsUnsyncedBlocksAgain() throws IOException {
    rig.machine.readThroughPageCache();
    rig.open().put("f", BLOCK, bytes(2, BLOCK));
    write(rig.file("f"), 0, OURS);
    rig.machine.device(DEVICE).failWriteBack();
    rig.crash(false);
    var refusing = new AtomicBoolean(true);
    rig.refuseDeviceWrites(refusing).open();
    refusing.set(false);

    rig.file("f").force(false);
    assertThat(List.of(rig.stat("failed"), rig.dirtyBlocks())).containsExactly(0L, 2L);
    rig.crash(true);
    assertThat(rig.open().contents("f")).startsWith(OURS);
  }

  @Test
  void aDeviceThatWasTooLargeForThisHeapStopsNoOpenWithoutAMarker() throws IOException {
    var huge = new TierLayout(1L << 40, BLOCK);
    assumeTrue(Runtime.getRuntime().maxMemory() < 16L << 30);
    rig.open().tier.close();
    try (Device device = rig.machine.openDevice(DEVICE)) {
      TierLabel was = TierLabel.read(device);
      new TierLabel(2, was.tierId(), was.originId(), huge, 1, true, was.serial(), was.head())
          .write(device);
    }

    assertThat(rig.open().contents("f")).isEqualTo(old);
    assertThat(rig.stat("failed")).isEqualTo(1);
    rig.set("cache_device_overwrite", 1).reopen();
    assertThat(rig.stat("failed")).isZero();
  }

  @Test
  void aDeviceThatFailsASecondTimeServesNothingOldEither() throws IOException {
    for (int seed = 0; seed < 40; seed++) {
      var refusing = new AtomicBoolean();
      var run = new TierFixture(seed).set("tier_mode", "writethrough");
      run.existing("f", 2);
      OriginFile file = run.refuseDeviceWrites(refusing).open().file("f");
      run.tier.promote(file, 0, 2 * BLOCK);
      refusing.set(true);
      write(file, BLOCK, OURS);
      refusing.set(false);
      run.advance(5000);
      run.tier.promote(file, 0, 2 * BLOCK);
      run.advance(5000);

      refusing.set(true);
      write(file, 0, OURS);
      run.crash(true);
      refusing.set(false);
      assertThat(run.open().contents("f")).as("seed %d", seed).isEqualTo(run.outside.read("f"));
    }
  }

  private Map<String, Object> inspect() throws IOException {
    try (Device device = rig.machine.openDevice(DEVICE)) {
      return TierInspector.inspect(device, true).orElseThrow();
    }
  }
}
