package io.arcstore.nio;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.URI;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A JVM's encoding of file names is fixed at its start, so each locale gets a process. */
@EnabledOnOs(OS.LINUX)
class UnspellableNamesTest {
  /** UTF-8, and two Latin-1 names that Path.toString would garble into the same string. */
  private static final List<String> NAMES = List.of("caf%C3%A9", "caf%E8", "caf%E9");

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"C", "C.UTF-8"})
  void everyOperationReachesTheRightFile(String locale) throws Exception {
    Path output = folder.resolve("output");
    var builder =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                UnspellableNamesTest.class.getName(),
                folder.toString())
            .redirectErrorStream(true)
            .redirectOutput(output.toFile());
    builder.environment().put("LC_ALL", locale);
    Process process = builder.start();
    try {
      assertThat(process.waitFor(120, TimeUnit.SECONDS)).isTrue();
      assertThat(process.exitValue()).as(Files.readString(output)).isZero();
    } finally {
      process.destroyForcibly();
    }
  }

  public static void main(String[] args) throws IOException {
    Path root = Files.createDirectory(child(Path.of(args[0]), "root%FF"));
    Path directory = Files.createDirectory(child(root, "dir%FE"));
    for (String name : NAMES) {
      Files.writeString(child(directory, name), name);
    }
    URI uri = URI.create("arc://" + root.toUri().getRawPath());
    try (FileSystem fs = FileSystems.newFileSystem(uri, Mounts.SETTINGS);
        FileSystem twin = ArcFileSystems.of(ArcFileSystems.pool(fs))) {
      List<Path> files;
      try (Stream<Path> walk = Files.walk(fs.getPath("/"))) {
        files = walk.filter(Files::isRegularFile).toList();
      }
      assertThat(files.stream().map(file -> file.getFileName().toString()))
          .containsExactlyInAnyOrder("caf\u00e9", "caf\udce8", "caf\udce9");
      try (DirectoryStream<Path> matches =
          Files.newDirectoryStream(files.get(0).getParent(), "c*")) {
        assertThat(matches).hasSize(3);
      }
      for (Path file : files) {
        Path other = twin.getPath(file.toString()); // Its URI names its mount.
        assertThat((Object) Path.of(other.toUri())).isEqualTo(other);
        exercise(file, child(directory, Files.readString(file)));
      }
      Files.delete(files.get(0).getParent());
    }
    assertThat(directory).doesNotExist();
  }

  private static void exercise(Path file, Path plain) throws IOException {
    String content = Files.readString(plain);
    assertThat(file.toUri().getRawPath()).isEqualTo(plain.toUri().getRawPath());
    assertThat((Object) Path.of(file.toUri())).isEqualTo(file);

    for (Path target : List.of(file, file.getFileName())) {
      Path link = Files.createSymbolicLink(file.resolveSibling("link"), target);
      Path copy = Files.copy(link, file.resolveSibling("copy"), NOFOLLOW_LINKS);
      assertThat((Object) Files.readSymbolicLink(copy)).isEqualTo(target);
      assertThat((Object) copy.toRealPath()).isEqualTo(file);
      assertThat(Files.isSameFile(plain.resolveSibling("copy"), plain)).isTrue();
      Files.delete(link);
      Files.delete(copy);
    }

    Files.setLastModifiedTime(file, FileTime.fromMillis(1000));
    Path backup = Files.copy(file, file.resolveSibling(file.getFileName() + "~"), COPY_ATTRIBUTES);
    Files.delete(file);
    assertThat(plain).doesNotExist();
    Files.move(backup, file);
    assertThat(Files.readString(plain)).isEqualTo(content);
    assertThat(Files.getLastModifiedTime(plain).toMillis()).isEqualTo(1000);
    Files.delete(file);
  }

  private static Path child(Path directory, String percentEncoded) {
    return Path.of(URI.create(directory.toUri() + percentEncoded));
  }
}
