package io.arcstore.vdev.internal.disk;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.vdev.internal.Io;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Real files, with what a race or a FUSE file system that repeats inodes would report of them. */
class FileIdentityTest {
  @TempDir Path folder;
  private RootDirectory root;
  private FileStatus first;

  @BeforeEach
  void create() throws IOException {
    root = RootDirectory.of(folder);
    first = root.status(write("first"));
  }

  private Path write(String name) throws IOException {
    Path path = Files.write(root.resolve(name), Io.bytes(name.hashCode(), 100));
    return Files.setLastModifiedTime(path, FileTime.fromMillis(1000));
  }

  private FileStatus onFuse(Path path) throws IOException {
    FileStatus real = root.status(path);
    Volume fuse = Volume.ofType("fuse", 0, real.volume().device, folder);
    return new FileStatus(path, fuse, real.stampAs(first.stamp().id()), real.links());
  }

  @Test
  void aStatusThatOurOwnWriteOrMoveHasOvertakenMisleadsNobody() throws IOException {
    var identity = new FileIdentity(root, first);
    Files.write(first.path(), new byte[200]);
    identity.lock.lock();
    try {
      identity.park(root.status(first.path()), 200);
    } finally {
      identity.lock.unlock();
    }
    assertThat(identity.matches(first)).isTrue();
    Files.move(first.path(), root.resolve("moved"));
    assertThat(identity.matches(first)).isFalse();
  }

  @Test
  void aTwinInEveryNumberIsAnotherFileButAHardLinkIsNot() throws IOException {
    var identity = new FileIdentity(root, onFuse(first.path()));
    assertThat(identity.matches(onFuse(first.path()))).isTrue();
    assertThat(identity.matches(onFuse(write("twin")))).isFalse();
    Path link = Files.createLink(root.resolve("link"), first.path());
    assertThat(identity.matches(onFuse(link))).isTrue();
    Path longer = Files.write(root.resolve("longer"), new byte[101]);
    assertThat(identity.matches(onFuse(Files.createLink(root.resolve("l2"), longer)))).isFalse();
    identity.unlinked(onFuse(first.path()));
    Files.delete(first.path());
    assertThat(identity.matches(onFuse(link))).isTrue();
  }
}
