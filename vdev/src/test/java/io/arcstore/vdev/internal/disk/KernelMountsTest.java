package io.arcstore.vdev.internal.disk;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class KernelMountsTest {
  private static final List<String> TABLE =
      List.of(
          "27 1 259:300 / / rw shared:1 - ext4 /dev/nvme0n1p1 rw",
          "30 27 7:0 / /data rw - xfs /dev/loop0 rw",
          "31 30 0:40 / /data rw - fuse.sshfs host:/ rw",
          "32 27 0:41 / /my\\040pool rw - btrfs /dev/loop1 rw");

  @ParameterizedTest
  @CsvSource({
    "/home, 0x11032C, ext4",
    "/data, 40, fuse.sshfs",
    "/my pool/subvolume, 45, btrfs",
    "/my pool2, 45, ''",
    "/data/unlisted, 46, ''"
  })
  void theDeviceNumberDecidesAndThePathOnlyForSubvolumes(String path, long device, String type) {
    assertThat(KernelMounts.typeIn(TABLE, Path.of(path), device)).isEqualTo(type);
  }
}
