package io.arcstore;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a full cache device takes with default settings, and what it keeps. */
class AdmissionTest {
  private static final int BLOCK = Rig.BLOCK;
  private static final int M = Rig.M;
  private static final int HOT = 4 * M;
  private static final long SEED = Long.getLong("seed", 1);

  @RegisterExtension final Rig rig = new Rig().withSsd("8M").set("zfs_prefetch_disable=0");
  private final Tap tap = new Tap(rig);
  private final SplittableRandom random = new SplittableRandom(SEED);
  private byte[] bytes;

  @BeforeEach
  void printSeed() {
    System.out.println("seed " + SEED);
  }

  /** Returns a file that is all on the device, which another has filled up. */
  private PoolFile workingSet() throws IOException {
    bytes = rig.create("hot", HOT);
    PoolFile file = rig.file("hot");
    rig.create("rest", 3 * M);
    rig.file("rest").warm(0, Long.MAX_VALUE);
    file.warm(0, HOT);
    return file;
  }

  private void readAtRandom(PoolFile file, byte[] expected, int reads) throws IOException {
    for (int i = 0; i < reads; i++) {
      int at = random.nextInt(expected.length / BLOCK) * BLOCK;
      Rig.verify(file, expected, at, at + BLOCK);
      rig.pass(2);
    }
  }

  @ParameterizedTest
  @CsvSource({"reuse, true", "all, false"})
  void aScanDisplacesNothing(String admission, boolean kept) throws IOException {
    rig.set("l2arc_admission=" + admission);
    PoolFile hot = workingSet();
    byte[] cold = rig.create("cold", 24 * M);
    PoolFile scanned = rig.file("cold");
    for (int at = 0; at < cold.length; at += 16 * BLOCK) {
      Rig.verify(scanned, cold, at, at + 16 * BLOCK);
      rig.pass(20);
    }
    assertThat(rig.stat("l2_refused_blocks") > 4000).isEqualTo(kept);
    assertThat(rig.originReads(hot, bytes) == 0).isEqualTo(kept);
  }

  @Test
  void aCompactionsOutputDisplacesNothingThoughItIsWrittenTwice() throws IOException {
    PoolFile hot = workingSet();
    try (PoolFile output = rig.pool.open("output", WRITE, CREATE)) {
      for (int i = 0; i < 2 * 160; i++) {
        output.write(ByteBuffer.wrap(Rig.random(16 * BLOCK, i)), i % 160 * 16L * BLOCK);
        rig.pass(20);
      }
    }
    assertThat(rig.originReads(hot, bytes)).isZero();
  }

  @Test
  void aNewWorkingSetTakesThePlaceOfTheOld() throws IOException {
    workingSet();
    byte[] next = rig.create("next", 7 * M);
    PoolFile file = rig.file("next");
    readAtRandom(file, next, 15_000);
    long before = rig.stat("origin_reads");
    readAtRandom(file, next, 1000);
    assertThat(rig.stat("origin_reads") - before).isLessThan(50);
  }

  @Test
  void hotCopiesGetAnotherLapWhichAWriteCancels() throws IOException {
    bytes = rig.set("zfs_prefetch_disable=1").create("a", 64 * M);
    PoolFile file = rig.file("a");
    int writes = 0;
    for (int i = 0; i < 40_000; i++) {
      int at =
          (int) Math.pow(bytes.length / BLOCK, random.nextDouble())
              * 4099
              % (bytes.length / BLOCK)
              * BLOCK;
      Rig.verify(file, bytes, at, at + BLOCK);
      if (i > 30_000 && writes == 0) {
        // Between a lap's read of its copy and the write of its batch.
        long laps = rig.stat("l2_lap_blocks");
        tap.once(
            Tap.Point.BEFORE_DEVICE_WRITE,
            () -> {
              if (rig.stat("l2_lap_blocks") > laps) {
                rig.tune("primarycache=none");
                Rig.overwrite(file, bytes, 0, bytes.length);
              }
            });
        rig.pass(2);
        writes += rig.pool.tunables().get("primarycache").equals("none") ? 1 : 0;
        tap.once(Tap.Point.BEFORE_DEVICE_WRITE, () -> {});
        if (writes > 0) {
          break;
        }
      }
      rig.pass(2);
    }
    assertThat(writes).isOne();
    assertThat(rig.stat("l2_lap_blocks")).isGreaterThan(50);
    assertThat(rig.stat("l2_lap_bytes")).isLessThanOrEqualTo(rig.stat("l2_refused_bytes"));
    assertThat(rig.stat("l2_blocks")).isZero();
    Rig.verify(file, bytes);
  }

  @Test
  void theWearBudgetBindsLapsToo() throws IOException {
    bytes = rig.set("l2arc_dwpd_limit=1").create("a", 32 * M);
    readAtRandom(rig.file("a"), bytes, 20_000);
    assertThat(rig.stat("l2_write_bytes")).isLessThan(rig.stat("l2_capacity") + 64 * BLOCK);
  }

  @Test
  void readAheadThatGoesUnusedStops() throws IOException {
    bytes = rig.create("a", 32 * M);
    PoolFile file = rig.file("a");
    long early = 0;
    for (int pair = 0; pair < 1000; pair++) {
      int at = pair * 811 % 1024 * 8 * BLOCK;
      Rig.verify(file, bytes, at, at + 2 * BLOCK);
      rig.pass(200);
      early = pair == 100 ? rig.stat("prefetch_data_misses") : early;
    }
    assertThat(early).isPositive();
    assertThat(rig.stat("prefetch_data_misses")).isEqualTo(early);
    assertThat(rig.originReads(file, bytes, 2 * BLOCK, 2 * M))
        .as("a scan still gets it")
        .isLessThan(64);
  }
}
