package io.arcstore;

import static io.arcstore.Rig.BLOCK;
import static io.arcstore.Rig.M;
import static io.arcstore.Rig.SSD;
import static io.arcstore.Rig.overwrite;
import static io.arcstore.Rig.verify;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.CacheDevice.State;
import io.arcstore.Tap.Point;
import io.arcstore.l2arc.internal.format.L2Label;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.testkit.fault.Fault;
import io.arcstore.testkit.fault.Faults;
import io.arcstore.testkit.fault.FaultyStorage;
import java.io.IOException;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class FailingDeviceTest {
  @RegisterExtension final Rig rig = new Rig().withSsd("8M");
  private final long seed = Long.getLong("seed", 1);
  private final Faults faults = new Faults(seed, rig.clock);
  private byte[] bytes;

  private PoolFile warm() throws IOException {
    rig.wrapper = disks -> new FaultyStorage(disks, faults);
    bytes = rig.create("a", 6 * M);
    PoolFile file = rig.file("a");
    file.warm(0, 2 * M);
    return file;
  }

  private State state() {
    return rig.pool.cacheDevices().get(0).state();
  }

  @Test
  void oneBadBlockIsCountedOnceAndDropped() throws IOException {
    PoolFile file = warm();
    rig.tune("primarycache=none");
    rig.disks.damageDevice(SSD, new L2Layout(8 * M).offsetOf(5 * BLOCK + 9), Rig.random(4, 1));
    assertThat(rig.originReads(file, bytes, 0, 2 * M)).isOne();
    assertThat(rig.originReads(file, bytes, 0, 2 * M)).isOne();
    assertThat(rig.stat("l2_cksum_bad")).isOne();
    assertThat(rig.stat("l2_size")).isEqualTo(2 * M - BLOCK);
    assertThat(state()).isEqualTo(State.ONLINE);
    assertThat(rig.warnings()).isEmpty();
  }

  @ParameterizedTest
  @EnumSource(names = {"READ_ERROR", "WRITE_ERROR", "DISK_FULL", "BIT_FLIP", "FORCE_ERROR"})
  void repeatedErrorsTakeTheDeviceOutWithOneWarningUntilItIsAddedAgain(Fault fault)
      throws IOException {
    rig.set("arc_policy=classic l2arc_admission=all");
    PoolFile file = warm();
    faults.onDevices(fault, 1);
    rig.feed(file, bytes);
    rig.pass(30_000);
    assertThat(state()).isEqualTo(State.FAULTED);
    assertThat(rig.warnings()).singleElement().asString().contains(SSD.toString(), "taken out");
    assertThat(rig.stat("l2_size") + rig.stat("l2_hdr_size") + rig.stat("l2_ndev")).isZero();
    overwrite(file, bytes, 0, M);

    faults.heal();
    rig.pool.addCacheDevice(SSD, "8M");
    rig.feed(file, bytes);
    assertThat(state()).isEqualTo(State.ONLINE);
    assertThat(rig.originReads(file, bytes)).isZero();
  }

  @Test
  void aDeviceCutShortWhileInUseCostsMisses() throws IOException {
    PoolFile file = warm();
    rig.disks.resizeDevice(SSD, 0);
    verify(file, bytes);
    assertThat(rig.stat("l2_io_error")).isPositive();
  }

  @ParameterizedTest
  @EnumSource
  void whateverTheDeviceDoesEveryReadIsRightAndTheOriginIsWhole(Fault fault) throws IOException {
    System.out.println("seed " + seed);
    var random = new SplittableRandom(seed);
    PoolFile file = warm();
    faults.onDevices(fault, 0.1);
    rig.set("cache_device_overwrite=1");
    for (int step = 1; step <= 3000; step++) {
      int at = random.nextInt(bytes.length / BLOCK) * BLOCK;
      if (step % 4 == 0) {
        overwrite(file, bytes, at, 1 + random.nextInt(BLOCK));
      } else {
        verify(file, bytes, at, at + BLOCK);
      }
      rig.pass(5);
      if (step % 500 == 0) {
        rig.crash(false);
        file = rig.file("a");
      }
    }
    assertThat(faults.injected(fault)).isPositive();
    assertThat(rig.outside.read("a")).isEqualTo(bytes);
  }

  @Test
  void uncheckedExceptionsInTheFeedAndTheRebuildAreCountedAndSurvived() throws IOException {
    var tap = new Tap(rig);
    Tap.Action blow =
        () -> {
          throw new IllegalArgumentException("a driver's fault");
        };
    bytes = rig.create("a", M);
    tap.once(Point.BEFORE_DEVICE_WRITE, blow);
    rig.feed(rig.file("a"), bytes);
    assertThat(rig.stat("l2_writes_error")).isOne();
    assertThat(rig.stat("l2_size")).isEqualTo(M);

    rig.close();
    PoolFile file = rig.file("a");
    tap.once(Point.BEFORE_DEVICE_READ, blow);
    rig.pass(100);
    assertThat(rig.stat("l2_rebuild_io_errors")).isOne();
    assertThat(rig.warnings()).singleElement().asString().contains("could not be restored");
    rig.feed(file, bytes);
    assertThat(rig.stat("l2_size")).isEqualTo(M);
  }

  @Test
  void aDeviceOfALaterFormatIsLeftAlone() throws IOException {
    rig.open().close();
    rig.disks.damageDevice(SSD, 0, new L2Label(3, 8 * M, 1, 100, 1).encode().array());
    byte[] before = rig.disks.deviceBytes(SSD);
    rig.open();
    assertThat(rig.pool.cacheDevices().get(0).detail()).contains("format version 3");
    assertThat(rig.disks.deviceBytes(SSD)).isEqualTo(before);
  }
}
