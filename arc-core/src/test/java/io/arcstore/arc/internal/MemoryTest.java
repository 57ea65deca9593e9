package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.ArcRig.K;
import static io.arcstore.arc.internal.ArcRig.M;
import static io.arcstore.arc.internal.ArcRig.block;
import static io.arcstore.arc.internal.ArcRig.key;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.arcstore.arc.BlockCache;
import io.arcstore.arc.PinnedBlock;
import io.arcstore.arc.internal.access.WriteClaim;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MemoryTest {
  @RegisterExtension final ArcRig rig = new ArcRig();

  /** Reads at random from three times the cache, so that all four lists fill. */
  private void churn(int length, long cacheBytes) throws IOException {
    var random = new SplittableRandom(length);
    int blocks = (int) (3 * cacheBytes / length);
    for (int i = 0; i < 3 * blocks; i++) {
      rig.touch(key(length, random.nextInt(blocks)));
    }
    assertThat(rig.stat("size")).isLessThanOrEqualTo(cacheBytes);
    rig.arc.checkInvariants();
  }

  private double dataShare() {
    return (double) rig.stat("data_size") / rig.stat("c_max");
  }

  @ParameterizedTest
  @CsvSource({
    "4, 4096, 0.9",
    "4, 512, 0.75",
    "16, 12288, 0.9",
    "16, 5120, 0.9",
    "32, 1048576, 0.9"
  })
  void mostOfTheLimitIsUserData(int megabytes, int length, double share) throws IOException {
    rig.open("arc_promote_delay_ms=0 zfs_arc_max=" + megabytes + "M");
    churn(length, (long) megabytes * M);
    assertThat(dataShare()).isGreaterThan(share);
  }

  @Test
  void memoryFollowsTheSizeMix() throws IOException {
    rig.open("arc_promote_delay_ms=0 zfs_arc_max=16M");
    churn(512, 16 * M);
    assertThat(dataShare()).isGreaterThan(0.75);
    churn(128 * K, 16 * M);
    assertThat(dataShare()).isGreaterThan(0.9);
    churn(512, 16 * M);
    assertThat(dataShare()).isGreaterThan(0.75);
  }

  @Test
  void aMissEvictsAboutWhatItNeedsInAnyMixOfSizes() throws IOException {
    long seed = Long.getLong("seed", 1);
    System.out.println("seed " + seed);
    var random = new SplittableRandom(seed);
    rig.open("arc_promote_delay_ms=0 zfs_arc_max=32M");
    Queue<PinnedBlock> pins = new ArrayDeque<>();
    double least = 1;
    for (int i = 0; i < 12_000; i++) {
      int number = random.nextInt(3000);
      long key = key(4 * K + new SplittableRandom(number).nextInt(1 << (number % 19)), number);
      rig.touch(key);
      if (i % 100 == 0) {
        pins.add(rig.cache.pin(key));
        least = i > 4000 ? Math.min(least, dataShare()) : 1;
      }
      if (pins.size() > 8) {
        pins.remove().close();
      }
    }
    pins.forEach(PinnedBlock::close);
    assertThat(least).isGreaterThan(0.9);
  }

  @Test
  void aLargeBlockAmongScatteredSmallOnesTakesOnlyItsOwnRoom() throws IOException {
    rig.open("arc_promote_delay_ms=0 zfs_arc_max=8M");
    churn(K, 8 * M);
    long before = rig.stat("deleted");
    rig.touch(key(256 * K, 0));
    assertThat(rig.touch(key(256 * K, 0))).isTrue();
    assertThat(rig.stat("deleted") - before).isBetween(200L, 300L);
  }

  @Test
  void theTargetGrowsWithUseFromMinToMax() throws IOException {
    rig.open("zfs_arc_min=8M zfs_arc_max=32M");
    assertThat(rig.stat("c")).isEqualTo(8 * M);
    rig.touch(key(64 * K, 0), 256);
    assertThat(rig.stat("c")).isBetween(16L * M, 18L * M);
    assertThat(rig.stat("deleted")).isZero();
    rig.touch(key(64 * K, 256), 512);
    assertThat(rig.stat("c")).isEqualTo(32 * M);
  }

  @ParameterizedTest
  @CsvSource({"512, 1", "4096, 1", "4096, 4"})
  void nothingIsEvictedWhileTheTargetCanGrow(int length, int shards) throws IOException {
    rig.open("zfs_arc_min=2M zfs_arc_max=64M arc_shards=" + shards);
    for (int i = 0; i < 10_000; i++) {
      rig.touch(key(length, i));
      rig.pass(500); // so that the housekeeper runs just after each growth of the tables
    }
    assertThat(rig.stat("deleted")).isZero();
  }

  @Test
  void loweringTheLimitShrinksAnIdleCacheAndKeepsItsHottestBlocks() throws IOException {
    rig.open("zfs_arc_max=64M");
    rig.touch(key(0), 15_000);
    rig.pass(100);
    rig.touch(key(14_000), 500);
    rig.tune("zfs_arc_max=4M");
    assertThat(rig.stat("size")).isLessThanOrEqualTo(4 * M);
    assertThat(rig.touch(key(14_000), 500)).isEqualTo(500);
  }

  private void fillThenRunShort(String settings, long shortfall) throws IOException {
    rig.open("zfs_arc_min=4M zfs_arc_max=32M zfs_arc_sys_free=100M " + settings);
    rig.touch(key(64 * K, 0), 1024);
    rig.pass(1);
    rig.availableMemory = 100L * M - shortfall;
    rig.pass(500);
    rig.availableMemory = 1L << 40;
  }

  @ParameterizedTest
  @CsvSource({"7, 26, 28", "1, 12, 14"})
  void aShortHostGetsItsShortfallAndAShareMore(int shift, long least, long most)
      throws IOException {
    fillThenRunShort("zfs_arc_shrink_shift=" + shift, 4 * M);
    assertThat(rig.stat("size")).isBetween(least * M, most * M);
    assertThat(rig.stat("memory_indirect_count")).isOne();
  }

  @ParameterizedTest
  @CsvSource({"2, true", "10, false"})
  void pressureStopsAtTheMinimumAndGrowthWaitsForTheRetry(int retry, boolean grows)
      throws IOException {
    fillThenRunShort("zfs_arc_grow_retry=" + retry, 90 * M);
    assertThat(rig.stat("c")).isEqualTo(4 * M);
    assertThat(rig.stat("size")).isLessThanOrEqualTo(4 * M);
    rig.pass(3000);
    rig.touch(key(64 * K, 0), 1024);
    assertThat(rig.stat("c")).isEqualTo(grows ? 32 * M : 4 * M);
  }

  @Test
  void raisingSysFreeShrinksTheCache() throws IOException {
    rig.availableMemory = 200 * M;
    rig.open("zfs_arc_min=4M zfs_arc_max=32M zfs_arc_sys_free=100M");
    rig.touch(key(64 * K, 0), 1024);
    assertThat(rig.stat("size")).isGreaterThan(30 * M);
    rig.tune("zfs_arc_sys_free=300M");
    assertThat(rig.stat("size")).isLessThanOrEqualTo(4 * M);
  }

  @ParameterizedTest
  @CsvSource({"0, false", "5, true"})
  void growthNeedsSpareMemory(int shift, boolean grows) throws IOException {
    rig.availableMemory = 104 * M;
    rig.open("zfs_arc_min=8M zfs_arc_max=32M zfs_arc_sys_free=100M zfs_arc_no_grow_shift=" + shift);
    rig.touch(key(64 * K, 0), 1024);
    assertThat(rig.stat("c")).isEqualTo(grows ? 12 * M : 8 * M);
  }

  @ParameterizedTest
  @CsvSource({"0, false", "1, true"})
  void theMemoryThrottleKeepsWritesOut(int disabled, boolean cached) throws IOException {
    fillThenRunShort("zfs_arc_memory_throttle_disable=" + disabled, M);
    rig.cache.put(key(1), block(key(1), key(1)));
    assertThat(rig.touch(key(1))).isEqualTo(cached);
  }

  @Test
  void memoryThatInvalidationFreedGoesBack() throws IOException {
    rig.open("zfs_arc_max=64M");
    rig.touch(key(0), 15_000);
    try (WriteClaim fence = rig.arc.claimForWrite(key(100), key(1 << 30))) {
      fence.drop(key(100), key(1 << 30));
    }
    assertThat(rig.stat("data_size")).isEqualTo(100 * ArcRig.BLOCK);
    rig.pass(1000);
    assertThat(rig.stat("size")).isLessThan(6 * M);
    assertThat(rig.touch(key(0), 100)).isEqualTo(100);
  }

  @Test
  void theSystemSeesTheLimitHoldFarBeyondTheHeapAndGetsTheMemoryBack() throws Exception {
    assumeTrue(Files.exists(Path.of("/proc/self/status")), "needs Linux");
    // The optimizing compiler's own memory comes and goes by tens of megabytes.
    long[] resident =
        ChildJvm.run(Path.of("."), "-Xmx16m", "-XX:TieredStopAtLevel=1", Resident.class.getName())
            .lines()
            .filter(line -> line.matches("-?\\d+"))
            .mapToLong(Long::parseLong)
            .toArray();
    assertThat(resident).hasSize(4);
    for (int phase = 0; phase < 3; phase++) {
      assertThat(resident[phase]).isBetween(256L * M * 90 / 100, 256L * M * 105 / 100);
    }
    assertThat(resident[3]).isLessThan(24L * M);
  }

  /** Prints what it holds above its idle self: with small, large and small blocks, and shrunk. */
  static final class Resident {
    public static void main(String[] args) throws IOException {
      ByteBuffer bytes = ByteBuffer.allocate(128 * K);
      try (BlockCache cache =
          BlockCache.builder(key -> bytes.slice(0, ArcRig.lengthOf(key)))
              .set("zfs_arc_max", "4M")
              .set("zfs_arc_sys_free", 1)
              .open()) {
        scan(cache, 512, 200 * M);
        long idle = residentBytes() - 4 * M;
        cache.tune(ArcRig.pairs("zfs_arc_max=256M"));
        for (int length : new int[] {512, 128 * K, 512}) {
          scan(cache, length, 300 * M);
          System.out.println(residentBytes() - idle);
        }
        cache.tune(ArcRig.pairs("zfs_arc_max=8M"));
        System.out.println(residentBytes() - idle);
      }
    }

    private static void scan(BlockCache cache, int length, int bytes) throws IOException {
      for (int i = 0; i < bytes / length; i++) {
        cache.pin(key(length, i)).close();
      }
    }

    private static long residentBytes() throws IOException {
      String status = Files.readString(Path.of("/proc/self/status"));
      return K * Long.parseLong(status.replaceAll("(?s).*VmRSS:\\s*(\\d+).*", "$1"));
    }
  }
}
