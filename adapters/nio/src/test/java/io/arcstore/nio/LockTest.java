package io.arcstore.nio;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.channels.AsynchronousCloseException;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.FileLockInterruptionException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@Timeout(120)
@DisabledOnOs(OS.WINDOWS)
class LockTest {
  private static OtherProcess other;

  @TempDir Path root;
  private FileSystem fs;
  private Path file;
  private Path origin;
  private FileChannel channel;

  @BeforeAll
  static void start() throws IOException {
    other = new OtherProcess();
  }

  @AfterAll
  static void stop() {
    other.close();
  }

  @BeforeEach
  void open() throws IOException {
    fs = Mounts.mount(root);
    file = fs.getPath("a");
    origin = root.resolve("a");
    channel = FileChannel.open(file, CREATE, WRITE);
  }

  @AfterEach
  void unmount() throws IOException {
    fs.close();
  }

  @Test
  void aLockHoldsWhateverElseIsDoneToItsFile() throws IOException {
    FileLock lock = channel.lock();
    Path link = Files.createLink(fs.getPath("link"), file);
    Files.writeString(link, "written");
    Files.readAllBytes(file);
    Files.copy(file, fs.getPath("copy"), COPY_ATTRIBUTES);
    Files.setLastModifiedTime(link, FileTime.fromMillis(5000));
    Files.setAttribute(
        file, "posix:permissions", PosixFilePermissions.fromString("rw-------"), NOFOLLOW_LINKS);
    assertThatThrownBy(() -> Files.list(file)).isInstanceOf(NotDirectoryException.class);
    assertThatThrownBy(() -> Files.setAttribute(file, "lastAccessTime", FileTime.fromMillis(0)))
        .hasMessageContaining("would release the lock");

    assertThat(Files.getLastModifiedTime(file).toMillis()).isEqualTo(5000);
    assertThat(other.tryLock(origin)).isFalse();
    lock.release();
    assertThat(other.tryLock(origin)).isTrue();
    Files.setAttribute(file, "lastAccessTime", FileTime.fromMillis(0));
  }

  /** Shows that the test above can fail, and what the manual warns of. */
  @Test
  void readingTheOriginFileInThisProcessDoesReleaseTheLock() throws IOException {
    channel.lock();
    Files.readAllBytes(origin);
    assertThat(other.tryLock(origin)).isTrue();
  }

  @Test
  void aWaitEndsWhenTheOtherProcessLetsGo() throws Exception {
    assertThat(other.tryLock(origin)).isTrue();
    assertThat(channel.tryLock()).isNull();
    Future<FileLock> waiting = AsynchronousFileChannel.open(file, WRITE).lock();
    assertThat(waiting).isNotDone();
    other.release();
    assertThat(waiting.get(60, SECONDS).isValid()).isTrue();
    assertThat(other.tryLock(origin)).isFalse();
  }

  @Test
  void aWaitEndsOnAnInterruptWithTheChannelOpen() throws IOException {
    assertThat(other.tryLock(origin)).isTrue();
    Thread.currentThread().interrupt();
    assertThatThrownBy(channel::lock).isInstanceOf(FileLockInterruptionException.class);
    assertThat(Thread.interrupted()).isTrue();
    assertThat(channel.isOpen()).isTrue();
  }

  @Test
  void aWaitEndsWhenTheMountCloses() throws IOException {
    assertThat(other.tryLock(origin)).isTrue();
    Future<FileLock> waiting = AsynchronousFileChannel.open(file, WRITE).lock();
    fs.close();
    assertThatThrownBy(waiting::get).hasCauseInstanceOf(AsynchronousCloseException.class);
  }
}
