package io.arcstore.testkit.model;

import static io.arcstore.vdev.internal.Io.CREATING;
import static io.arcstore.vdev.internal.Io.bytes;
import static io.arcstore.vdev.internal.Io.read;
import static io.arcstore.vdev.internal.Io.write;
import static io.arcstore.vdev.internal.IoClass.BACKGROUND;
import static io.arcstore.vdev.internal.IoClass.DEMAND;
import static io.arcstore.vdev.internal.IoClass.READ_AHEAD;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.IoClass;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.queue.OriginQueue;
import io.arcstore.vdev.internal.queue.Parker;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** The origin's queue over modelled disks. Every time here is modelled, and so repeats exactly. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class OriginQueueTest {
  private static final Path ROOT = Path.of("/origin");
  private static final int MIB = 1 << 20;
  private static final long GIB = 1L << 30;
  private static final long MILLISECOND = 1_000_000;
  private static final long SECOND = 1000 * MILLISECOND;
  private static final double DISK_BYTES_PER_NANO = 0.15;

  private final ModelledThreads threads = new ModelledThreads();
  private final LiveSettings settings = new LiveSettings(Settings.of(Map.of()));
  private final SimulatedStorage disks = new SimulatedStorage(1);
  private final Random random = new Random(1);
  private OriginQueue queue;

  // What the disk under the queue does, and has seen.
  private boolean movesBytes;
  private long nanosPerRequest;
  private long badPosition = -1;
  private long failedSyncs;
  private int largeInFlight;
  private int mostLargeInFlight;

  // What the other work has got.
  private boolean stopped;
  private long scanned;
  private long otherBytes;
  private long longestWait;

  /** Serves any number of requests at once, each in {@link #nanosPerRequest}. */
  private final class ParallelFile extends ForwardingOriginFile {
    ParallelFile(OriginFile file) {
      super(file);
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      int length = target.remaining();
      if (position <= badPosition && badPosition < position + length) {
        throw new IOException("bad sector");
      }
      occupy(length);
      if (movesBytes) {
        return super.read(target, position);
      }
      target.position(target.limit());
      return length;
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      occupy(source.remaining());
      if (movesBytes) {
        super.write(source, position);
      }
    }

    @Override
    public long syncFailures() {
      return failedSyncs;
    }

    private void occupy(int length) {
      int large = length > 16_384 ? 1 : 0;
      largeInFlight += large;
      mostLargeInFlight = Math.max(mostLargeInFlight, largeInFlight);
      if (nanosPerRequest > 0) {
        threads.sleepUninterruptibly(nanosPerRequest);
      }
      largeInFlight -= large;
    }
  }

  private Storage parallelDisk() {
    return new ForwardingStorage(disks) {
      @Override
      public Origin openOrigin(Path root) throws IOException {
        return new ForwardingOrigin(super.openOrigin(root)) {
          @Override
          protected ForwardingOriginFile wrap(OriginFile file) {
            return new ParallelFile(file);
          }
        };
      }
    };
  }

  private OriginFile open(Storage storage) throws IOException {
    queue = new OriginQueue(storage.openOrigin(ROOT), settings, threads, threads);
    return queue.open("f", CREATING);
  }

  private OriginFile openOnHdd() throws IOException {
    return open(ModelledHdd.under(parallelDisk(), threads));
  }

  private long statistic(String name) {
    Map<String, Long> values = new HashMap<>();
    queue.report(values::put);
    return values.get(name);
  }

  /** Returns the sorted latencies of random reads, made without pause. */
  private long[] readAtRandom(OriginFile file, long span, int count) throws IOException {
    ByteBuffer block = ByteBuffer.allocate(16_384);
    long[] latencies = new long[count];
    for (int i = 0; i < count; i++) {
      long start = threads.nanoTime();
      file.read(block.clear(), random.nextLong(span) & -16_384);
      latencies[i] = threads.nanoTime() - start;
    }
    Arrays.sort(latencies);
    return latencies;
  }

  private static long p99(long[] sorted) {
    return sorted[sorted.length * 99 / 100];
  }

  /** Reads in order until stopped: as a sweep does, or as the pool's prefetch threads do. */
  private void startScan(OriginFile file, IoClass ioClass, int workers) {
    for (int i = 0; i < workers; i++) {
      threads.start(
          () -> {
            ByteBuffer buffer = ByteBuffer.allocate(ioClass == BACKGROUND ? 8 * MIB : MIB);
            while (!stopped) {
              int length = ioClass == BACKGROUND ? file.backgroundReadBytes() : MIB;
              long position = scanned;
              scanned += length;
              long start = threads.nanoTime();
              int read = file.read(buffer.clear().limit(length), position, ioClass);
              otherBytes += read;
              longestWait = Math.max(longestWait, threads.nanoTime() - start);
            }
          });
    }
  }

  /** Starts a scanner that makes its first reads itself, and later overtakes its read-ahead. */
  private void startScanner(OriginFile file) {
    threads.start(
        () -> {
          for (int i = 0; i < 2; i++) {
            scanned += read(file, scanned, 16_384).length;
          }
          startScan(file, READ_AHEAD, 4);
          while (!stopped) {
            long target = otherBytes + 64 * MIB;
            while (!stopped && otherBytes < target) {
              threads.sleepUninterruptibly(50 * MILLISECOND);
            }
            scanned += 16_384;
            read(file, scanned - 16_384, 16_384);
          }
        });
  }

  private void stop() {
    stopped = true;
    threads.join();
  }

  @ParameterizedTest(name = "{0} of file {1}, reader over {2} GiB")
  @CsvSource({
    "BACKGROUND, f, 1",
    "BACKGROUND, g, 1",
    "READ_AHEAD, f, 1",
    "READ_AHEAD, g, 1",
    "BACKGROUND, g, 700",
    "READ_AHEAD, g, 700"
  })
  void aRandomReaderKeepsItsTailAndTheOtherWorkGetsATenth(IoClass ioClass, String name, long gib)
      throws IOException {
    OriginFile file = openOnHdd();
    long[] alone = readAtRandom(file, gib * GIB, 2000);
    OriginFile other = queue.open(name, CREATING);
    if (ioClass == BACKGROUND) {
      startScan(other, BACKGROUND, 1);
    } else {
      startScanner(other);
    }
    long start = threads.nanoTime();
    long[] beside = readAtRandom(file, gib * GIB, 2000);
    double elapsed = threads.nanoTime() - start;
    double ofBandwidth = otherBytes / elapsed / DISK_BYTES_PER_NANO;
    double ofTime = 1 - Arrays.stream(alone).sum() / elapsed;
    stop();
    System.out.printf(
        "modelled: %s of %s, reader over %d GiB: p99 %.1f ms alone, %.1f beside, slowest %.0f;"
            + " %.1f%% of the time, %.1f%% of the bandwidth, longest wait %d ms%n",
        ioClass,
        name,
        gib,
        p99(alone) / 1e6,
        p99(beside) / 1e6,
        beside[beside.length - 1] / 1e6,
        100 * ofTime,
        100 * ofBandwidth,
        longestWait / MILLISECOND);
    assertThat(p99(beside)).isLessThanOrEqualTo(2 * p99(alone));
    assertThat(ofTime).isBetween(0.1, 0.25);
    assertThat(ofBandwidth).isGreaterThan(0.1);
    assertThat(longestWait).isLessThan(2500 * MILLISECOND);
  }

  @Test
  void theTailHoldsBesideAScannerThatOvertakesItsReadAheadAfterEveryTurn() throws IOException {
    OriginFile file = openOnHdd();
    long[] alone = readAtRandom(file, GIB, 1000);
    OriginFile other = queue.open("g", CREATING);
    threads.start(
        () -> {
          ByteBuffer buffer = ByteBuffer.allocate(MIB);
          while (!stopped) {
            scanned += other.read(buffer.clear(), scanned, READ_AHEAD);
            long before;
            do { // on demand, through all that the turn has read and one block more
              before = threads.nanoTime();
              scanned += other.read(buffer.clear().limit(65_536), scanned);
            } while (threads.nanoTime() == before);
          }
        });
    long start = threads.nanoTime();
    long[] beside = readAtRandom(file, GIB, 4000);
    assertThat(scanned / DISK_BYTES_PER_NANO).isGreaterThan(0.1 * (threads.nanoTime() - start));
    stop();
    assertThat(p99(beside)).isLessThanOrEqualTo(2 * p99(alone));
  }

  @Test
  void withoutItsClassTheSameScanRuinsTheTail() throws IOException {
    OriginFile file = openOnHdd();
    long[] alone = readAtRandom(file, GIB, 200);
    startScan(queue.open("g", CREATING), DEMAND, 4);
    assertThat(p99(readAtRandom(file, GIB, 200))).isGreaterThan(4 * p99(alone));
    stop();
  }

  @ParameterizedTest
  @EnumSource(names = {"READ_AHEAD", "BACKGROUND"})
  void aScanHasTheWholeDiskAloneAndSoonAfterAReaderStops(IoClass ioClass) throws IOException {
    OriginFile file = openOnHdd();
    scanned = GIB;
    if (ioClass == BACKGROUND) {
      startScan(file, BACKGROUND, 1);
    } else {
      startScanner(file);
    }
    for (int round = 0; round < 2; round++) {
      long before = otherBytes;
      threads.sleepUninterruptibly(4 * SECOND);
      assertThat((otherBytes - before) / DISK_BYTES_PER_NANO).isGreaterThan(0.95 * 4 * SECOND);
      assertThat(file.backgroundReadBytes()).isEqualTo(ioClass == BACKGROUND ? 8 * MIB : MIB / 2);
      readAtRandom(file, GIB, 100);
    }
    stop();
  }

  @Test
  void theReadAheadOfAShortScanIsNotHeldBack() throws IOException {
    OriginFile file = openOnHdd();
    threads.start(() -> readAtRandom(file, GIB, 400));
    threads.sleepUninterruptibly(SECOND / 2);
    for (int query = 0; query < 5; query++) {
      for (int part = 0; part < 4; part++) {
        file.read(ByteBuffer.allocate(MIB / 4), query * 100L * MIB + part * MIB / 4, READ_AHEAD);
      }
    }
    assertThat(statistic("vdev_queue_waits")).isZero();
    threads.join();
  }

  @ParameterizedTest(name = "{0} us a request")
  @CsvSource({"200", "5000"})
  void aFastOrNetworkedOriginKeepsItsParallelism(long micros) throws IOException {
    nanosPerRequest = micros * 1000;
    OriginFile file = open(parallelDisk());
    startScan(file, READ_AHEAD, 4);
    readAtRandom(file, 700 * GIB, 100);
    long before = otherBytes;
    long[] latencies = readAtRandom(file, 700 * GIB, 200);
    assertThat(latencies).containsOnly(nanosPerRequest);
    assertThat(otherBytes - before).isGreaterThan(3 * 195L * MIB);
    stop();
  }

  @ParameterizedTest
  @CsvSource({
    "zfs_vdev_async_read_max_active, READ_AHEAD, 5",
    "zfs_vdev_scrub_max_active, BACKGROUND, 1",
    "zfs_vdev_max_active, READ_AHEAD, 2",
    "zfs_vdev_max_active, DEMAND, 2"
  })
  void theSettingsBoundAllButDemand(String key, IoClass ioClass, int limit) throws IOException {
    nanosPerRequest = MILLISECOND;
    settings.change(Map.of(key, limit));
    startScan(open(parallelDisk()), ioClass, 6);
    threads.sleepUninterruptibly(20 * MILLISECOND + 1);
    int expected = ioClass == DEMAND ? 6 : limit;
    assertThat(statistic("vdev_queue_active")).isEqualTo(expected);
    assertThat(statistic("vdev_queue_pending")).isEqualTo(6 - expected);
    stop();
    assertThat(mostLargeInFlight).isEqualTo(expected);
    assertThat(statistic("vdev_queue_active")).isZero();
  }

  @Test
  void backgroundWritesAreBoundedAndAUsersAreNot() throws IOException {
    nanosPerRequest = MILLISECOND;
    settings.change(Map.of("zfs_vdev_async_write_max_active", 2));
    OriginFile file = open(parallelDisk());
    for (int i = 0; i < 6; i++) {
      threads.start(() -> file.write(ByteBuffer.allocate(MIB), 0, BACKGROUND));
    }
    threads.sleepUninterruptibly(1);
    write(file, MIB, new byte[10]);
    assertThat(threads.nanoTime()).isEqualTo(MILLISECOND + 1);
    threads.join();
    assertThat(mostLargeInFlight).isEqualTo(2);
  }

  @Test
  void aFlushersForcesCountAgainstItsShare() throws IOException {
    OriginFile file = openOnHdd();
    long alone = Arrays.stream(readAtRandom(file, GIB, 1000)).sum();
    threads.start(
        () -> {
          while (!stopped) {
            file.write(ByteBuffer.allocate(MIB), random.nextLong(GIB), BACKGROUND);
            file.force(false);
          }
        });
    double beside = Arrays.stream(readAtRandom(file, GIB, 1000)).sum();
    stop();
    assertThat(1 - alone / beside).isBetween(0.08, 0.25);
  }

  @Test
  void demandThatFillsEverySlotStarvesNothing() throws IOException {
    nanosPerRequest = 5 * MILLISECOND;
    settings.change(Map.of("zfs_vdev_max_active", 1));
    OriginFile file = open(parallelDisk());
    threads.start(() -> readAtRandom(file, GIB, 600));
    threads.sleepUninterruptibly(1);
    file.read(ByteBuffer.allocate(MIB), 0, BACKGROUND);
    assertThat(threads.nanoTime()).isBetween(SECOND, SECOND + 20 * MILLISECOND);
    threads.join();
  }

  @ParameterizedTest
  @CsvSource({"true", "false"})
  void aWaitingRequestEndsAtTheCloseAndKeepsItsInterrupt(boolean wholeOrigin) throws IOException {
    nanosPerRequest = 60 * SECOND;
    settings.change(Map.of("zfs_vdev_scrub_max_active", 1));
    OriginFile file = open(parallelDisk());
    threads.start(() -> file.read(ByteBuffer.allocate(1), 0, BACKGROUND));
    threads.start(
        () -> {
          Thread.currentThread().interrupt();
          assertThatThrownBy(() -> file.read(ByteBuffer.allocate(1), 0, BACKGROUND))
              .isInstanceOf(ClosedChannelException.class);
          assertThat(threads.nanoTime()).isBetween(SECOND, SECOND + 20 * MILLISECOND);
          assertThat(Thread.interrupted()).isTrue();
        });
    threads.sleepUninterruptibly(SECOND);
    (wholeOrigin ? queue : file).close();
    threads.join();
  }

  enum Disturbance {
    WRITE,
    WRITE_DURING_THE_READ,
    TRUNCATION,
    GROWTH,
    FAILED_SYNC,
    CHANGE_BEFORE_ANOTHER_OPEN,
    BAD_SECTOR_FURTHER_ON
  }

  @ParameterizedTest
  @EnumSource
  void aBulkReadNeverServesStaleBytes(Disturbance disturbance) throws IOException {
    movesBytes = true;
    int end = 5 * MIB + 100;
    byte[] old = bytes(1, 100);
    byte[] fresh = bytes(2, 100);
    OriginFile file = openOnHdd();
    write(file, end - 100, old);
    threads.start(() -> readAtRandom(file, 2 * MIB, 400));
    threads.sleepUninterruptibly(SECOND / 2);
    file.read(ByteBuffer.allocate(MIB), 0, READ_AHEAD);
    if (disturbance == Disturbance.WRITE_DURING_THE_READ) {
      threads.start(
          () -> {
            while (statistic("vdev_queue_bulk_reads") == 0) {
              threads.sleepUninterruptibly(MILLISECOND);
            }
            write(file, end - 100, fresh);
          });
    }
    badPosition = disturbance == Disturbance.BAD_SECTOR_FURTHER_ON ? 4 * MIB : -1;
    assertThat(file.read(ByteBuffer.allocate(MIB), MIB + 7, READ_AHEAD)).isEqualTo(MIB);
    assertThat(statistic("vdev_queue_bulk_reads")).isOne();
    byte[] expected =
        switch (disturbance) {
          case WRITE -> {
            assertThat(read(file, end - 100, 100)).isEqualTo(old);
            assertThat(statistic("vdev_queue_bulk_hit_bytes")).isGreaterThanOrEqualTo(MIB + 100);
            write(file, end - 100, fresh);
            yield fresh;
          }
          case WRITE_DURING_THE_READ -> fresh;
          case TRUNCATION -> {
            file.truncate(end - 40);
            yield Arrays.copyOf(old, 60);
          }
          case GROWTH -> {
            write(file, 100 * MIB, fresh);
            yield Arrays.copyOf(old, 200);
          }
          case FAILED_SYNC -> {
            disks.outside(ROOT).write("f", end - 100, fresh);
            failedSyncs++;
            yield fresh;
          }
          case CHANGE_BEFORE_ANOTHER_OPEN -> {
            disks.outside(ROOT).write("f", end - 100, fresh);
            queue.open("f", Set.of(StandardOpenOption.READ));
            yield fresh;
          }
          case BAD_SECTOR_FURTHER_ON -> old;
        };
    assertThat(read(file, end - 100, 200)).isEqualTo(expected);
    threads.join();
  }

  @Test
  void underASteppedClockNoRequestWaitsForTimeToPass() throws Exception {
    var clock = new SteppedScheduler();
    Origin disk = ModelledHdd.under(parallelDisk(), clock).openOrigin(ROOT);
    queue = new OriginQueue(disk, settings, clock, Parker.SYSTEM);
    OriginFile file = queue.open("f", CREATING);
    ByteBuffer buffer = ByteBuffer.allocate(MIB);
    for (int i = 0; i < 100; i++) {
      read(file, random.nextLong(GIB), 4096);
      assertThat(file.backgroundReadBytes()).isEqualTo(OriginFile.LARGEST_BACKGROUND_READ);
      file.read(buffer.clear(), (long) i * MIB, i % 2 == 0 ? BACKGROUND : READ_AHEAD);
    }
    assertThat(statistic("vdev_queue_waits") + statistic("vdev_queue_bulk_reads")).isZero();
    read(file, 0, 4096);
    var stepper = new FutureTask<>(() -> file.read(buffer.clear(), 0, BACKGROUND));
    new Thread(stepper).start();
    assertThat(stepper.get(1, TimeUnit.MINUTES)).isEqualTo(MIB);
    assertThat(statistic("vdev_queue_wait_ns")).isZero();
  }
}
