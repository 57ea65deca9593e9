package io.arcstore.vdev.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.tunables.internal.Settings;
import io.arcstore.vdev.internal.disk.DiskStorage;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@EnabledOnOs(OS.LINUX)
class FileNamesTest {
  @TempDir Path root;

  /** Whatever the locale, it cannot decode some of these. */
  @ParameterizedTest
  @ValueSource(strings = {"a%20%25b", "caf%C3%A9", "caf%E9", "%EF%BF%BD", "%F0%9F%92%80%FF/%C3"})
  void aNameOfAnyBytesOpensByItsSpelling(String encoded) throws IOException {
    Path path = Path.of(URI.create(root.toUri() + encoded));
    Files.createDirectories(path.getParent());
    Files.write(path, Io.bytes(1, 10));
    String name = FileNames.spell(root.relativize(path));
    assertThat(FileNames.resolve(root, FileNames.spell(path))).isEqualTo(path);
    assertThat(FileNames.fromBytes(FileNames.toBytes(name))).isEqualTo(name);
    try (Origin origin = new DiskStorage(Settings.of(Map.of())).openOrigin(root)) {
      assertThat(Io.read(origin.open(name, Io.READING), 0, 99)).isEqualTo(Io.bytes(1, 10));
      origin.delete(name);
    }
    assertThat(path).doesNotExist();
  }

  @Test
  void whatNoFileCanBeCalledIsRefused() {
    for (String name : new String[] {"a\0b", "a" + (char) 0xD800, "" + (char) 0xDC2F}) {
      assertThatThrownBy(() -> FileNames.resolve(root, name))
          .isInstanceOf(InvalidPathException.class);
    }
  }
}
