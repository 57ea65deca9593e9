package io.arcstore.arc.internal;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The default policy: the patterns that are awkward for it, and what it keeps of ZFS's rules. */
class GatedArcTest {
  private static final int SECTOR = 512;
  private static final int REQUESTS = 200_000;
  private static final long SEED = Long.getLong("seed", 1);

  @RegisterExtension final ArcRig rig = new ArcRig("gated");

  /** The last column is the least gain over the paper's policy, in points of hit ratio. */
  @ParameterizedTest
  @CsvSource({
    "loop, 1000, 15",
    "replaced loop, 500, 45",
    "replaced loop, 1200, -5",
    "replaced set, 1200, -3",
    "read twice, 300, -1",
    "read twice, 2000, -0.5",
    "sliding window, 500, -1.5",
    "sliding window, 1500, -0.5",
    "replaced zipf, 300, -0.5",
    "replaced zipf, 2000, -1",
    "zipf and read twice, 500, -1",
    "zipf and read twice, 2000, -1",
    "hot set and scan, 500, -1",
    "hot set and scan, 2000, -0.5"
  })
  void keepsUpWithThePaper(String pattern, int blocks, double leastGain) throws IOException {
    System.out.println("seed " + SEED);
    int[] keys = keysOf(pattern, new SplittableRandom(SEED));
    double gain = hitPercent(keys, blocks, "gated") - hitPercent(keys, blocks, "classic");
    System.out.printf("%s on %d blocks: %+.1f points%n", pattern, blocks, gain);
    assertThat(gain).isGreaterThanOrEqualTo(leastGain);
  }

  @ParameterizedTest
  @CsvSource({"62, 0", "63, 1"})
  void aCacheThatIsNotFullCountsASecondUseAsZfsDoes(int waited, int promoted) throws IOException {
    rig.open("zfs_arc_max=4M");
    rig.touch(ArcRig.key(1));
    rig.pass(waited);
    rig.touch(ArcRig.key(1));
    assertThat(rig.stat("mfu_size")).isEqualTo((long) promoted * ArcRig.BLOCK);
    assertThat(rig.stat("mru_size")).isEqualTo((1L - promoted) * ArcRig.BLOCK);
  }

  @Test
  void metadataOutlastsADataScanWheneverItCameIn() throws IOException {
    rig.open("zfs_arc_max=8M");
    rig.touch(ArcRig.metadata(0), 128);
    rig.touch(ArcRig.key(0), 5000);
    rig.touch(ArcRig.metadata(128), 128);
    rig.touch(ArcRig.key(5000), 5000);
    assertThat(rig.touch(ArcRig.metadata(0), 256)).isEqualTo(256);
  }

  @Test
  void readAheadWaitsForASlowReaderThoughMruIsShort() throws IOException {
    rig.open("zfs_arc_max=8M");
    rig.touch(ArcRig.key(0), 5000);
    rig.prefetch(ArcRig.key(10_000), 200);
    for (int i = 0; i < 200; i++) {
      rig.pass(50);
      rig.touch(ArcRig.key(20_000 + i));
      assertThat(rig.touch(ArcRig.key(10_000 + i))).isTrue();
    }
  }

  @Test
  void aWorkingSetThatFitsIsInByItsThirdPassAmongPinsAndAfterTheLimitFell() throws IOException {
    rig.open("zfs_arc_max=32M");
    rig.touch(ArcRig.key(0), 7000);
    try (var pinned = rig.cache.pin(ArcRig.key(0))) {
      rig.tune("zfs_arc_max=8M");
      rig.touch(ArcRig.key(10_000), 1000);
      rig.touch(ArcRig.key(10_000), 1000);
      assertThat(rig.touch(ArcRig.key(10_000), 1000)).isEqualTo(1000);
      assertThat(pinned.getLong(0)).isEqualTo(ArcRig.key(0));
    }
    rig.pass(1000);
  }

  @Test
  void itFillsAgainAfterAllWasInvalidated() throws IOException {
    rig.open("zfs_arc_max=32M");
    for (int round = 0; round < 2; round++) {
      rig.touch(ArcRig.key(0), 3000);
      assertThat(rig.touch(ArcRig.key(0), 3000)).isEqualTo(3000);
      LongStream.range(0, 3000).forEach(block -> rig.cache.invalidate(ArcRig.key(block)));
    }
  }

  private static double hitPercent(int[] keys, int blocks, String policy) throws IOException {
    var settings = Settings.of(Map.of("arc_promote_delay_ms", 0, "arc_policy", policy));
    ByteBuffer block = ByteBuffer.allocate(SECTOR);
    var counter = new HitCounter();
    int hits = 0;
    try (Arc arc =
        Arc.withRoomFor(
            (long) blocks * SECTOR, new LiveSettings(settings), new SteppedScheduler())) {
      for (int key : keys) {
        if (arc.tryRead(key, 0, block, 0, 1, counter) != Arc.MISS) {
          hits++;
        } else {
          arc.tryLoad(key, 1).complete(block, SECTOR, BlockFlags.NONE);
        }
      }
      arc.checkInvariants();
    }
    return 100.0 * hits / keys.length;
  }

  private static int[] keysOf(String pattern, SplittableRandom random) {
    IntUnaryOperator zipf = i -> (int) Math.pow(20_000, random.nextDouble());
    IntUnaryOperator twice = i -> 100_000 + i / 2 + (i % 2 == 0 ? 100 : 0);
    IntUnaryOperator key =
        switch (pattern) {
          case "loop" -> i -> i % 5000;
          case "replaced loop" -> i -> i % 800 + i / 8000 * 800;
          case "replaced set" -> i -> random.nextInt(800) + i / 8000 * 800;
          case "read twice" -> twice;
          case "sliding window" -> i -> i / 6 + random.nextInt(800);
          case "replaced zipf" -> i -> zipf.applyAsInt(i) + i / 40_000 * 20_000;
          case "zipf and read twice" -> i -> (i / 20_000 % 2 == 0 ? zipf : twice).applyAsInt(i);
          case "hot set and scan" -> i -> i % 18_000 < 2000 ? random.nextInt(200) : 1000 + i;
          default -> throw new IllegalArgumentException(pattern);
        };
    return IntStream.range(0, REQUESTS).map(key).toArray();
  }
}
