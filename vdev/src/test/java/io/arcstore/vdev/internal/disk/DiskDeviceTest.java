package io.arcstore.vdev.internal.disk;

import static io.arcstore.vdev.internal.Io.bytes;
import static io.arcstore.vdev.internal.Io.read;
import static io.arcstore.vdev.internal.Io.write;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.tunables.internal.Settings;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.DeviceBusyException;
import io.arcstore.vdev.internal.DeviceTooSmallException;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.Threads;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DiskDeviceTest {
  @TempDir Path folder;
  private Path path;

  private static Storage storage() {
    return new DiskStorage(Settings.of(Map.of()));
  }

  @BeforeEach
  void name() {
    path = folder.resolve("l2arc");
  }

  @Test
  void bothKindsOfWriteAreReadBackEvenByAnInterruptedThread() throws IOException {
    Thread.currentThread().interrupt();
    try (Device device = storage().openDevice(path)) {
      device.claim(1 << 20);
      write(device, 8192, bytes(1, 8192));
      device.writeBuffered(ByteBuffer.wrap(bytes(2, 33)), 77);
      device.force(false);
      assertThat(read(device, 8192, 8192)).isEqualTo(bytes(1, 8192));
      assertThat(read(device, 77, 33)).isEqualTo(bytes(2, 33));
      assertThat(read(device, (1 << 20) - 5, 100)).hasSize(5);
      assertThatThrownBy(() -> write(device, 1, new byte[4096])).hasMessageContaining("unaligned");
    } finally {
      assertThat(Thread.interrupted()).isTrue();
    }
    assertThat(Descriptors.under(folder)).isEmpty();
  }

  @Test
  void aRefusedSecondUserAndAnInspectorLeaveTheLockInPlace() throws Exception {
    Vdev earlyInspector;
    try (Device device = storage().openDevice(path)) {
      write(device, 0, bytes(1, 4096));
      Path alias = Files.createLink(folder.resolve("alias"), path);
      assertThatThrownBy(() -> storage().openDevice(alias)).isInstanceOf(DeviceBusyException.class);
      try (Vdev inspector = DiskStorage.openDeviceReadOnly(path)) {
        assertThat(read(inspector, 0, 5000)).isEqualTo(bytes(1, 4096));
      }
      assertThat(LockProbe.isLocked(path)).isTrue();
      earlyInspector = DiskStorage.openDeviceReadOnly(path);
    }
    assertThat(LockProbe.isLocked(path)).isFalse();
    Device next = storage().openDevice(path);
    next.close();
    assertThatThrownBy(next::size).isInstanceOf(ClosedChannelException.class);
    earlyInspector.close();
    assertThat(Descriptors.under(folder)).isEmpty();
  }

  @Test
  void aLockHeldByOtherCodeInThisProcessIsRespectedAndKept() throws Exception {
    try (FileChannel other = FileChannel.open(path, CREATE, WRITE)) {
      other.lock();
      assertThatThrownBy(() -> storage().openDevice(path)).isInstanceOf(DeviceBusyException.class);
      assertThat(LockProbe.isLocked(path)).isTrue();
    }
    storage().openDevice(path).close();
    assertThat(Descriptors.under(folder)).isEmpty();
  }

  @Test
  void nothingChangesUntilAClaimThatFits() throws IOException {
    Files.write(path, bytes(1, 9000));
    var permissions = Files.getPosixFilePermissions(path);
    try (Device device = storage().openDevice(path)) {
      assertThatThrownBy(() -> device.claim(1L << 60))
          .isInstanceOf(DeviceTooSmallException.class)
          .hasMessageContaining("are free");
      assertThat(read(device, 0, 10_000)).isEqualTo(bytes(1, 9000));
      assertThat(Files.getPosixFilePermissions(path)).isEqualTo(permissions);
      device.claim(4096);
      assertThat(device.size()).isEqualTo(4096);
      assertThat(Files.getPosixFilePermissions(path)).isEqualTo(DeviceLease.PRIVATE);
    }
  }

  @Test
  void aDeviceKnowsWhenItsFileIsUnlinkedOrReplaced() throws IOException {
    try (Device device = storage().openDevice(path)) {
      assertThat(device.isLinked()).isTrue();
      Files.delete(path);
      assertThat(device.isLinked()).isFalse();
      Files.createFile(path);
      assertThat(device.isLinked()).isFalse();
    }
  }

  @Test
  void anOpenThatHangsHoldsUpNoOtherDeviceAndAnotherThreadMayClose() throws Exception {
    DeviceLease lease = DeviceLease.ofExistingOrNew(path);
    var disk = new Semaphore(0);
    Operation<Descriptor> hanging =
        () -> {
          disk.acquireUninterruptibly();
          throw new IOException("the disk is gone");
        };
    var stuck = Threads.runUntilParked(() -> lease.descriptor("hanging", hanging));
    var other = Threads.runUntilParked(() -> storage().openDevice(folder.resolve("other")));
    other.get(1, TimeUnit.MINUTES).close();
    assertThat(stuck).isNotDone();
    disk.release();
    lease.close();
    assertThat(Descriptors.under(folder)).isEmpty();
  }

  @Test
  void whatCannotBeADeviceIsRefused() {
    assertThatThrownBy(() -> storage().openDevice(folder.resolve("missing/l2arc")))
        .isInstanceOf(NoSuchFileException.class);
    assertThatThrownBy(() -> storage().openDevice(folder)).hasMessageContaining("neither a file");
    assertThatThrownBy(() -> DiskStorage.openDeviceReadOnly(path))
        .isInstanceOf(NoSuchFileException.class);
    assertThat(path).doesNotExist();
  }
}
