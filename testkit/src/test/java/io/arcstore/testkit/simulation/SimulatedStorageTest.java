package io.arcstore.testkit.simulation;

import static io.arcstore.vdev.internal.Io.CREATING;
import static io.arcstore.vdev.internal.Io.bytes;
import static io.arcstore.vdev.internal.Io.read;
import static io.arcstore.vdev.internal.Io.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.DeviceBusyException;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Io;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

class SimulatedStorageTest {
  private static final Path ROOT = Path.of("/hdd");
  private static final Path SSD = Path.of("/ssd");

  private final SimulatedStorage disks = new SimulatedStorage(1);

  private static byte[] filled(char value, int length) {
    byte[] bytes = new byte[length];
    Arrays.fill(bytes, (byte) value);
    return bytes;
  }

  /** Forces four sectors, overwrites the middle two twice, and returns what a power cut leaves. */
  private static String sectorsAfterPowerCut(long seed) throws IOException {
    var disks = new SimulatedStorage(seed);
    OriginFile file = disks.openOrigin(ROOT).open("f", CREATING);
    write(file, 0, filled('o', 2048));
    disks.sync();
    write(file, 512, filled('a', 1024));
    write(file, 512, filled('b', 1024));
    disks.cutPower();
    byte[] left = disks.outside(ROOT).read("f");
    var sectors = new StringBuilder();
    for (int at = 0; at < left.length; at += 512) {
      assertThat(Arrays.copyOfRange(left, at, at + 512)).containsOnly(left[at]);
      sectors.append((char) left[at]);
    }
    return sectors.toString();
  }

  @Test
  void aFileBehavesAsAFile() throws IOException {
    Io.checkAgainstArray(disks.openOrigin(ROOT).open("f", CREATING), 1, 2000);
  }

  @Test
  void aPowerCutLeavesEveryMixOfUnsyncedSectorsAndHarmsNoOthers() throws IOException {
    Set<String> outcomes = new HashSet<>();
    for (long seed = 0; seed < 500; seed++) {
      outcomes.add(sectorsAfterPowerCut(seed));
      assertThat(sectorsAfterPowerCut(seed)).isEqualTo(sectorsAfterPowerCut(seed));
    }
    assertThat(outcomes).hasSize(9).allMatch(sectors -> sectors.matches("o[oab]{2}o"));
  }

  @Test
  void namesTimesAndBytesAreLostIndependently() throws IOException {
    Set<List<Boolean>> outcomes = new HashSet<>();
    for (long seed = 0; seed < 300; seed++) {
      var machine = new SimulatedStorage(seed);
      machine.outside(ROOT).write("f", 0, new byte[] {1});
      machine.sync();
      Origin origin = machine.openOrigin(ROOT);
      FileStamp before = origin.stamp("f");
      write(origin.open("f", CREATING), 0, new byte[] {2});
      origin.move("f", "g");
      long boot = machine.bootId();
      machine.cutPower();
      machine.restart();
      assertThat(machine.bootId()).isNotEqualTo(boot);
      String name = machine.outside(ROOT).names().get(0);
      outcomes.add(
          List.of(
              name.equals("f"),
              machine.openOrigin(ROOT).stamp(name).equals(before),
              machine.outside(ROOT).read(name)[0] == 1));
    }
    assertThat(outcomes).hasSize(8);
  }

  @Test
  void whatWasForcedOutlivesAPowerCut() throws IOException {
    for (long seed = 0; seed < 50; seed++) {
      var machine = new SimulatedStorage(seed);
      Origin origin = machine.openOrigin(ROOT);
      OriginFile file = origin.open("d/f", CREATING);
      write(file, 5, bytes(1, 9000));
      file.truncate(7005);
      file.force(true);
      origin.forceDirectory("d");
      FileStamp stamp = file.stamp();
      machine.cutPower();
      machine.restart();
      OriginFile again = machine.openOrigin(ROOT).open("d/f", CREATING);
      assertThat(again.stamp()).isEqualTo(stamp);
      assertThat(read(again, 5, 9000)).isEqualTo(bytes(1, 7000));
    }
  }

  @Test
  void aKillKeepsBytesAndTheBootButNotHandlesOrLocks() throws IOException {
    long boot = disks.bootId();
    Device old = disks.openDevice(SSD);
    write(old, 0, bytes(1, 4096));
    disks.killAt(disks.ioCount());
    assertThatThrownBy(old::size).isInstanceOf(SimulatedFailure.class);
    assertThatThrownBy(() -> disks.openDevice(SSD)).isInstanceOf(SimulatedFailure.class);
    disks.restart();
    assertThat(read(disks.openDevice(SSD), 0, 4096)).isEqualTo(bytes(1, 4096));
    assertThat(disks.bootId()).isEqualTo(boot);
    assertThatThrownBy(old::size).isInstanceOf(SimulatedFailure.class);
    old.close();
    assertThatThrownBy(() -> disks.openDevice(SSD)).isInstanceOf(DeviceBusyException.class);
  }

  @Test
  void anIoFailsOnceOrItsDiskFailsForGood() throws IOException {
    Device device = disks.openDevice(SSD);
    OriginFile file = disks.openOrigin(ROOT).open("f", CREATING);
    disks.failAt(disks.ioCount() + 1, false);
    device.size();
    assertThatThrownBy(device::size).isInstanceOf(SimulatedFailure.class);
    device.size();
    disks.failAt(0, SimulatedStorage.Target.ORIGIN, true);
    for (int i = 0; i < 3; i++) {
      device.size();
      assertThatThrownBy(file::size).isInstanceOf(SimulatedFailure.class);
    }
    disks.heal();
    assertThat(file.size()).isZero();
    assertThat(disks.failures(SimulatedStorage.Target.ORIGIN)).isEqualTo(3);
  }

  @Test
  void withCoarseTimesAStampIsProofOnlyAfterATick() throws IOException {
    var clock = new SteppedScheduler();
    disks.useCoarseTimes(clock, Duration.ofMillis(4));
    Origin origin = disks.openOrigin(ROOT);
    disks.outside(ROOT).write("f", 0, new byte[] {1});
    FileStamp young = origin.stamp("f");
    disks.outside(ROOT).write("f", 0, new byte[] {2});
    assertThat(origin.stamp("f")).isEqualTo(young);
    clock.sleepUninterruptibly(origin.nanosUntilProof(young));
    disks.outside(ROOT).writeKeepingModifiedTime("f", 0, new byte[] {3});
    assertThat(origin.stamp("f").modified()).isEqualTo(young.modified());
    assertThat(origin.stamp("f")).isNotEqualTo(young);
  }
}
