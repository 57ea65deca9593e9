package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static io.arcstore.tier.internal.TierFixture.read;
import static io.arcstore.tier.internal.TierFixture.write;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.time.SystemScheduler;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.disk.DiskStorage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.CopyOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.Timeout.ThreadMode;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(value = 300, threadMode = ThreadMode.SEPARATE_THREAD)
class ConcurrencyTest {
  private static final int WRITES = Integer.getInteger("tier.writes", 1000);
  private static final int BLOCKS = 150;

  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final AtomicReference<String> stallAt = new AtomicReference<>();
  private final CountDownLatch stalled = new CountDownLatch(1);
  private final CountDownLatch release = new CountDownLatch(1);

  @AfterEach
  void endThreads() {
    release.countDown();
    threads.shutdown();
  }

  @Test
  void aStalledFlushHoldsUpNobodyAndItsEvictionSparesWhatTheyTouch() throws Exception {
    TierFixture rig = stallingRig();
    OriginFile file = rig.file("f");
    write(file, 0, bytes(1, 3 * BLOCK));
    file.force(false);
    Future<?> eviction = stall("force", () -> rig.tier.evict(file, 0, 3 * BLOCK));

    read(file, 0, BLOCK);
    write(file, BLOCK, bytes(2, BLOCK));
    write(file, 8 * BLOCK, bytes(3, BLOCK));
    file.force(false);
    rig.put("other", 0, bytes(4, BLOCK));
    release.countDown();
    eviction.get();

    assertThat(List.of(rig.stat("evict_backoffs"), rig.stat("demotions"))).containsExactly(2L, 1L);
    assertThat(rig.dirtyBlocks()).isEqualTo(3);
    assertThat(read(file, BLOCK, BLOCK)).isEqualTo(bytes(2, BLOCK));
  }

  @Test
  void aWriteCallsOffAPromotionThatHasReadTheOldBytes() throws Exception {
    TierFixture rig = stallingRig();
    OriginFile file = rig.file("f");
    Future<?> promotion = stall("read", () -> rig.tier.promote(file, 0, BLOCK));
    write(file, 0, bytes(1, 100));
    release.countDown();
    promotion.get();
    assertThat(read(file, 0, 100)).isEqualTo(bytes(1, 100));
  }

  @Test
  void thePolicyIsNotAskedAboutABlockInMigration() throws Exception {
    TierFixture rig = stallingRig();
    rig.tune("tier_policy", "active-inactive"); // which would promote it a second time
    OriginFile file = rig.file("f");
    Future<?> first = stall("read", () -> read(file, 0, BLOCK));
    read(file, 0, BLOCK);
    assertThat(rig.usedBlocks()).isZero();
    release.countDown();
    first.get();
    assertThat(rig.usedBlocks()).isEqualTo(1);
  }

  @Test
  void aFlushThatWaitsForTheOriginHoldsUpNoOpenGrowthOrWriteAroundTheTier() throws Exception {
    TierFixture rig = stallingRig();
    OriginFile file = rig.file("f");
    write(file, 0, bytes(1, BLOCK));
    Future<?> flush = stall("write", () -> rig.tier.flush(file, 0, BLOCK));

    rig.file("f").close();
    write(file, 8 * BLOCK, bytes(2, BLOCK));
    write(file, 3 * BLOCK, bytes(3, 10));
    assertThat(flush.isDone()).isFalse();
    release.countDown();
    flush.get();

    rig.crash(false);
    assertThat(rig.open().contents("f")).startsWith(bytes(1, BLOCK)).endsWith(bytes(2, BLOCK));
  }

  @Test
  void aWriteWaitsOnlyForOneToItsOwnBlock() throws Exception {
    TierFixture rig = stallingRig();
    rig.tune("tier_mode", "readproxy");
    OriginFile file = rig.file("f");
    Future<?> first = stall("read", () -> write(file, 0, bytes(1, 100)));

    write(file, BLOCK, bytes(2, BLOCK));
    Future<?> second =
        threads.submit(
            () -> {
              write(file, 100, bytes(3, 100));
              return null;
            });
    assertThat(first.isDone()).isFalse();
    release.countDown();
    first.get();
    second.get();
    assertThat(read(file, 0, 200)).startsWith(bytes(1, 100)).endsWith(bytes(3, 100));
  }

