package io.arcstore;

import static io.arcstore.Rig.BLOCK;
import static io.arcstore.Rig.SSD;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Random;
import java.util.zip.GZIPInputStream;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * A device written by each released format must go on serving. Never write an old fixture again: a
 * new version gets a new one, by -Dfixture=FILE.
 */
class FormatFixtureTest {
  private static final FileId ID = new FileId(0, 12);

  @RegisterExtension final Rig rig = new Rig().withSsd("1M");

  /** A raw block, compressed ones, and a short tail. */
  private static byte[] contents() {
    byte[] bytes = new byte[5 * BLOCK + 700];
    new Random(1).nextBytes(bytes);
    Arrays.fill(bytes, BLOCK + 100, 4 * BLOCK, (byte) 7);
    return bytes;
  }

  /** The file is too small for a durable stamp, so its copies are verified first. */
  @ParameterizedTest
  @CsvSource({"l2arc-v1.gz, 1", "l2arc-v2.gz, 0"})
  void aDeviceServesAllButWhatItsJournalDropped(String fixture, int dropped) throws IOException {
    rig.wrapper = FormatFixtureTest::withFixedIdentity;
    byte[] bytes = rig.create("a", contents());
    rig.open().close();
    try (InputStream in = new GZIPInputStream(getClass().getResourceAsStream(fixture))) {
      rig.disks.damageDevice(SSD, 0, in.readAllBytes());
    }
    rig.reopen();
    PoolFile file = rig.file("a");
    rig.awaitSweep();
    assertThat(rig.originReads(file, bytes)).isEqualTo(dropped);
    assertThat(rig.stat("l2_hits")).isEqualTo(6 - dropped);
  }

  @Test
  void aPowerCutAtAnyIoOfTheMigrationLosesNoCopy() throws IOException {
    rig.wrapper = FormatFixtureTest::withFixedIdentity;
    byte[] bytes = rig.create("a", contents());
    rig.open().close();
    int cuts = 0;
    for (boolean cut = true; cut; cuts++) {
      try (InputStream in = new GZIPInputStream(getClass().getResourceAsStream("l2arc-v1.gz"))) {
        rig.disks.damageDevice(SSD, 0, in.readAllBytes());
      }
      rig.disks.sync();
      rig.disks.cutPowerAt(rig.disks.ioCount() + cuts);
      try {
        rig.open();
        cut = rig.disks.isDown();
        rig.crash(true);
      } catch (IOException beforeTheDeviceWasOpened) {
        rig.disks.restart();
      }
      rig.disks.heal();
      rig.reopen();
      assertThat(rig.stat("l2_blocks")).as("cut at I/O %d", cuts).isEqualTo(5);
      Rig.verify(rig.file("a"), bytes);
      rig.close();
    }
    assertThat(cuts).isGreaterThan(10);
  }

  @Test
  @EnabledIfSystemProperty(named = "fixture", matches = ".+")
  void writeFixture() throws IOException {
    rig.wrapper = FormatFixtureTest::withFixedIdentity;
    byte[] bytes = rig.create("a", contents());
    PoolFile file = rig.file("a");
    rig.feed(file, bytes);
    rig.tune("secondarycache=none");
    file.write(ByteBuffer.wrap(bytes, 2 * BLOCK, 10), 2 * BLOCK);
    rig.pass(35_000);
    Path target = Path.of(System.getProperty("fixture"));
    try (OutputStream out = new GZIPOutputStream(Files.newOutputStream(target))) {
      out.write(rig.disks.deviceBytes(SSD));
    }
  }

  /** The simulation's own numbers and times are no part of the format, and may change. */
  private static Storage withFixedIdentity(Storage disks) {
    return new ForwardingStorage(disks) {
      @Override
      public Origin openOrigin(Path root) throws IOException {
        return new ForwardingOrigin(super.openOrigin(root)) {
          @Override
          public long id() {
            return 34;
          }

          @Override
          protected ForwardingOriginFile wrap(OriginFile file) {
            return new FixedFile(file);
          }
        };
      }
    };
  }

  private static final class FixedFile extends ForwardingOriginFile {
    FixedFile(OriginFile file) {
      super(file);
    }

    @Override
    public FileId id() {
      return ID;
    }

    @Override
    public FileStamp stamp() throws IOException {
      return new FileStamp(ID, size(), 56, 78);
    }
  }
}
