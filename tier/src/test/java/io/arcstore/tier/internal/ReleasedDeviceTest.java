package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.DEVICE;
import static io.arcstore.tier.internal.TierFixture.ROOT;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.ForwardingDevice;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Devices that the first release wrote on real disks, with {@code sub} a volume of its own. Each
 * archive has the device, and each origin file under its inode number, mtime, ctime and name.
 */
class ReleasedDeviceTest {
  private static final int DIRTY_BLOCKS = 6;

  @ParameterizedTest
  @ValueSource(strings = {"closed", "killed"})
  void everyDirtyBlockSurvivesAPowerCutAtEachIoOfTheFirstOpen(String how) throws IOException {
    boolean cutShort = true;
    for (int io = 0; cutShort; io++) {
      TierFixture rig = restore(how, io);
      rig.machine.cutPowerAt(rig.machine.ioCount() + io);
      try {
        rig.open();
      } catch (IOException e) {
        assertThat(rig.machine.isDown()).as("%s", e).isTrue();
      }
      cutShort = rig.machine.isDown();
      rig.crash(true);

      assertThat(rig.open().dirtyBlocks()).as("I/O %d", io).isEqualTo(DIRTY_BLOCKS);
      requireAllBytes(rig);
    }
  }

  @Test
  void aSparseDeviceOnAFullDiskIsFlushed() throws IOException {
    TierFixture rig = restore("closed", 1);
    Storage disks = rig.storage;
    rig.storage =
        new ForwardingStorage(disks) {
          @Override
          public Device openDevice(Path path) throws IOException {
            return new ForwardingDevice(super.openDevice(path)) {
              @Override
              public void reserve() throws IOException {
                throw new IOException("No space left on device");
              }
            };
          }
        };
    rig.open().advance(1000);
    assertThat(rig.stat("failed")).isEqualTo(1);
    assertThat(rig.stat("writebacks")).isEqualTo(DIRTY_BLOCKS);
    requireAllBytes(rig);
  }

  private static void requireAllBytes(TierFixture rig) throws IOException {
    rig.tune("tier_policy", "cleaner");
    rig.tier.close();
    assertThat(rig.outside.read("table")).isEqualTo(blocksOf(4 * BLOCK, 2, 2, 1, 1));
    assertThat(rig.outside.read("sub/table")).isEqualTo(blocksOf(4 * BLOCK, 1, 3, 1, 1));
    assertThat(rig.outside.read("sub/log")).isEqualTo(blocksOf(5000, 4, 4));
    assertThat(rig.outside.read("new")).isEqualTo(blocksOf(100, 5));
  }

  private static byte[] blocksOf(int length, int... values) {
    byte[] bytes = new byte[length];
    for (int i = 0; i < length; i++) {
      bytes[i] = (byte) values[i / BLOCK];
    }
    return bytes;
  }

  private static TierFixture restore(String how, long seed) throws IOException {
    var rig = new TierFixture(seed);
    rig.machine.volume(ROOT, "sub");
    var asSaved = new HashMap<FileStamp, FileStamp>();
    try (var zip =
            new ZipInputStream(
                ReleasedDeviceTest.class.getResourceAsStream("release-" + how + ".zip"));
        Origin origin = rig.machine.openOrigin(ROOT)) {
      for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
        byte[] bytes = zip.readAllBytes();
        if (entry.getName().equals("device")) {
          rig.machine.resizeDevice(DEVICE, bytes.length);
          rig.machine.damageDevice(DEVICE, 0, bytes);
          continue;
        }
        String[] fields = entry.getName().substring("origin/".length()).split(" ", -1);
        rig.outside.write(fields[3], 0, bytes);
        FileStamp now = origin.stamp(fields[3]);
        var id = new FileId(now.id().volume(), Long.parseLong(fields[0]));
        asSaved.put(
            now,
            new FileStamp(id, now.size(), Long.parseLong(fields[1]), Long.parseLong(fields[2])));
      }
    }
    rig.machine.sync();
    rig.storage =
        new ForwardingStorage(rig.machine) {
          @Override
          public Origin openOrigin(Path root) throws IOException {
            return new RestoredOrigin(super.openOrigin(root), asSaved);
          }
        };
    return rig;
  }

  /** Shows each file with its saved inode number, and its saved times until it is changed. */
  private static final class RestoredOrigin extends ForwardingOrigin {
    private final Map<FileStamp, FileStamp> stamps;
    private final Map<FileId, FileId> ids = new HashMap<>();

    RestoredOrigin(Origin origin, Map<FileStamp, FileStamp> stamps) {
      super(origin);
      this.stamps = stamps;
      stamps.forEach((now, saved) -> ids.put(now.id(), saved.id()));
    }

    @Override
    public FileStamp stamp(String name) throws IOException {
      return asSaved(super.stamp(name));
    }

    @Override
    protected ForwardingOriginFile wrap(OriginFile file) {
      return new ForwardingOriginFile(file) {
        @Override
        public FileId id() {
          return ids.getOrDefault(file.id(), file.id());
        }

        @Override
        public FileStamp stamp() throws IOException {
          return asSaved(file.stamp());
        }
      };
    }

    private FileStamp asSaved(FileStamp now) {
      return now == null
          ? null
          : stamps.getOrDefault(
              now,
              new FileStamp(
                  ids.getOrDefault(now.id(), now.id()), now.size(), now.modified(), now.changed()));
    }
  }
}
