package io.arcstore.vdev.internal.cache;

import static io.arcstore.vdev.internal.Io.CREATING;
import static io.arcstore.vdev.internal.Io.READING;
import static io.arcstore.vdev.internal.Io.bytes;
import static io.arcstore.vdev.internal.Io.read;
import static io.arcstore.vdev.internal.Io.write;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.Io;
import io.arcstore.vdev.internal.IoClass;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.disk.DiskStorage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class VdevCacheTest {
  @TempDir Path root;

  private final LiveSettings settings = new LiveSettings(Settings.of(Map.of()));
  private final List<Integer> diskReads = new ArrayList<>();
  private byte[] writeDuringNextRead;
  private long failedSyncs;
  private IoClass lastClass;
  private VdevCache cache;
  private OriginFile file;

  @BeforeEach
  void open() throws IOException {
    Files.write(root.resolve("f"), bytes(1, 1 << 20));
    var watched =
        new ForwardingOrigin(new DiskStorage(settings.current()).openOrigin(root)) {
          @Override
          protected ForwardingOriginFile wrap(OriginFile inner) {
            return new ForwardingOriginFile(inner) {
              /** Every file inherits one inode, which a real disk does only when it is quiet. */
              @Override
              public FileId id() {
                return new FileId(0, 1);
              }

              @Override
              public long syncFailures() {
                return failedSyncs;
              }

              @Override
              public int read(ByteBuffer target, long position, IoClass ioClass)
                  throws IOException {
                lastClass = ioClass;
                return read(target, position);
              }

              @Override
              public int read(ByteBuffer target, long position) throws IOException {
                diskReads.add(target.remaining());
                int read = super.read(target, position);
                if (writeDuringNextRead != null) {
                  Io.write(file, 0, writeDuringNextRead);
                  writeDuringNextRead = null;
                }
                return read;
              }
            };
          }
        };
    cache = new VdevCache(watched, settings);
    file = cache.open("f", CREATING);
  }

  @AfterEach
  void close() throws IOException {
    cache.close();
  }

  private Map<String, Long> statistics() {
    Map<String, Long> values = new HashMap<>();
    cache.report(values::put);
    return values;
  }

  @Test
  void sizeTurnsTheCacheOnAndBoundsIt() throws IOException {
    read(file, 0, 4096);
    assertThat(diskReads).containsExactly(4096);
    settings.change(Map.of("zfs_vdev_cache_size", "128K"));
    for (int line : new int[] {0, 1, 0, 2, 0, 1}) {
      read(file, line * 65_536L + 100, 4096);
    }
    assertThat(statistics())
        .isEqualTo(
            Map.of("vdev_cache_hits", 2L, "vdev_cache_misses", 4L, "vdev_cache_size", 131_072L));
    settings.change(Map.of("zfs_vdev_cache_size", 0));
    assertThat(statistics()).containsEntry("vdev_cache_size", 0L);
  }

  @Test
  void maxIsTheLargestReadThatIsEnlarged() throws IOException {
    settings.change(Map.of("zfs_vdev_cache_size", "1M", "zfs_vdev_cache_max", 8192));
    read(file, 0, 8193);
    read(file, 0, 8192);
    assertThat(diskReads).containsExactly(8193, 65_536);
  }

  @Test
  void bshiftSetsTheEnlargedRead() throws IOException {
    settings.change(Map.of("zfs_vdev_cache_size", "1M", "zfs_vdev_cache_bshift", 14));
    read(file, 0, 512);
    read(file, 15_000, 512);
    settings.change(Map.of("zfs_vdev_cache_bshift", 17));
    read(file, 0, 512);
    assertThat(diskReads).containsExactly(16_384, 131_072);
  }

  @Test
  void readsAgreeWithWritesAndTruncations() throws IOException {
    settings.change(Map.of("zfs_vdev_cache_size", "96K", "zfs_vdev_cache_bshift", 14));
    Io.checkAgainstArray(cache.open("g", CREATING), 21, 5000);
    assertThat(statistics().get("vdev_cache_hits")).isGreaterThan(100);
  }

  @Test
  void aLoadThatAWriteOvertookIsNotKept() throws IOException {
    settings.change(Map.of("zfs_vdev_cache_size", "1M"));
    writeDuringNextRead = bytes(2, 100);
    read(file, 0, 100);
    assertThat(read(file, 0, 100)).isEqualTo(bytes(2, 100));
  }

  @Test
  void aWriteWhileTheCacheIsOffIsSeenWhenItIsOnAgain() throws IOException {
    settings.change(Map.of("zfs_vdev_cache_size", "1M"));
    read(file, 0, 100);
    settings.change(Map.of("zfs_vdev_cache_size", 0));
    write(file, 0, bytes(2, 100));
    settings.change(Map.of("zfs_vdev_cache_size", "1M"));
    assertThat(read(file, 0, 100)).isEqualTo(bytes(2, 100));
  }

  @Test
  void aFailedSyncDropsTheLinesThatTheDiskMayLack() throws IOException {
    settings.change(Map.of("zfs_vdev_cache_size", "1M"));
    write(file, 0, bytes(2, 100));
    read(file, 0, 100);
    Files.write(root.resolve("f"), bytes(1, 1 << 20));
    failedSyncs++;
    assertThat(read(file, 0, 100)).isEqualTo(bytes(1, 100));
  }

  @Test
  void whatIsReadAfterAFailedSyncIsNotKeptEvenByALaterOpen() throws IOException {
    write(file, 0, bytes(2, 100));
    failedSyncs++;
    file.close();
    failedSyncs = 0;
    settings.change(Map.of("zfs_vdev_cache_size", "1M"));
    file = cache.open("f", CREATING);
    assertThat(read(file, 0, 100)).isEqualTo(bytes(2, 100));
    Files.write(root.resolve("f"), bytes(1, 1 << 20)); // the kernel reclaims the unwritten page
    assertThat(read(file, 0, 100)).isEqualTo(bytes(1, 100));
  }

  @Test
  void aReadKeepsItsClassWhetherOrNotItIsEnlarged() throws IOException {
    file.read(ByteBuffer.allocate(100), 0, IoClass.BACKGROUND);
    assertThat(lastClass).isEqualTo(IoClass.BACKGROUND);
    settings.change(Map.of("zfs_vdev_cache_size", "1M"));
    file.read(ByteBuffer.allocate(100), 0, IoClass.READ_AHEAD);
    assertThat(lastClass).isEqualTo(IoClass.READ_AHEAD);
  }

  @Test
  void anotherOpenSeesWhatOthersHaveChanged() throws IOException {
    settings.change(Map.of("zfs_vdev_cache_size", "1M"));
    read(file, 0, 100);
    Files.write(root.resolve("f"), bytes(3, 100));
    assertThat(read(cache.open("f", READING), 0, 200)).isEqualTo(bytes(3, 100));
  }

  @Test
  void nothingOutlivesTheLastClose() throws IOException {
    settings.change(Map.of("zfs_vdev_cache_size", "1M"));
    assertThat(cache.open("f", READING)).isSameAs(file);
    read(file, 0, 100);
    file.close();
    assertThat(statistics()).containsEntry("vdev_cache_size", 65_536L);
    file.close();
    assertThat(statistics()).containsEntry("vdev_cache_size", 0L);
    cache.delete("f");
    Files.write(root.resolve("f"), bytes(3, 100));
    OriginFile namesake = cache.open("f", READING);
    assertThat(namesake.id()).isEqualTo(file.id());
    assertThat(read(namesake, 0, 200)).isEqualTo(bytes(3, 100));
  }
}