  /** Their records share blocks, and each thread lengthens the file past the others' records. */
  @ParameterizedTest
  @ValueSource(strings = {"writeback", "writethrough", "readproxy"})
  void writersOfOneFileLoseNoneOfEachOthersBytes(String mode) throws Exception {
    var rig = new TierFixture(1).set("tier_mode", mode).set("cache_target_dirty_ratio", 0.05);
    OriginFile file = rig.open().file("f");
    byte[] expected = bytes(1, 1200 * 1000);
    var writers = new ArrayList<Future<?>>();
    for (int i = 0; i < 4; i++) {
      int first = i * 1000;
      writers.add(
          threads.submit(
              () -> {
                for (int at = first; at < expected.length; at += 4000) {
                  write(file, at, Arrays.copyOfRange(expected, at, at + 1000));
                }
                return null;
              }));
    }
    for (Future<?> writer : writers) {
      while (!writer.isDone()) {
        rig.advance(100);
      }
      writer.get();
    }
    rig.crash(false);
    assertThat(Arrays.mismatch(rig.open().contents("f"), expected)).isEqualTo(-1);
  }

  /** On real disks, with the agent's thread. The writers are interrupted throughout. */
  @Test
  void readersNeverSeeAnOldBlockWhateverElseGoesOn(@TempDir Path temp) throws Exception {
    Path root = Files.createDirectory(temp.resolve("origin"));
    var live =
        new LiveSettings(
            Settings.of(Map.of("tier_device", temp.resolve("tier"), "tier_size", "1M")));
    var disks = new DiskStorage(live.current());
    var newest = List.of(new AtomicLongArray(BLOCKS), new AtomicLongArray(BLOCKS));
    var done = new AtomicBoolean();
    try (Tier tier = Tier.open(disks.openOrigin(root), disks, live, new SystemScheduler())) {
      var writers = new ArrayList<Future<?>>();
      var others = new ArrayList<Future<?>>();
      for (int i = 0; i < 2; i++) {
        Files.write(root.resolve("f" + i), new byte[BLOCKS * BLOCK]);
        OriginFile file = tier.open("f" + i, Set.of(READ, WRITE));
        writers.add(threads.submit(writer(file, newest.get(i), i)));
        others.add(threads.submit(reader(file, newest.get(i), done)));
        others.add(threads.submit(meddler(tier, live, file, i, done)));
      }
      try {
        for (Future<?> writer : writers) {
          writer.get();
        }
      } finally {
        done.set(true);
      }
      for (Future<?> other : others) {
        other.get();
      }
      live.change(Map.of("tier_policy", "cleaner"));
    }
    for (int i = 0; i < 2; i++) {
      ByteBuffer all = ByteBuffer.wrap(Files.readAllBytes(root.resolve("f" + i)));
      for (int block = 0; block < BLOCKS; block++) {
        assertThat(all.slice(block * BLOCK, BLOCK)).isEqualTo(filled(newest.get(i).get(block)));
      }
    }
    assertThat(root.resolve(Tier.MARKER)).doesNotExist();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aFlushOfABlockThatTheDeviceThenLosesUndoesNothing(boolean rewritten) throws Exception {
    var refusing = new AtomicBoolean();
    var rig = new TierFixture(1);
    rig.existing("f", 8);
    rig.wrapFiles(StallingFile::new).refuseDeviceWrites(refusing).open();
    OriginFile file = rig.file("f");
    OriginFile other = rig.file("other");
    write(file, 3 * BLOCK, bytes(2, BLOCK));
    refusing.set(true); // so that the flush goes ahead with no sync of the device
    Future<?> flush = stall("block write", () -> rig.tier.flush(file, 3 * BLOCK, BLOCK));
    rig.machine.device(TierFixture.DEVICE).failWriteBack();
    refusing.set(false);
    other.force(false);
    assertThat(rig.dirtyBlocks()).isZero();

    var rewrite =
        new FutureTask<>(
            () -> {
              write(file, 3 * BLOCK, bytes(3, 10));
              return null;
            });
    if (rewritten) {
      var writer = new Thread(rewrite);
      writer.start();
      while (writer.isAlive() && writer.getState() != Thread.State.WAITING) {
        Thread.onSpinWait();
      }
    } else {
      rig.tier.promote(file, 3 * BLOCK, BLOCK);
    }
    long losses = file.syncFailures();
    release.countDown();
    flush.get();

    if (rewritten) {
      rewrite.get();
      assertThat(read(file, 3 * BLOCK, 10)).isEqualTo(bytes(3, 10));
    }
    assertThat(read(file, 0, 4 * BLOCK)).isEqualTo(Arrays.copyOf(rig.outside.read("f"), 4 * BLOCK));
    assertThat(file.syncFailures()).as("so that the ARC drops what it read").isGreaterThan(losses);
  }

  @Test
  void aHardLinkThatIsOpenedWhileItsFilesDirectoryIsRenamedHasTheDirtyBlocks() throws Exception {
    var rig = new TierFixture(1);
    rig.existing("d/f", 2);
    rig.outside.link("g", "d/f");
    var opening = new AtomicReference<Future<?>>();
    Job open = () -> assertThat(rig.contents("g")).startsWith(bytes(1, BLOCK));
    rig.wrapOrigin(
        origin ->
            new ForwardingOrigin(origin) {
              @Override
              public void move(String from, String to, CopyOption... options) throws IOException {
                super.move(from, to, options);
                try {
                  opening.set(stall("stamp d/f", open));
                } catch (InterruptedException e) {
                  throw new IOException(e);
                }
              }

              @Override
              public FileStamp stamp(String name) throws IOException {
                FileStamp stamp = super.stamp(name);
                if (name.equals("d/f")) {
                  after("stamp d/f");
                }
                return stamp;
              }
            });
    rig.open().put("d/f", 0, bytes(1, BLOCK));
    rig.tier.move("d", "e");
    release.countDown();

    opening.get().get();
    assertThat(rig.contents("e/f")).startsWith(bytes(1, BLOCK));
  }

  private static Callable<Void> writer(OriginFile file, AtomicLongArray newest, long seed) {
    return () -> {
      var random = new SplittableRandom(seed);
      Thread.currentThread().interrupt();
      for (long value = 1; value <= WRITES; value++) {
        int block = random.nextInt(random.nextBoolean() ? 4 : BLOCKS);
        file.write(filled(value), (long) block * BLOCK);
        newest.set(block, value);
        if (value % 50 == 0) {
          file.force(false);
        }
      }
      assertThat(Thread.interrupted()).isTrue();
      return null;
    };
  }

  /** The origin may show a write in part, as any file does, but never an older one. */
  private static Callable<Void> reader(
      OriginFile file, AtomicLongArray newest, AtomicBoolean done) {
    return () -> {
      var random = new SplittableRandom(7);
      do {
        int block = random.nextInt(random.nextBoolean() ? 4 : BLOCKS);
        long least = newest.get(block);
        ByteBuffer found = ByteBuffer.wrap(read(file, (long) block * BLOCK, BLOCK));
        assertThat(Math.min(found.getLong(0), found.getLong(BLOCK - 8))).isBetween(least, 1L << 31);
      } while (!done.get());
      return null;
    };
  }

  private static Callable<Void> meddler(
      Tier tier, LiveSettings live, OriginFile file, int number, AtomicBoolean done) {
    List<String> modes = List.of("writeback", "writeback", "writethrough", "readproxy", "proxy");
    List<String> policies = List.of("smq", "mq", "active-inactive", "hitset", "cleaner");
    return () -> {
      var random = new SplittableRandom(number);
      while (!done.get()) {
        long position = random.nextInt(BLOCKS * BLOCK / 2);
        switch (random.nextInt(7)) {
          case 0 -> tier.promote(file, position, 20 * BLOCK);
          case 1 -> tier.flush(file, 0, position);
          case 2 -> tier.evict(file, 0, position);
          case 3 -> live.change(Map.of("tier_mode", modes.get(random.nextInt(5))));
          case 4 -> live.change(Map.of("tier_policy", policies.get(random.nextInt(5))));
          case 5 -> {
            tier.move("f" + number, "moved" + number);
            tier.move("moved" + number, "f" + number);
          }
          default -> {
            try (OriginFile brief = tier.open("brief" + number, Set.of(READ, WRITE, CREATE))) {
              assertThat(brief.size()).isZero();
              write(brief, 0, bytes(position, 5000));
              brief.truncate(4500);
              assertThat(read(brief, 0, 5000)).hasSize(4500).startsWith(bytes(position, 4000));
            }
            tier.delete("brief" + number);
          }
        }
      }
      return null;
    };
  }

  private static ByteBuffer filled(long value) {
    ByteBuffer block = ByteBuffer.allocate(BLOCK);
    while (block.hasRemaining()) {
      block.putLong(value);
    }
    return block.flip();
  }

  private interface Job {
    void run() throws IOException;
  }

  /** Starts a job, and returns once it hangs after its first origin I/O of this kind. */
  private Future<?> stall(String io, Job job) throws InterruptedException {
    stallAt.set(io);
    Future<?> started =
        threads.submit(
            () -> {
              job.run();
              return null;
            });
    assertThat(stalled.await(60, SECONDS)).isTrue();
    return started;
  }

  private void after(String io) throws IOException {
    if (stallAt.compareAndSet(io, null)) {
      stalled.countDown();
      try {
        assertThat(release.await(60, SECONDS)).as("the others were held up").isTrue();
      } catch (InterruptedException e) {
        throw new IOException(e);
      }
    }
  }

  private TierFixture stallingRig() throws IOException {
    var rig = new TierFixture(1);
    rig.existing("f", 8);
    return rig.wrapFiles(StallingFile::new).open();
  }

  private final class StallingFile extends ForwardingOriginFile {
    StallingFile(OriginFile file) {
      super(file);
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      int read = super.read(target, position);
      after("read");
      return read;
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      after("write");
      if (source.remaining() >= BLOCK) {
        after("block write");
      }
      super.write(source, position);
    }

    @Override
    public void force(boolean metadata) throws IOException {
      super.force(metadata);
      after("force");
    }
  }
}
