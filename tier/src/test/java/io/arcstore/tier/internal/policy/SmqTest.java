package io.arcstore.tier.internal.policy;

import static io.arcstore.tier.internal.policy.TierPolicy.Verdict.HIT;
import static io.arcstore.tier.internal.policy.TierPolicy.Verdict.MIGRATE;
import static io.arcstore.tier.internal.policy.TierPolicy.Verdict.MISS;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.arcstore.tier.internal.policy.TierPolicy.Access;
import java.lang.management.ManagementFactory;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class SmqTest {
  private static final long SECOND = 1_000_000_000;

  private final Driver smq = new Driver("smq", 128, Map.of());

  @Test
  void aWriteThatNeedsNoCopyIsPromotedAtOnceWhileThereIsRoom() {
    assertThat(smq.ask(1000, Access.OVERWRITE)).isEqualTo(MIGRATE);
    assertThat(smq.ask(2000, Access.APPEND)).isEqualTo(MIGRATE);
    assertThat(smq.ask(3000, Access.PATCH)).isEqualTo(MISS);
    assertThat(smq.read(4000)).isEqualTo(MISS);
    smq.insert(LongStream.range(0, 128).toArray());
    assertThat(smq.ask(5000, Access.OVERWRITE)).isEqualTo(MISS);
  }

  @Test
  void levelsAreBalancedAndAHitRaisesABlockOncePerPeriod() {
    smq.insert(LongStream.range(0, 128).toArray());
    assertThat(smq.hint(0)).isEqualTo(63);
    smq.passSeconds(60);
    assertThat(smq.hint(0)).isZero();

    for (int i = 0; i < 10; i++) {
      assertThat(smq.read(0)).isEqualTo(HIT);
      smq.tick();
    }
    assertThat(smq.hint(0)).isEqualTo(1);
    assertThat(smq.hint(2)).as("the oldest of level 1 takes its place").isZero();
    var sizes =
        LongStream.range(0, 128)
            .boxed()
            .collect(Collectors.groupingBy(smq::hint, Collectors.counting()));
    assertThat(sizes).hasSize(64).allSatisfy((level, size) -> assertThat(size).isEqualTo(2));

    smq.passSeconds(60);
    smq.read(0);
    assertThat(smq.hint(0)).isEqualTo(2);
  }

  @Test
  void victimsAreTheCleanBlocksOfTheLowerHalf() {
    smq.insert(LongStream.range(0, 128).toArray());
    smq.passSeconds(60);
    smq.dirty(5);
    smq.dirty(0);
    assertThat(smq.victims()).startsWith(1L, 2L).doesNotContain(0L, 5L, 64L).hasSize(62);
    assertThat(smq.dirtyByColdness()).containsExactly(0L, 5L);
  }

  @Test
  void aBurstOfMissesRaisesARegionOnce() {
    var hotspots = new Hotspots(128, 0);
    hotspots.touch(32);
    hotspots.tick(1);
    for (long key = 32; key < 48; key++) {
      hotspots.touch(key);
    }
    assertThat(hotspots.levelOf(47)).isEqualTo(1);
    assertThat(hotspots.levelOf(48)).isEqualTo(-1);
  }

  @Test
  void regionsMoveFasterAndMustStandHigherWhileTheHotspotQueueDoesBadly() {
    var hotspots = new Hotspots(1 << 14, 0);
    LongStream.range(0, 2000).forEach(region -> hotspots.touch(region << 4));
    hotspots.tick(SECOND);
    assertThat(rise(hotspots, 0)).isEqualTo(4);
    assertThat(hotspots.touch(5000 << 4)).as("a new region").isFalse();

    for (int i = 0; i < 100; i++) {
      assertThat(hotspots.touch(1999 << 4)).as("a region at the top").isTrue();
    }
    hotspots.tick(2 * SECOND);
    assertThat(rise(hotspots, 1 << 4)).isEqualTo(1);
    assertThat(hotspots.touch(6000 << 4)).as("any miss, while the queue does well").isTrue();
  }

  @Test
  void itTakesAtMost25BytesABlock() {
    int blocks = 1 << 18;
    var residents = new Residents(blocks);
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    long before = threads.getCurrentThreadAllocatedBytes();
    var policy = new Smq(residents, 0);
    for (long key = 0; key < blocks; key++) {
      policy.access(key << 4, Access.READ, true);
      policy.inserted(residents.add(key), TierPolicy.NO_HINT);
    }
    long bytes = threads.getCurrentThreadAllocatedBytes() - before;
    assertThat((double) bytes / blocks).isBetween(9.0, 25.0);
  }

  private static int rise(Hotspots hotspots, long key) {
    int before = hotspots.levelOf(key);
    hotspots.touch(key);
    return hotspots.levelOf(key) - before;
  }
}
