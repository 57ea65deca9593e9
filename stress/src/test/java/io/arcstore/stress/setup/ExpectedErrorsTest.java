package io.arcstore.stress.setup;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchIOException;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ExpectedErrorsTest {
  private static final int BLOCK = 4096;

  @TempDir Path folder;

  @Test
  void onlyAMarkedInjectedErrorExplainsItsConsequences() {
    var expected = new ExpectedErrors(folder);
    assertThat(expected.test(new IOException("later", marked("failed (injected)")))).isTrue();
    assertThat(expected.test(marked("a real failure"))).isFalse();
    assertThat(expected.test(new IOException("of a cache device (injected)"))).isFalse();
  }

  @Test
  void damageIsExplainedForNoMoreBlocksThanFaultsTouched() throws IOException {
    Path origin = Files.createDirectory(folder.resolve("origin"));
    Files.write(origin.resolve("data"), new byte[2 * BLOCK]);
    Path tier = folder.resolve("tier");
    byte[] ones = new byte[2 * BLOCK];
    Arrays.fill(ones, (byte) 1);
    Map<String, Object> settings =
        Map.of(
            "tier_device",
            tier,
            "tier_size",
            "2M",
            "tier_idle_ms",
            0,
            "tier_block_size",
            BLOCK,
            "recordsize",
            BLOCK,
            "zfs_arc_max",
            "4M");
    try (Pool pool = Pool.builder(origin).set(settings).open()) {
      pool.open("data", READ, WRITE).write(ByteBuffer.wrap(ones), 0);
    }
    byte[] device = Files.readAllBytes(tier);
    for (int at = 0; at < device.length; at += BLOCK) {
      device[at] ^= (byte) (Arrays.equals(device, at, at + BLOCK, ones, 0, BLOCK) ? 1 : 0);
    }
    Files.write(tier, device);

    try (Pool pool = Pool.builder(origin).set(settings).open();
        PoolFile file = pool.open("data", READ)) {
      IOException first = catchIOException(() -> file.read(ByteBuffer.allocate(1), 0));
      IOException second = catchIOException(() -> file.read(ByteBuffer.allocate(1), BLOCK));
      var expected = new ExpectedErrors(folder);
      assertThat(expected.test(first)).isFalse();
      new ExpectedErrors(folder).allowDamage(1);
      assertThat(expected.test(first)).isTrue();
      assertThat(expected.test(second)).isFalse();
    }
  }

  private static IOException marked(String message) {
    return catchIOException(
        () ->
            ExpectedErrors.marking(
                () -> {
                  throw new IOException(message);
                }));
  }
}
