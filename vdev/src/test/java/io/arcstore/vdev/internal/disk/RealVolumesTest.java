package io.arcstore.vdev.internal.disk;

import static io.arcstore.vdev.internal.Io.CREATING;
import static io.arcstore.vdev.internal.Io.READING;
import static io.arcstore.vdev.internal.Io.bytes;
import static io.arcstore.vdev.internal.Io.read;
import static io.arcstore.vdev.internal.Io.write;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.arcstore.tunables.internal.Settings;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.Threads;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Volumes mounted under a root, from images that the test makes. Skipped where it cannot mount. */
@EnabledOnOs(OS.LINUX)
class RealVolumesTest {
  private final Storage storage = new DiskStorage(Settings.of(Map.of("max_open_files", 4)));
  private final Deque<String> mounted = new ArrayDeque<>();

  @TempDir Path folder;
  private Origin origin;

  private record Outcome(boolean succeeded, String output) {}

  @BeforeEach
  void openOrigin() throws IOException {
    origin = storage.openOrigin(Files.createDirectory(folder.resolve("root")));
  }

  @AfterEach
  void unmountAll() throws Exception {
    try {
      origin.close();
    } finally {
      for (String place : mounted) {
        attempt("umount --lazy " + place);
      }
    }
  }

  private Outcome attempt(String command) throws Exception {
    Process process =
        new ProcessBuilder("sh", "-c", command)
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor(1, TimeUnit.MINUTES)).isTrue();
    return new Outcome(process.exitValue() == 0, command + ": " + output);
  }

  private void run(String command) throws Exception {
    Outcome outcome = attempt(command);
    assertThat(outcome.succeeded).as(outcome.output).isTrue();
  }

  private void setUp(String command) throws Exception {
    Outcome outcome = attempt(command);
    assumeTrue(outcome.succeeded, "needs root and the file system's tools: " + outcome.output);
  }

  private void mount(String source, String place) throws Exception {
    setUp("mkdir -p " + place + " && mount " + source + " " + place);
    mounted.push(place);
  }

  private void unmount(String options) throws Exception {
    run("umount " + options + " " + mounted.pop());
  }

  private String image(String type, String name) throws Exception {
    int mebibytes = type.startsWith("ext") ? 32 : 300;
    setUp("truncate -s " + mebibytes + "M " + name + " && mkfs." + type + " -q " + name);
    return "-t " + type + " -o loop " + name;
  }

  private Path at(String name) {
    return folder.resolve("root").resolve(name);
  }

  private void parkAll() throws IOException {
    for (int i = 0; i < 8; i++) {
      origin.open("crowd" + i, CREATING).size();
    }
  }

  private FileStamp proofOf(String name) throws IOException {
    FileStamp stamp = origin.stamp(name);
    assertThat(origin.hasLastingIds(stamp.id())).isTrue();
    Threads.await(() -> origin.nanosUntilProof(stamp) == 0);
    return stamp;
  }

  private void assertChangesShow(String name) throws Exception {
    Path path = at(name);
    List<Callable<?>> changes =
        List.of(
            () -> Files.write(path, bytes(2, 10), StandardOpenOption.WRITE),
            () -> Files.write(path, bytes(3, 9000)),
            () -> {
              Files.delete(path);
              return Files.write(path, bytes(4, 9000));
            });
    for (int round = 0; round < 3; round++) {
      for (Callable<?> change : changes) {
        var modified = Files.getLastModifiedTime(path);
        FileStamp before = proofOf(name);
        change.call();
        Files.setLastModifiedTime(path, modified);
        assertThat(origin.stamp(name)).isNotEqualTo(before);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"ext2", "ext3", "ext4", "xfs", "btrfs"})
  void aTrustedStampShowsEachChangeAndOutlastsARemountOnAnotherDevice(String type)
      throws Exception {
    String disk = image(type, "disk");
    mount(disk, "root/v");
    Files.write(at("v/f"), bytes(1, 9000));
    assertChangesShow("v/f");
    FileStamp before = proofOf("v/f");
    Object device = Files.getAttribute(at("v/f"), "unix:dev");
    unmount("");
    // These take the device numbers that the volume has just given up.
    mount(image("ext4", "other"), "elsewhere");
    mount("-t tmpfs -o size=1M none", "elsewhere2");
    mount("-t tmpfs -o size=1M none", "elsewhere3");
    mount(disk, "root/v");
    assertThat(proofOf("v/f")).isEqualTo(before);
    try (Origin restarted = storage.openOrigin(at(""))) {
      assertThat(restarted.stamp("v/f")).isEqualTo(before);
    }
    assertThat(before.id().volume()).isNotIn(0L, device);
  }

  @Test
  void theUpperOfTwoFileSystemsOnOneDirectoryDecidesTheTrust() throws Exception {
    mount("-t tmpfs -o size=1M none", "root/v");
    Files.write(at("v/f"), bytes(1, 9000));
    assertChangesShow("v/f");
    mount("-t ramfs none", "root/v");
    Files.write(at("v/f"), bytes(1, 9000));
    Files.createSymbolicLink(at("link"), at("v"));
    for (String name : List.of("v/f", "link/f")) {
      assertThat(origin.nanosUntilProof(origin.stamp(name))).isEqualTo(Long.MAX_VALUE);
      assertThat(origin.hasLastingIds(origin.stamp(name).id())).isFalse();
    }
    assertThat(origin.open("v/f", READING).usableSpace()).isEqualTo(Long.MAX_VALUE);
  }

  @Test
  void anOverlayIsNotTrustedAndABindMountIsTheSameFile() throws Exception {
    mount("-t tmpfs -o size=1M none", "layers");
    run("mkdir layers/lower layers/upper layers/work && echo a > layers/lower/f");
    mount(
        "-t overlay -o lowerdir=layers/lower,upperdir=layers/upper,workdir=layers/work o",
        "root/o");
    assertThat(origin.nanosUntilProof(origin.stamp("o/f"))).isEqualTo(Long.MAX_VALUE);
    mount("--bind layers/lower", "root/one");
    mount("--bind layers/lower", "root/two");
    OriginFile file = origin.open("one/f", READING);
    assertThat(origin.open("two/f", READING)).isSameAs(file);
    assertThat(file.usableSpace()).isBetween(1L, 1L << 20);
  }

  @Test
  void aSubvolumeAndItsSnapshotKeepTheirOwnIdsInAnyOrderOfLookUp() throws Exception {
    String disk = image("btrfs", "disk");
    mount(disk, "root/v");
    run("cd root/v && btrfs subvolume create a && echo 1 > a/f && btrfs subvolume snapshot a b");
    FileStamp live = proofOf("v/a/f");
    FileStamp snapshot = proofOf("v/b/f");
    assertThat(live.id().inode()).isEqualTo(snapshot.id().inode());
    assertThat(live.id()).isNotEqualTo(snapshot.id());
    unmount("");
    mount(disk, "root/v");
    assertThat(proofOf("v/b/f")).isEqualTo(snapshot);
    assertThat(proofOf("v/a/f")).isEqualTo(live);
    origin.move("v/a", "v/old");
    run("btrfs subvolume snapshot root/v/b root/v/a");
    assertThat(proofOf("v/old/f")).isEqualTo(live);
    assertThat(proofOf("v/a/f").id()).isNotIn(live.id(), snapshot.id());
  }

  @Test
  void aVolumeSwappedUnderAnOpenFileGivesAnotherFile() throws Exception {
    mount(image("ext4", "one"), "root/v");
    OriginFile old = origin.open("v/f", CREATING);
    write(old, 0, bytes(1, 9000));
    unmount("--lazy");
    mount(image("ext4", "two"), "root/v");
    Files.write(at("v/f"), bytes(2, 9000));
    FileStamp seenFirst = origin.stamp("v/f");
    OriginFile fresh = origin.open("v/f", READING);
    assertThat(fresh.id().inode()).isEqualTo(old.id().inode());
    assertThat(fresh.id()).isEqualTo(seenFirst.id()).isNotEqualTo(old.id());
    assertThat(read(fresh, 0, 9000)).isEqualTo(bytes(2, 9000));
    assertThat(read(old, 0, 9000)).isEqualTo(bytes(1, 9000));
    assertThat(old.stamp()).isNull();
  }

  @Test
  void aParkedFileOutlastsARemountButNotASwap() throws Exception {
    String disk = image("ext4", "one");
    mount(disk, "root/v");
    OriginFile file = origin.open("v/f", CREATING);
    write(file, 0, bytes(1, 9000));
    parkAll();
    unmount("");
    mount(image("ext4", "two"), "elsewhere");
    Files.write(folder.resolve("elsewhere/f"), bytes(2, 9000));
    mount(disk, "root/v");
    assertThat(read(file, 0, 9000)).isEqualTo(bytes(1, 9000));
    parkAll();
    unmount("");
    unmount("");
    mount("-o loop two", "root/v");
    assertThatThrownBy(() -> read(file, 0, 1)).hasMessageContaining("removed or replaced");
    assertThat(read(origin.open("v/f", READING), 0, 9000)).isEqualTo(bytes(2, 9000));
  }

  /** Mounts a sparse image from a small tmpfs, so that writing back a megabyte or two fails. */
  private void mountFailingDisk() throws Exception {
    mount("-t tmpfs -o size=64M none", "backing");
    setUp("truncate -s 32M backing/disk && mkfs.ext4 -q -b 4096 -O ^has_journal backing/disk");
    mount("-o loop,errors=continue backing/disk", "root/v");
    run("touch root/v/f && sync root/v/f root/v && fallocate -l 62M backing/ballast");
  }

  @Test
  void aWriteBackErrorIsCountedAndReportedThoughTheFileWasParked() throws Exception {
    mountFailingDisk();
    OriginFile file = origin.open("v/f", CREATING);
    write(file, 0, bytes(1, 8 << 20));
    try (FileChannel anotherProgram = FileChannel.open(at("v/f"))) {
      assertThatThrownBy(() -> anotherProgram.force(false)).isInstanceOf(IOException.class);
    }
    run("rm backing/ballast");
    parkAll();
    assertThat(Descriptors.under(at("v"))).isEmpty();
    assertThat(file.syncFailures()).isOne();
    assertThatThrownBy(() -> file.force(false)).isInstanceOf(IOException.class);
    file.force(false);
    assertThat(file.syncFailures()).isOne();
  }

  @Test
  void aReservedDeviceTakesWritesOnAFullDisk() throws Exception {
    mount(image("ext4", "disk"), "root/v");
    try (Device device = storage.openDevice(at("v/device"))) {
      device.claim((4 << 20) + 100);
      device.writeBuffered(ByteBuffer.wrap(bytes(1, 5000)), 10_000);
      byte[] before = read(device, 0, 5 << 20);
      device.reserve();
      assertThat(read(device, 0, 5 << 20)).isEqualTo(before);
      try (Device neighbour = storage.openDevice(at("v/neighbour"))) {
        neighbour.claim(4 << 20);
        assertThat(attempt("cat /dev/zero > root/v/ballast").succeeded).isFalse();
        assertThatThrownBy(neighbour::reserve).isInstanceOf(IOException.class);
      }
      write(device, 0, bytes(2, 4 << 20));
      device.force(true);
    }
  }
}
