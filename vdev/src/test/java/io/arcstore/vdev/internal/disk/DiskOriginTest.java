package io.arcstore.vdev.internal.disk;

import static io.arcstore.vdev.internal.Io.CREATING;
import static io.arcstore.vdev.internal.Io.READING;
import static io.arcstore.vdev.internal.Io.bytes;
import static io.arcstore.vdev.internal.Io.read;
import static io.arcstore.vdev.internal.Io.write;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.arcstore.tunables.internal.Settings;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Io;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Threads;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileLock;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DiskOriginTest {
  private static final byte[] DATA = bytes(1, 10_000);

  @TempDir Path root;
  private Origin origin;

  private void open(Map<String, ?> settings) throws IOException {
    origin = new DiskStorage(Settings.of(settings)).openOrigin(root);
  }

  private OriginFile create(String name) throws IOException {
    OriginFile file = origin.open(name, CREATING);
    write(file, 0, DATA);
    return file;
  }

  private void crowdOut() throws IOException {
    for (int i = 0; i < 6; i++) {
      origin.open("crowd" + i, CREATING).size();
    }
  }

  @AfterEach
  void closingLeavesNoDescriptor() throws IOException {
    origin.close();
    assertThat(Descriptors.under(root)).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(strings = {"auto", "disabled"})
  void anyBufferPositionAndLengthWorks(String direct) throws IOException {
    open(Map.of("direct", direct));
    Io.checkAgainstArray(origin.open("f", CREATING), 11, 600);
  }

  @Test
  void aTransferLargerThanTheCopyBufferIsWhole() throws IOException {
    open(Map.of());
    byte[] large = bytes(2, 2_500_001);
    OriginFile file = origin.open("f", CREATING);
    write(file, 7, large);
    assertThat(read(file, 7, 3_000_000)).isEqualTo(large);
    assertThat(read(file, Long.MAX_VALUE - 5, 100)).isEmpty();
  }

  @Test
  void theDirectDescriptorIsOpenedAtTheFirstRead() throws IOException {
    assumeTrue(!Files.getFileStore(root).type().equals("tmpfs"));
    open(Map.of("direct", "always"));
    OriginFile file = create("f");
    assertThat(Descriptors.directUnder(root)).isZero();
    assertThat(read(file, 0, 20_000)).isEqualTo(DATA);
    assertThat(Descriptors.directUnder(root)).isOne();
  }

  @Test
  void disabledOpensNoDirectDescriptor() throws IOException {
    open(Map.of("direct", "disabled"));
    assertThat(read(create("f"), 0, 20_000)).isEqualTo(DATA);
    assertThat(Descriptors.directUnder(root)).isZero();
  }

  @Test
  void aPendingInterruptFailsNothingAndStaysSet() throws Exception {
    open(Map.of());
    Callable<Boolean> work =
        () -> {
          Thread.currentThread().interrupt();
          try (OriginFile file = create("f")) {
            assertThat(read(file, 0, 20_000)).isEqualTo(DATA);
            file.truncate(5);
            file.force(true);
            file.tryLock(0, 1, false).release();
            origin.forceDirectory("");
            assertThat(file.size()).isEqualTo(5);
          }
          origin.delete("f");
          return Thread.interrupted();
        };
    assertThat(work.call()).isTrue();
    if (Runtime.version().feature() >= 21) {
      var task = new FutureTask<>(work);
      Thread.class.getMethod("startVirtualThread", Runnable.class).invoke(null, task);
      assertThat(task.get(1, TimeUnit.MINUTES)).isTrue();
    }
  }

  @Test
  void interruptsDuringIoCloseNothing() throws Exception {
    open(Map.of());
    OriginFile file = create("f");
    FileLock lock = file.tryLock(0, 1, false);
    OtherProvidersTest.checkUnderInterrupts(file);
    assertThat(lock.isValid()).isTrue();
  }

  @Test
  void everyNameOfAFileGivesOneObject() throws IOException {
    open(Map.of());
    OriginFile file = create("f");
    Files.createLink(root.resolve("hard"), root.resolve("f"));
    Files.createSymbolicLink(root.resolve("soft"), Path.of("f"));
    assertThat(origin.open("hard", READING)).isSameAs(file);
    assertThat(origin.open("soft", READING)).isSameAs(file);
    assertThat(origin.linkCount("f")).isEqualTo(2);
    assertThat(origin.stamp("soft")).isNull();
    assertThat(origin.stamp("")).isNull();
    assertThat(origin.stamp("f/under")).isNull();
    file.close();
    file.close();
    assertThat(file.size()).isEqualTo(DATA.length);
    file.close();
    assertThatThrownBy(file::size).isInstanceOf(ClosedChannelException.class);
  }

  @Test
  void openFailsAsTheDefaultProviderDoes() throws IOException {
    open(Map.of());
    create("f");
    Files.createSymbolicLink(root.resolve("soft"), Path.of("f"));
    Files.createDirectory(root.resolve("d"));
    assertThatThrownBy(() -> origin.open("no", READING)).isInstanceOf(NoSuchFileException.class);
    assertThatThrownBy(() -> origin.open("no/f", CREATING)).isInstanceOf(NoSuchFileException.class);
    assertThatThrownBy(() -> origin.open("f", Set.of(WRITE, CREATE_NEW)))
        .isInstanceOf(FileAlreadyExistsException.class);
    assertThatThrownBy(() -> origin.open("soft", Set.of(READ, NOFOLLOW_LINKS)))
        .hasMessageContaining("NOFOLLOW_LINKS");
    assertThatThrownBy(() -> origin.open("d", CREATING)).hasMessageContaining("Is a directory");
    assertThatThrownBy(() -> origin.open("f/x", CREATING)).hasMessageContaining("Not a directory");
  }

  @Test
  void creatingThroughADanglingLinkMakesItsTarget() throws IOException {
    open(Map.of());
    Files.createSymbolicLink(root.resolve("soft"), Path.of("target"));
    assertThat(create("soft").stamp()).isNotNull().isEqualTo(origin.stamp("target"));
  }

  @Test
  void aFileCreatedReadOnlyIsWritableThroughItsCreator() throws IOException {
    open(Map.of("max_open_files", 2));
    var readOnly =
        PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("r--------"));
    OriginFile file = origin.open("f", CREATING, readOnly);
    crowdOut();
    write(file, 0, DATA);
    assertThat(read(file, 0, 20_000)).isEqualTo(DATA);
  }

  @Test
  void aFileReplacedBehindOurBackKeepsItsOwnBytesAndHasNoStamp() throws IOException {
    open(Map.of("max_open_files", 2));
    OriginFile file = create("f");
    Files.delete(root.resolve("f"));
    Files.write(root.resolve("f"), bytes(9, 10_000));
    crowdOut();
    assertThat(read(file, 0, 20_000)).isEqualTo(DATA);
    assertThat(file.stamp()).isNull();
  }

  @Test
  void aParkedFileReplacedBehindOurBackIsNotMistakenForTheNewOne() throws IOException {
    open(Map.of("max_open_files", 2));
    OriginFile file = create("f");
    crowdOut();
    Files.delete(root.resolve("f"));
    Files.write(root.resolve("f"), new byte[3]); // ext4 gives it the same inode
    assertThatThrownBy(() -> read(file, 0, 10)).hasMessageContaining("max_open_files");
    assertThat(origin.open("f", READING)).isNotSameAs(file);
  }

  @Test
  void aParkedFileSurvivesATouchButIsNotMistakenForAnotherOfItsSize() throws IOException {
    open(Map.of("max_open_files", 2));
    OriginFile file = create("f");
    crowdOut();
    Files.setLastModifiedTime(root.resolve("f"), FileTime.fromMillis(1000));
    assertThat(read(file, 0, 20_000)).isEqualTo(DATA);
    crowdOut();
    Files.delete(root.resolve("f"));
    Files.write(root.resolve("f"), bytes(9, DATA.length));
    OriginFile replacement = origin.open("f", READING);
    assertThat(replacement.id()).isNotEqualTo(file.id());
    assertThat(read(replacement, 0, 20_000)).isEqualTo(bytes(9, DATA.length));
    assertThatThrownBy(() -> read(file, 0, 10)).hasMessageContaining("max_open_files");
  }

  @Test
  void theModificationTimeIsSetUnlessThatWouldDropALock() throws Exception {
    open(Map.of());
    OriginFile file = create("f");
    assertThat(file.setModified(5_000_000_000L)).isTrue();
    assertThat(file.tryLock(0, 1, false)).isNotNull();
    assertThat(file.setModified(9_000_000_000L)).isFalse();
    assertThat(file.stamp().modified()).isEqualTo(5_000_000_000L);
  }

  @Test
  void threadsWriteAndForceDifferentRangesOfOneFile() throws Exception {
    open(Map.of());
    byte[] whole = bytes(3, 4 * 50 * 1000);
    List<Callable<Void>> work = new ArrayList<>();
    for (int t = 0; t < 4; t++) {
      int first = t * 1000;
      work.add(
          () -> {
            try (OriginFile file = origin.open("f", CREATING)) {
              for (int at = first; at < whole.length; at += 4000) {
                file.write(ByteBuffer.wrap(whole, at, 1000), at);
              }
              file.force(false);
            }
            return null;
          });
    }
    runAll(work);
    assertThat(root.resolve("f")).hasBinaryContent(whole);
  }

  @Test
  void aVirtualThreadLeavesItsCarrierWhileTheDiskWorks() throws Exception {
    open(Map.of());
    assumeTrue(Runtime.version().feature() >= 21, "needs virtual threads");
    OriginFile file = create("f");
    var task =
        new FutureTask<>(
            () -> {
              file.force(false);
              return read(file, 0, 20_000);
            });
    assertThat(diskThreads()).isZero();
    Thread.class.getMethod("startVirtualThread", Runnable.class).invoke(null, task);
    assertThat(task.get(1, TimeUnit.MINUTES)).isEqualTo(DATA);
    assertThat(diskThreads()).isPositive();
    origin.close();
    Threads.await(() -> diskThreads() == 0);
  }

  private static long diskThreads() {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().equals("arcstore-disk-call"))
        .count();
  }

  @Test
  void onlyLinuxClaimsDirectIo() throws IOException {
    open(Map.of());
    assertThat(new DirectIo("auto", root, "Mac OS X").isWanted()).isFalse();
    assertThatThrownBy(() -> new DirectIo("always", root, "Mac OS X"))
        .hasMessageContainingAll("direct=always", "Mac OS X");
  }

  @Test
  void parkedFilesSurviveDeletionReplacementAndMoves() throws IOException {
    open(Map.of("max_open_files", 2));
    Files.createDirectories(root.resolve("d/e"));
    Files.createSymbolicLink(root.resolve("alias"), Path.of("d"));
    OriginFile deleted = create("deleted");
    OriginFile replaced = create("replaced");
    OriginFile moved = create("moved");
    OriginFile nested = create("alias/e/nested");
    crowdOut();
    origin.delete("deleted");
    origin.move("moved", "replaced", ATOMIC_MOVE);
    origin.move("d", "d2");
    crowdOut();
    for (OriginFile file : List.of(deleted, replaced, moved, nested)) {
      write(file, 0, DATA);
      assertThat(read(file, 0, 20_000)).isEqualTo(DATA);
    }
    assertThat(deleted.stamp()).isNull();
    assertThat(replaced.stamp()).isNull();
    assertThat(moved.stamp()).isNotNull().isEqualTo(origin.stamp("replaced"));
    assertThat(nested.stamp()).isNotNull().isEqualTo(origin.stamp("d2/e/nested"));
  }

  @Test
  void aLockOutlastsOtherClosesAndParking() throws Exception {
    open(Map.of("max_open_files", 2));
    OriginFile file = create("f");
    FileLock lock = file.tryLock(0, Long.MAX_VALUE, false);
    try (OriginFile again = origin.open("f", READING)) {
      read(again, 0, 1);
    }
    crowdOut();
    assertThat(LockProbe.isLocked(root.resolve("f"))).isTrue();
    lock.release();
    assertThat(LockProbe.isLocked(root.resolve("f"))).isFalse();
  }

  @Test
  void descriptorsStayWithinTheLimit() throws IOException {
    open(Map.of("max_open_files", 10));
    List<OriginFile> files = new ArrayList<>();
    for (int i = 0; i < 300; i++) {
      files.add(origin.open("f" + i, CREATING));
      write(files.get(i), 0, bytes(i, 100));
    }
    for (int i = 0; i < 300; i++) {
      assertThat(read(files.get(i), 0, 200)).isEqualTo(bytes(i, 100));
    }
    assertThat(Descriptors.under(root)).hasSizeBetween(1, 10);
  }

  @Test
  void threadsReadWhileFilesAreParkedMovedAndClosed() throws Exception {
    open(Map.of("max_open_files", 3));
    List<OriginFile> files = new ArrayList<>();
    for (int i = 0; i < 8; i++) {
      files.add(create("f" + i));
    }
    create("shared").close();
    List<Callable<Void>> work = new ArrayList<>();
    for (int t = 0; t < 4; t++) {
      int own = t;
      work.add(
          () -> {
            var random = new Random(own);
            for (int i = 0; i < 200; i++) {
              OriginFile file = files.get(random.nextInt(8));
              assertThat(read(file, 0, 20_000)).isEqualTo(DATA);
              assertThat(file.stamp()).isNotNull();
              origin.move((i % 2 == 0 ? "f" : "g") + own, (i % 2 == 0 ? "g" : "f") + own);
              try (OriginFile shared = origin.open("shared", READING)) {
                assertThat(shared.size()).isEqualTo(DATA.length);
              }
            }
            return null;
          });
    }
    runAll(work);
  }

  private static void runAll(List<Callable<Void>> work) throws Exception {
    ExecutorService threads = Executors.newCachedThreadPool();
    try {
      for (Future<Void> result : threads.invokeAll(work, 2, TimeUnit.MINUTES)) {
        result.get();
      }
    } finally {
      threads.shutdownNow();
    }
  }

  @Test
  void onceAStampIsProofTheNextWriteChangesIt() throws IOException {
    open(Map.of());
    OriginFile file = create("f");
    assumeTrue(origin.nanosUntilProof(file.stamp()) < 1_000_000_000);
    int rounds = origin.nanosUntilProof(file.stamp()) == 0 ? 5000 : 20;
    for (int i = 0; i < rounds; i++) {
      FileStamp before = file.stamp();
      while (origin.nanosUntilProof(before) > 0) {
        LockSupport.parkNanos(1_000_000);
      }
      write(file, 0, new byte[] {(byte) i});
      assertThat(file.stamp().changed()).isNotEqualTo(before.changed());
    }
  }

  @Test
  void onlyRecentLinuxOnKnownFileSystemsGivesProofAtOnce() throws IOException {
    open(Map.of());
    assertThat(ChangeClock.of("Linux", "6.13.0-rc1", "xfs")).isEqualTo(ChangeClock.MULTIGRAIN);
    assertThat(ChangeClock.of("Linux", "7.0", "ext4")).isEqualTo(ChangeClock.MULTIGRAIN);
    assertThat(ChangeClock.of("Linux", "6.8.0", "ext4")).isEqualTo(ChangeClock.COARSE);
    assertThat(ChangeClock.of("Linux", "6.18", "nfs4")).isEqualTo(ChangeClock.NONE);
    assertThat(ChangeClock.of("Linux", "6.18", "fuse.sshfs")).isEqualTo(ChangeClock.NONE);
    assertThat(ChangeClock.of("Linux", "6.18", "")).isEqualTo(ChangeClock.NONE);
    assertThat(ChangeClock.of("Linux", "6.18", "vfat")).isEqualTo(ChangeClock.NONE);
    long ahead = (System.currentTimeMillis() / 1000 + 600) * 1_000_000_000;
    var fraction = new FileStamp(new FileId(0, 1), 0, 0, ahead + 1);
    var whole = new FileStamp(new FileId(0, 1), 0, 0, ahead);
    assertThat(ChangeClock.MULTIGRAIN.nanosUntilProof(fraction)).isZero();
    assertThat(ChangeClock.MULTIGRAIN.nanosUntilProof(whole) - 1_900_000_000)
        .isGreaterThan(ChangeClock.COARSE.nanosUntilProof(fraction));
    assertThat(ChangeClock.COARSE.nanosUntilProof(new FileStamp(new FileId(0, 1), 0, 0, 1)))
        .isZero();
  }

  @Test
  void anOriginsIdIsItsDirectorysAlone() throws IOException {
    open(Map.of());
    var storage = new DiskStorage(Settings.of(Map.of()));
    Path inner = Files.createDirectory(root.resolve("inner"));
    try (Origin same = storage.openOrigin(inner.resolve(".."));
        Origin other = storage.openOrigin(inner)) {
      assertThat(origin.id()).isEqualTo(same.id()).isNotEqualTo(other.id());
    }
  }
}
