package io.arcstore.testkit.simulation;

import static io.arcstore.vdev.internal.Io.CREATING;
import static io.arcstore.vdev.internal.Io.bytes;
import static io.arcstore.vdev.internal.Io.read;
import static io.arcstore.vdev.internal.Io.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.tunables.internal.time.Scheduler.TimeLimiter;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;

/** The ways of Linux that the simulated disks have only when asked. */
class LinuxBehaviourTest {
  private static final Path ROOT = Path.of("/hdd");
  private static final Path SSD = Path.of("/ssd");
  private static final byte[] OLD = bytes(1, 4096);
  private static final byte[] NEW = bytes(2, 4096);

  private final SimulatedStorage disks = new SimulatedStorage(1);
  private final ExternalProcess outside = disks.outside(ROOT);

  @Test
  void aFailedForceDropsTheWritesAndItsRetrySucceeds() throws IOException {
    disks.dropWritesOnFailedForce(1);
    OriginFile file = disks.openOrigin(ROOT).open("f", CREATING);
    write(file, 0, OLD);
    file.force(true);
    write(file, 0, NEW);
    disks.failAt(disks.ioCount(), false);
    assertThatThrownBy(() -> file.force(false)).isInstanceOf(SimulatedFailure.class);
    file.force(false);
    assertThat(file.syncFailures()).isOne();
    assertThat(read(file, 0, 4096)).isEqualTo(OLD);
  }

  @Test
  void withoutDirectIoLostWritesStayReadableUntilTheyAreEvicted() throws IOException {
    disks.readThroughPageCache();
    Device device = disks.openDevice(SSD);
    write(device, 0, OLD);
    device.force(false);
    write(device, 0, NEW);
    disks.device(SSD).failWriteBack();
    write(device, 4096, NEW);
    assertThatThrownBy(() -> device.force(false)).isInstanceOf(SimulatedFailure.class);
    device.force(false);
    assertThat(read(device, 0, 4096)).isEqualTo(NEW);
    disks.dropCleanPages(Target.DEVICE);
    assertThat(read(device, 0, 4096)).isEqualTo(OLD);
    assertThat(read(device, 4096, 4096)).isEqualTo(NEW);
  }

  @Test
  void aLostVolumeLosesUnsyncedWritesAndHandlesButNotTheBoot() throws IOException {
    Set<Byte> survivors = new HashSet<>();
    long boot = disks.bootId();
    for (int round = 0; round < 30; round++) {
      outside.write("f", 0, new byte[] {1});
      disks.sync();
      OriginFile file = disks.openOrigin(ROOT).open("f", CREATING);
      write(file, 0, new byte[] {2});
      disks.loseVolumes(Target.ORIGIN);
      assertThatThrownBy(file::size).isInstanceOf(SimulatedFailure.class);
      survivors.add(outside.read("f")[0]);
    }
    assertThat(survivors).hasSize(2);
    assertThat(disks.bootId()).isEqualTo(boot);
  }

  @Test
  void eachVolumeHasItsOwnNumbersAndItsOwnTrust() throws IOException {
    SimulatedVolume fuse = disks.volume(ROOT, "fuse").distrustIds().freezeTimes();
    for (String name : new String[] {"a", "fuse/a", "fuse/b"}) {
      outside.write(name, 0, OLD);
    }
    Origin origin = disks.openOrigin(ROOT);
    FileStamp first = origin.stamp("fuse/a");
    assertThat(first.id()).isEqualTo(new FileId(1, origin.stamp("a").id().inode()));
    assertThat(origin.nanosUntilProof(origin.stamp("a"))).isZero();
    assertThat(origin.nanosUntilProof(first)).isEqualTo(Long.MAX_VALUE);
    assertThat(origin.hasLastingIds(first.id())).isFalse();
    fuse.renumberInodes();
    assertThat(origin.stamp("fuse/b")).isEqualTo(first);
    assertThatThrownBy(() -> origin.move("a", "fuse/c"))
        .isInstanceOf(AtomicMoveNotSupportedException.class);
  }

  @Test
  void aSnapshotCanComeBackWithItsSourcesStamps() throws IOException {
    SimulatedVolume live = disks.volume(ROOT, "live");
    outside.write("live/f", 0, OLD);
    Origin origin = disks.openOrigin(ROOT);
    FileStamp stamp = origin.stamp("live/f");
    outside.snapshot("live", "copy");
    live.renumber(2);
    disks.volume(ROOT, "copy").renumber(1);
    assertThat(origin.stamp("copy/f")).isEqualTo(stamp);
    assertThat(outside.read("copy/f")).isEqualTo(OLD);
  }

  @Test
  void aHungWriteTimesOutAndLandsLate() throws IOException {
    var clock = new SteppedScheduler();
    Device device = disks.openDevice(SSD);
    disks.device(SSD).hang(clock);
    assertThatThrownBy(device::size).hasMessageContaining("no time limit");
    try (TimeLimiter limiter = clock.timeLimiter("device")) {
      assertThatThrownBy(
              () ->
                  limiter.call(
                      () -> {
                        write(device, 0, NEW);
                        return 0;
                      },
                      7))
          .isInstanceOf(TimeoutException.class);
    }
    assertThat(clock.nanoTime()).isEqualTo(7);
    assertThat(disks.deviceBytes(SSD)).isEmpty();
    disks.heal();
    assertThat(disks.deviceBytes(SSD)).isEqualTo(NEW);
  }

  @Test
  void aFullVolumeTakesOverwritesAndGetsSpaceBackFromTruncation() throws IOException {
    OriginFile file = disks.openOrigin(ROOT).open("f", CREATING);
    disks.volume(ROOT, "").leaveFree(8192);
    assertThatThrownBy(() -> write(file, 0, bytes(1, 9000))).hasMessage("No space left on device");
    assertThat(file.size()).isEqualTo(8192);
    write(file, 0, NEW);
    file.truncate(4096);
    assertThat(file.usableSpace()).isEqualTo(4096);
  }

  @Test
  void onlyAReservedDeviceIsSafeFromAFullDisk() throws IOException {
    Device device = disks.openDevice(SSD);
    device.claim(8192);
    disks.device(SSD).leaveFree(0);
    assertThatThrownBy(() -> write(device, 0, NEW)).hasMessage("No space left on device");
    assertThatThrownBy(device::reserve).hasMessage("No space left on device");
    disks.device(SSD).leaveFree(8192);
    device.reserve();
    disks.device(SSD).leaveFree(0);
    write(device, 4096, NEW);
    assertThat(read(device, 4096, 4096)).isEqualTo(NEW);
  }

  @Test
  void anUnlinkedDeviceWorksOnlyThroughItsOldHandle() throws IOException {
    Device device = disks.openDevice(SSD);
    write(device, 0, OLD);
    disks.device(SSD).unlink();
    assertThat(device.isLinked()).isFalse();
    assertThat(read(device, 0, 4096)).isEqualTo(OLD);
    assertThat(disks.openDevice(SSD).size()).isZero();
    disks.device(SSD).setFolderMissing(true);
    assertThatThrownBy(() -> disks.openDevice(SSD)).isInstanceOf(NoSuchFileException.class);
  }
}
