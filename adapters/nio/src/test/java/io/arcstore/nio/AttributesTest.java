package io.arcstore.nio;

import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@EnabledOnOs(OS.LINUX)
class AttributesTest {
  private static final FileTime LONG_AGO = FileTime.fromMillis(1000);
  private static final byte[] BYTES = Mounts.bytes(1, 1 << 20);

  @TempDir Path root;
  @TempDir Path ssd;

  private interface Change {
    void to(Path file) throws IOException;
  }

  private Map<String, String> settings(boolean tier) {
    Map<String, String> settings = new HashMap<>(Mounts.SETTINGS);
    if (tier) {
      settings.putAll(Map.of("tier_device", ssd.resolve("tier").toString(), "tier_size", "64M"));
    }
    return settings;
  }

  private static Map<String, Change> changes() {
    Map<String, Change> changes = new LinkedHashMap<>();
    changes.put("link", file -> Files.createLink(file.resolveSibling("b"), file));
    changes.put("rename", file -> Files.move(file.resolveSibling("b"), file.resolveSibling("c")));
    changes.put("unlink", file -> Files.delete(file.resolveSibling("c")));
    changes.put(
        "unlink after a read by that name",
        file -> {
          Path snapshot = Files.createLink(file.resolveSibling("snapshot"), file);
          Files.readAllBytes(snapshot);
          Files.delete(snapshot);
        });
    changes.put(
        "permissions",
        file -> Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-------")));
    changes.put("mode", file -> Files.setAttribute(file, "unix:mode", 0640));
    changes.put("owner", file -> Files.setOwner(file, Files.getOwner(file)));
    changes.put(
        "group",
        file -> {
          var view = Files.getFileAttributeView(file, PosixFileAttributeView.class);
          view.setGroup(view.readAttributes().group());
        });
    changes.put("mtime", file -> Files.setLastModifiedTime(file, LONG_AGO));
    changes.put("atime", file -> Files.setAttribute(file, "lastAccessTime", LONG_AGO));
    changes.put(
        "mode by a symbolic link",
        file ->
            Files.setAttribute(
                Files.createSymbolicLink(file.resolveSibling("soft"), file), "unix:mode", 0600));
    return changes;
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void changesThroughTheMountKeepTheCache(boolean tier) throws IOException {
    Files.write(root.resolve("a"), BYTES);
    try (FileSystem fs = ArcFileSystems.mount(root, settings(tier))) {
      Path file = fs.getPath("a");
      Files.readAllBytes(file);
      Files.readAllBytes(file);
      long misses = Mounts.statistic(fs, "misses");
      for (var change : changes().entrySet()) {
        change.getValue().to(file);
        assertThat(Files.readAllBytes(file)).isEqualTo(BYTES);
        assertThat(Mounts.statistic(fs, "misses")).as(change.getKey()).isEqualTo(misses);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aChangeThroughTheMountDoesNotHideAnotherProgramsWrite(boolean tier) throws IOException {
    Files.write(root.resolve("a"), BYTES);
    try (FileSystem fs = ArcFileSystems.mount(root, settings(tier))) {
      Path file = fs.getPath("a");
      int seed = 2;
      for (var change : changes().entrySet()) {
        Files.readAllBytes(file);
        byte[] theirs = Mounts.bytes(seed++, BYTES.length);
        Files.write(root.resolve("a"), theirs, WRITE);
        change.getValue().to(file);
        assertThat(Files.readAllBytes(file)).as(change.getKey()).isEqualTo(theirs);
      }
    }
  }

  @Test
  void withTheTierTheModificationTimeMovesAtTheWriteAndNotAtTheFlush() throws IOException {
    Path plain = Files.write(root.resolve("a"), new byte[BYTES.length]);
    Files.setLastModifiedTime(plain, LONG_AGO);
    var environment = Environment.system().withScheduler(new SteppedScheduler());
    FileTime written;
    try (Pool pool = PoolEngine.open(root, settings(true), environment);
        FileSystem fs = ArcFileSystems.of(pool);
        PoolFile handle = pool.open("a", WRITE);
        FileChannel channel = FileChannel.open(fs.getPath("a"), WRITE)) {
      Path file = fs.getPath("a");
      handle.migrate(PoolFile.Migration.PROMOTE, 0, BYTES.length);
      assertThat(Files.getLastModifiedTime(file)).isEqualTo(LONG_AGO);

      long before = System.currentTimeMillis();
      channel.write(ByteBuffer.wrap(BYTES), 0);
      assertThat(Files.getLastModifiedTime(plain)).isEqualTo(LONG_AGO);
      written = Files.getLastModifiedTime(file);
      assertThat(written.toMillis()).isBetween(before - 1000, System.currentTimeMillis());
      assertThat(Files.readAttributes(file, PosixFileAttributes.class).lastModifiedTime())
          .isEqualTo(written);
      var view = Files.getFileAttributeView(file, BasicFileAttributeView.class);
      assertThat(view.readAttributes().lastModifiedTime()).isEqualTo(written);
      assertThat(Files.readAttributes(file, "unix:size,lastModifiedTime,ctime"))
          .isEqualTo(Map.of("size", 1L << 20, "lastModifiedTime", written, "ctime", written));
      Path copy = Files.copy(file, fs.getPath("copy"), COPY_ATTRIBUTES);
      assertThat(Files.getLastModifiedTime(copy)).isEqualTo(written);

      handle.migrate(PoolFile.Migration.FLUSH, 0, BYTES.length);
      assertThat(Files.getLastModifiedTime(file)).isEqualTo(written);
    }
    assertThat(Files.getLastModifiedTime(plain)).isEqualTo(written);
  }
}
