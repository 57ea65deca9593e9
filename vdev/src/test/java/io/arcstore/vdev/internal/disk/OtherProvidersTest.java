package io.arcstore.vdev.internal.disk;

import static io.arcstore.vdev.internal.Io.CREATING;
import static io.arcstore.vdev.internal.Io.READING;
import static io.arcstore.vdev.internal.Io.bytes;
import static io.arcstore.vdev.internal.Io.read;
import static io.arcstore.vdev.internal.Io.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.jimfs.Configuration;
import com.google.common.jimfs.Jimfs;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.vdev.internal.Io;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.logging.Logger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class OtherProvidersTest {
  @TempDir Path folder;
  private FileSystem system;

  private Origin open(String provider, Map<String, ?> settings) throws IOException {
    system =
        provider.equals("zip")
            ? FileSystems.newFileSystem(folder.resolve("a.zip"), Map.of("create", "true"))
            : Jimfs.newFileSystem(
                Configuration.unix().toBuilder().setAttributeViews("basic", "unix").build());
    return new DiskStorage(Settings.of(settings)).openOrigin(system.getPath("/"));
  }

  @AfterEach
  void close() throws IOException {
    system.close();
  }

  static void checkUnderInterrupts(OriginFile file) throws Exception {
    file.truncate(0);
    var work =
        new FutureTask<Void>(
            () -> {
              Io.checkAgainstArray(file, 5, 400);
              return null;
            });
    var worker = new Thread(work);
    worker.start();
    for (int i = 0; i < 200 && !work.isDone(); i++) {
      worker.interrupt();
      LockSupport.parkNanos(200_000);
    }
    work.get(2, TimeUnit.MINUTES);
  }

  @ParameterizedTest
  @ValueSource(strings = {"zip", "jimfs"})
  void filesWorkButStampsAreNeverProof(String provider) throws IOException {
    try (Origin origin = open(provider, Map.of());
        OriginFile file = origin.open("f", CREATING)) {
      Io.checkAgainstArray(file, 3, 300);
      assertThat(origin.open("f", READING)).isSameAs(file);
      assertThat(file.stamp().size()).isEqualTo(file.size());
      assertThat(origin.nanosUntilProof(file.stamp())).isEqualTo(Long.MAX_VALUE);
      origin.forceDirectory("");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"zip", "jimfs"})
  void aReaderSeesALaterWriterAndAMovedFileKeepsItsId(String provider) throws IOException {
    try (Origin origin = open(provider, Map.of("max_open_files", 1))) {
      Files.write(system.getPath("/f"), bytes(1, 50));
      OriginFile file = origin.open("f", READING);
      assertThat(read(file, 0, 99)).isEqualTo(bytes(1, 50));
      write(origin.open("f", CREATING), 0, bytes(2, 60));
      assertThat(read(file, 0, 99)).isEqualTo(bytes(2, 60));
      origin.open("crowd", CREATING);
      origin.move("f", "g");
      assertThat(origin.open("f", CREATING).id()).isNotEqualTo(file.id());
      assertThat(origin.stamp("g").id()).isEqualTo(file.id());
      assertThat(read(file, 0, 99)).isEqualTo(bytes(2, 60));
    }
    assertThat(system.getPath("/g")).hasBinaryContent(bytes(2, 60));
  }

  @ParameterizedTest
  @ValueSource(strings = {"zip", "jimfs"})
  void aChannelThatAnInterruptClosesIsOpenedAgain(String provider) throws Exception {
    try (Origin origin = open(provider, Map.of())) {
      checkUnderInterrupts(origin.open("f", CREATING));
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"zip", "jimfs"})
  void autoLogsOnceWhyItFellBack(String provider) throws IOException {
    List<String> lines = new ArrayList<>();
    Logger logger = Logger.getLogger("io.arcstore");
    logger.setFilter(record -> !lines.add(record.getMessage()));
    try (Origin origin = open(provider, Map.of())) {
      read(origin.open("f", CREATING), 0, 1);
      read(origin.open("g", CREATING), 0, 1);
    } finally {
      logger.setFilter(null);
    }
    assertThat(lines).singleElement().asString().contains("direct=auto");
  }

  @ParameterizedTest
  @ValueSource(strings = {"zip", "jimfs"})
  void alwaysFailsAndNamesTheKey(String provider) {
    assertThatThrownBy(() -> open(provider, Map.of("direct", "always")))
        .isInstanceOf(IOException.class)
        .hasMessageContaining("direct=always");
  }
}
