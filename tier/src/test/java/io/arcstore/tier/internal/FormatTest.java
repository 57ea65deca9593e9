package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.DEVICE;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.zip.GZIPInputStream;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Devices hold people's only copy, so one that an earlier version wrote must stay readable. To add
 * the fixture of a new format, run this with {@code -Dtier.fixture=FILE}. Never replace one.
 */
class FormatTest {
  @ParameterizedTest
  @ValueSource(ints = {1, 2})
  void aDeviceOfEachFormatGivesUpItsDirtyBlocks(int format) throws IOException {
    TierFixture rig = killedWhileDirty();
    try (var in =
        new GZIPInputStream(
            FormatTest.class.getResourceAsStream("format-" + format + ".tier.gz"))) {
      rig.machine.damageDevice(DEVICE, 0, in.readAllBytes());
    }
    // The files' times depend on how many I/Os the version of the day has made.
    rig.outside.delete(Tier.MARKER);
    rig.set("tier_on_conflict", "keep-tier").set("tier_policy", "cleaner").open();
    assertThat(rig.dirtyBlocks()).isEqualTo(3);
    rig.tier.close();

    assertThat(rig.outside.names()).containsExactly("dir/renamed", "table");
    assertThat(rig.outside.read("dir/renamed")).isEqualTo(filled(3, BLOCK + 100));
    assertThat(rig.outside.read("table")).startsWith(filled(2, BLOCK)).hasSize(4 * BLOCK);
  }

  /** Leaves a snapshot, and after it records of every type. */
  private static TierFixture killedWhileDirty() throws IOException {
    var rig = new TierFixture(1);
    rig.existing("table", 4);
    rig.open().put("table", 0, filled(1, 2 * BLOCK));
    rig.reopen();
    rig.tier.evict(rig.file("table"), BLOCK, BLOCK);
    rig.put("table", 0, filled(2, BLOCK));
    rig.put("dir/first", 0, filled(3, BLOCK + 100));
    rig.tier.move("dir/first", "dir/renamed");
    rig.put("deleted", 0, filled(4, 1));
    rig.tier.delete("deleted");
    rig.crash(false);
    String fixture = System.getProperty("tier.fixture");
    if (fixture != null) {
      try (var out = new GZIPOutputStream(Files.newOutputStream(Path.of(fixture)))) {
        out.write(rig.machine.deviceBytes(DEVICE));
      }
    }
    return rig;
  }

  private static byte[] filled(int value, int length) {
    byte[] bytes = new byte[length];
    Arrays.fill(bytes, (byte) value);
    return bytes;
  }
}
