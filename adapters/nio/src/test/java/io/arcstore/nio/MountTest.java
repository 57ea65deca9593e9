package io.arcstore.nio;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.jimfs.Configuration;
import com.google.common.jimfs.Jimfs;
import io.arcstore.Pool;
import io.arcstore.PoolFile;
import java.io.IOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemAlreadyExistsException;
import java.nio.file.FileSystemNotFoundException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.ProviderNotFoundException;
import java.nio.file.attribute.FileTime;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MountTest {
  @TempDir Path root;

  private URI uri() {
    return URI.create("arc://" + root.toUri().getRawPath());
  }

  @Test
  void aUriMountsItsDirectoryUntilItIsClosed() throws IOException {
    Pool pool;
    try (FileSystem fs = FileSystems.newFileSystem(uri(), Mounts.SETTINGS)) {
      pool = ArcFileSystems.pool(fs);
      Files.writeString(fs.getPath("/a.txt"), "plain");
      assertThat(root.resolve("a.txt")).hasContent("plain");
      assertThat(FileSystems.getFileSystem(uri())).isSameAs(fs);
      assertThatThrownBy(() -> Mounts.mount(root.resolve(".")))
          .isInstanceOf(FileSystemAlreadyExistsException.class);
    }
    assertThat(pool.isOpen()).isFalse();
    assertThatThrownBy(() -> FileSystems.getFileSystem(uri()))
        .isInstanceOf(FileSystemNotFoundException.class);
  }

  @Test
  void aRefusedMountSaysWhyAndLeavesNothingBehind() throws IOException {
    for (String bad : List.of("arc://hdd/data", "arc:data", uri() + "?zfs_arc_max=1G")) {
      assertThatIllegalArgumentException()
          .isThrownBy(() -> FileSystems.newFileSystem(URI.create(bad), Map.of()))
          .withMessageContaining("arc:///hdd/data");
    }
    assertThatThrownBy(() -> Mounts.mount(root.resolve("missing")))
        .isInstanceOf(NoSuchFileException.class);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> ArcFileSystems.mount(root, Map.of("zfs_arc_max", "lots")))
        .withMessageContaining("zfs_arc_max");
    Mounts.mount(root).close();
    assertThat(root).isEmptyDirectory();
  }

  @Test
  void urisRoundTripEvenBetweenNestedMounts() throws IOException {
    try (FileSystem outer = Mounts.mount(root);
        FileSystem inner = Mounts.mount(Files.createDirectory(root.resolve("in")));
        FileSystem twin = ArcFileSystems.of(ArcFileSystems.pool(outer))) {
      for (FileSystem fs : List.of(outer, inner, twin)) {
        for (String name : List.of("/", "a", "/in", "/in/a", "/a b/50%25?#", "/../x")) {
          Path path = fs.getPath(name);
          assertThat((Object) Path.of(path.toUri())).isEqualTo(path.toAbsolutePath());
        }
      }
      assertThat(outer.getPath("a b").toUri()).isEqualTo(URI.create(uri() + "a%20b"));
    }
  }

  @Test
  void statisticsAndTunablesAreAttributes() throws IOException {
    try (FileSystem fs = Mounts.mount(root)) {
      Path top = fs.getPath("/");
      Path file = Files.write(fs.getPath("a"), new byte[8192]);
      // Held open, since a file that is closed within a clock tick of its last change goes cold.
      try (FileChannel held = FileChannel.open(file)) {
        assertThat(held.read(ByteBuffer.allocate(8192))).isEqualTo(8192);
        long hits = Mounts.statistic(fs, "hits");
        Files.readAllBytes(file);
        assertThat(Mounts.statistic(fs, "hits")).isEqualTo(hits + 2);
      }

      Files.setAttribute(top, "tunable:zfs_arc_max", "96M");
      assertThat(Files.getAttribute(top, "tunable:zfs_arc_max")).isEqualTo(96L << 20);
      assertThat(Files.readAttributes(top, "tunable:*"))
          .isEqualTo(ArcFileSystems.pool(fs).tunables());
      assertThatIllegalArgumentException()
          .isThrownBy(() -> Files.setAttribute(top, "tunable:zfs_arc_mux", "1G"))
          .withMessageContaining("zfs_arc_mux");
      assertThatThrownBy(() -> Mounts.statistic(fs, "hats"))
          .isInstanceOf(UnsupportedOperationException.class)
          .hasMessageContaining("arc:hats");
    }
  }

  @Test
  void closingAViewOfAPoolClosesItsChannelsAndNotThePool() throws IOException {
    try (Pool pool = Pool.builder(root).set(Mounts.SETTINGS).open()) {
      FileSystem fs = ArcFileSystems.of(pool);
      FileChannel channel = FileChannel.open(fs.getPath("a"), CREATE, WRITE);
      fs.close();
      assertThat(channel.isOpen()).isFalse();
      assertThat(pool.isOpen()).isTrue();
      assertThatThrownBy(() -> Files.size(fs.getPath("a")))
          .isInstanceOf(ClosedFileSystemException.class);
    }
    assertThatIllegalArgumentException()
        .isThrownBy(() -> ArcFileSystems.pool(FileSystems.getDefault()));
  }

  @Test
  void archivesStayWithTheZipProviderAndDirectoriesAreMounted() throws IOException {
    assertThatThrownBy(() -> FileSystems.newFileSystem(root))
        .isInstanceOf(ProviderNotFoundException.class);
    try (FileSystem fs = FileSystems.newFileSystem(root, Mounts.SETTINGS)) {
      assertThat(fs.provider().getScheme()).isEqualTo("arc");
      for (Path archive : List.of(root.resolve("plain.zip"), fs.getPath("mounted.zip"))) {
        try (FileSystem zip = FileSystems.newFileSystem(archive, Map.of("create", "true"))) {
          Files.writeString(zip.getPath("a"), "zipped");
        }
        try (FileSystem zip = FileSystems.newFileSystem(archive, Map.of())) {
          assertThat(zip.provider().getScheme()).isEqualTo("jar");
          assertThat(Files.readString(zip.getPath("a"))).isEqualTo("zipped");
        }
      }
    }
  }

  @Test
  void aForeignProvidersDirectoryIsCachedAndFilesMoveBetweenMounts() throws IOException {
    byte[] bytes = Mounts.bytes(1, 3 << 20);
    try (FileSystem memory = Jimfs.newFileSystem(Configuration.unix());
        FileSystem foreign = Mounts.mount(Files.createDirectory(memory.getPath("/data")));
        FileSystem disk = Mounts.mount(root)) {
      Path source = Files.write(disk.getPath("a"), bytes);
      Path target = foreign.getPath("/b");
      assertThatThrownBy(() -> Files.move(source, target, ATOMIC_MOVE))
          .isInstanceOf(AtomicMoveNotSupportedException.class);
      Files.move(source, target);

      assertThat(root).isEmptyDirectory();
      assertThat(Files.readAllBytes(memory.getPath("/data/b"))).isEqualTo(bytes);
      // With no change times to prove it current, a file is cached only while it is open.
      try (FileChannel held = FileChannel.open(target)) {
        assertThat(held.read(ByteBuffer.allocate(bytes.length))).isEqualTo(bytes.length);
        long originReads = Mounts.statistic(foreign, "origin_reads");
        assertThat(Files.readAllBytes(Path.of(target.toUri()))).isEqualTo(bytes);
        assertThat(Mounts.statistic(foreign, "origin_reads")).isEqualTo(originReads);
      }
    }
  }

  @Test
  void dirtyBlocksOfTheTierOutliveChangesToAttributes(@TempDir Path ssd) throws IOException {
    Map<String, String> settings = new HashMap<>(Mounts.SETTINGS);
    settings.putAll(Map.of("tier_device", ssd.resolve("tier").toString(), "tier_size", "64M"));
    byte[] bytes = Mounts.bytes(2, 1 << 20);
    Files.write(root.resolve("a"), new byte[bytes.length]);
    try (FileSystem fs = ArcFileSystems.mount(root, settings)) {
      try (var file = ArcFileSystems.pool(fs).open("a", WRITE)) {
        file.migrate(PoolFile.Migration.PROMOTE, 0, bytes.length);
        file.write(ByteBuffer.wrap(bytes), 0);
      }
      assertThat(root.resolve(".arcstore-tier-dirty")).exists();
      try (Stream<Path> entries = Files.list(fs.getPath("/"))) {
        assertThat(entries.map(Path::toString)).containsExactly("/a");
      }
      Files.setLastModifiedTime(fs.getPath("a"), FileTime.fromMillis(1000));
      Files.createLink(fs.getPath("b"), fs.getPath("a"));
    }
    try (FileSystem fs = ArcFileSystems.mount(root, settings)) {
      assertThat(Files.readAllBytes(fs.getPath("b"))).isEqualTo(bytes);
      assertThat(Files.getLastModifiedTime(fs.getPath("a")).toMillis()).isEqualTo(1000);
    }
  }
}
