package io.arcstore.nio;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ConfinementTest {
  @TempDir Path folder;
  private Path root;
  private FileSystem fs;

  @BeforeEach
  void mountBesideAFile() throws IOException {
    Files.writeString(folder.resolve("beside"), "outside");
    root = Files.createDirectory(folder.resolve("root"));
    fs = Mounts.mount(root);
  }

  @AfterEach
  void theFileBesideIsUntouched() throws IOException {
    fs.close();
    assertThat(folder.resolve("beside")).hasContent("outside");
  }

  @Test
  void theParentOfTheRootIsTheRoot() throws IOException {
    Files.createDirectory(fs.getPath("d"));
    for (String name : new String[] {"../beside", "/../beside", "/d/../../beside"}) {
      assertThatThrownBy(() -> Files.readString(fs.getPath(name)))
          .isInstanceOf(NoSuchFileException.class);
      Files.writeString(fs.getPath(name), "inside");
      assertThat(root.resolve("beside")).hasContent("inside");
      Files.delete(fs.getPath(name));
    }
  }

  @Test
  void aLinkCannotClimbOutEvenAfterItIsMoved() throws IOException {
    Files.createDirectory(fs.getPath("d"));
    Path link = Files.createSymbolicLink(fs.getPath("d/up"), fs.getPath(".."));
    assertThat(link.toRealPath()).hasToString("/");
    Files.move(link, fs.getPath("up"));
    Files.createSymbolicLink(fs.getPath("absolute"), fs.getPath("/../beside"));
    for (String name : new String[] {"up/beside", "absolute"}) {
      assertThatThrownBy(() -> Files.writeString(fs.getPath(name), "inside"))
          .isInstanceOf(AccessDeniedException.class);
    }
  }

  @Test
  void anAbsoluteLinkMeansTheSameFileWithoutTheMount() throws IOException {
    Path file = Files.writeString(fs.getPath("/a"), "inside");
    Path link = Files.createSymbolicLink(fs.getPath("link"), file);
    assertThat(Files.readSymbolicLink(link)).hasToString("/a");
    assertThat(root.resolve("link")).hasContent("inside");
  }

  @Test
  void theOwnersLinkToAnotherDiskIsFollowedButNotClimbedFrom() throws IOException {
    Path logs = Files.createDirectory(folder.resolve("logs"));
    Files.createSymbolicLink(root.resolve("logs"), logs);
    Files.writeString(fs.getPath("logs/a"), "logged");
    assertThat(logs.resolve("a")).hasContent("logged");
    assertThatThrownBy(() -> Files.writeString(fs.getPath("logs/../beside"), "inside"))
        .isInstanceOf(AccessDeniedException.class);
  }

  @Test
  void theRootCannotBeDeleted() {
    for (String name : new String[] {"/", "", ".", ".."}) {
      assertThatThrownBy(() -> Files.delete(fs.getPath(name)))
          .isInstanceOf(FileSystemException.class);
    }
    assertThat(root).isDirectory();
  }
}
