package io.arcstore.stress.setup;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.disk.DiskStorage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Arrays;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.LongSupplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StorageModelsTest {
  private static final int PAGE = ModelledPageCache.PAGE;
  private static final int PAGES = 256;

  private final Storage disks = new DiskStorage(Settings.of(Map.of("direct", "disabled")));
  private final AtomicInteger misses = new AtomicInteger();

  @TempDir Path folder;

  private interface Use {
    void of(OriginFile file) throws IOException;
  }

  @Test
  void thePageCacheEvictsTheLeastRecentlyUsedPage() throws IOException {
    withPageCache(
        2,
        file -> {
          // Page 0 is kept by its second use, so 20 is the one to go.
          for (int page : new int[] {0, 20, 0, 40, 0, 20}) {
            file.read(ByteBuffer.allocate(100), (long) page * PAGE);
          }
        });
    assertThat(misses).hasValue(4);
  }

  @Test
  void thePageCacheReadsAheadOfASequentialReader() throws IOException {
    withPageCache(
        64,
        file -> {
          for (int page = 0; page < PAGES; page++) {
            file.read(ByteBuffer.allocate(PAGE), (long) page * PAGE);
          }
        });
    assertThat(misses).hasValue(1 + PAGES / 32);
  }

  @Test
  void thePageCacheReturnsWhatTheFileHolds() throws IOException {
    long seed = Long.getLong("arcstore.seed", 1);
    var random = new SplittableRandom(seed);
    withPageCache(
        8,
        file -> {
          for (int step = 0; step < 2000; step++) {
            int position = random.nextInt(16 * PAGE);
            byte[] bytes = new byte[1 + random.nextInt(3 * PAGE)];
            if (step % 100 == 0) {
              file.truncate(position);
            } else if (step % 3 == 0) {
              random.nextBytes(bytes);
              file.write(ByteBuffer.wrap(bytes), position);
            } else {
              byte[] plain = Files.readAllBytes(folder.resolve("data"));
              int from = Math.min(position, plain.length);
              int count = file.read(ByteBuffer.wrap(bytes), position);
              assertThat(Arrays.copyOf(bytes, count))
                  .as("seed %d, step %d", seed, step)
                  .isEqualTo(
                      Arrays.copyOfRange(plain, from, Math.min(from + bytes.length, plain.length)));
            }
          }
        });
  }

  @Test
  void coarseTimesAreWholeTicksAndNoProofUntilTheNext() throws IOException {
    Files.write(folder.resolve("data"), new byte[1]);
    try (Origin origin = new CoarseFileTimes(disks).openOrigin(folder);
        OriginFile file = origin.open("data", Set.of(READ))) {
      FileStamp stamp = Objects.requireNonNull(file.stamp());
      assertThat(origin.stamp("data")).isEqualTo(stamp);
      assertThat(stamp.changed() % CoarseFileTimes.TICK_NANOS).isZero();
      assertThat(stamp.modified() % CoarseFileTimes.TICK_NANOS).isZero();
      long wait = origin.nanosUntilProof(stamp);
      long now = ChronoUnit.NANOS.between(Instant.EPOCH, Instant.now());
      assertThat(wait).isGreaterThan(stamp.changed() + CoarseFileTimes.TICK_NANOS - now);
    }
  }

  @Test
  void skippedTimeBringsBackgroundWorkForward() throws InterruptedException {
    var clock = new SkippingClock();
    var steps = new Semaphore(0);
    long hour = TimeUnit.HOURS.toNanos(1);
    LongSupplier step =
        () -> {
          steps.release();
          return hour;
        };
    Scheduler.Task task = clock.forPool().repeat("hourly", step);
    try (task) {
      boolean ranTwice = false;
      for (int tries = 0; tries < 6000 && !ranTwice; tries++) {
        clock.forDisk().sleepUninterruptibly(hour);
        ranTwice = steps.tryAcquire(2, 10, TimeUnit.MILLISECONDS);
      }
      assertThat(ranTwice).isTrue();
    }
  }

  private void withPageCache(int pages, Use use) throws IOException {
    Files.write(folder.resolve("data"), new byte[PAGES * PAGE]);
    try (var cache =
            new ModelledPageCache(
                (long) pages * PAGE, folder.resolve("ram"), misses::incrementAndGet);
        Origin origin = cache.over(disks).openOrigin(folder);
        OriginFile file = origin.open("data", Set.of(READ, WRITE))) {
      use.of(file);
    }
  }
}
