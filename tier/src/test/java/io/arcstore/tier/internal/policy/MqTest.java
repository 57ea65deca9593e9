package io.arcstore.tier.internal.policy;

import static io.arcstore.tier.internal.policy.TierPolicy.Access.APPEND;
import static io.arcstore.tier.internal.policy.TierPolicy.Access.OVERWRITE;
import static io.arcstore.tier.internal.policy.TierPolicy.Access.READ;
import static io.arcstore.tier.internal.policy.TierPolicy.Verdict.HIT;
import static io.arcstore.tier.internal.policy.TierPolicy.Verdict.MIGRATE;
import static io.arcstore.tier.internal.policy.TierPolicy.Verdict.MISS;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class MqTest {
  private final Driver mq = new Driver("mq", 2, Map.of());

  @Test
  void aBlockNeedsFourReadsOrEightWritesOrOneWriteToNothing() {
    assertThat(mq.accessesToPromote(10, READ)).isEqualTo(4);
    assertThat(mq.accessesToPromote(20, OVERWRITE)).isEqualTo(8);
    assertThat(new Driver("mq", 2, Map.of()).accessesToPromote(30, APPEND)).isEqualTo(1);
  }

  @Test
  void theAdjustmentsAreSettings() {
    var settings =
        Map.of(
            "read_promote_adjustment", 2,
            "write_promote_adjustment", 3,
            "discard_promote_adjustment", 5);
    var tuned = new Driver("mq", 8, settings);
    assertThat(tuned.accessesToPromote(10, READ)).isEqualTo(2);
    assertThat(tuned.accessesToPromote(20, OVERWRITE)).isEqualTo(3);
    assertThat(tuned.accessesToPromote(30, APPEND)).isEqualTo(5);
  }

  @Test
  void aBurstCountsOnce() {
    for (int i = 0; i < 50; i++) {
      assertThat(mq.read(10)).isEqualTo(MISS);
    }
    assertThat(mq.accessesToPromote(10, READ)).isEqualTo(3);
  }

  @Test
  void countsSurvivePromotionAndAFullTierMustBeBeaten() {
    mq.accessesToPromote(10, OVERWRITE);
    mq.insert(10);
    mq.accessesToPromote(20, READ);
    mq.insert(20);
    assertThat(mq.hint(10)).as("log2 of 8").isEqualTo(3);
    assertThat(mq.victims()).containsExactly(20L, 10L);
    assertThat(mq.accessesToPromote(30, READ)).isEqualTo(4 + 4);

    mq.dirty(10);
    mq.dirty(20);
    assertThat(mq.victims()).isEmpty();
    assertThat(mq.accessesToPromote(40, READ)).isEqualTo(4 + 128 + 4);
  }

  @Test
  void aStreamPassesTheTierByUntilScatteredIoEndsIt() {
    var eager = new Driver("mq", 8, Map.of("read_promote_adjustment", 1));
    eager.insert(600);
    assertThat(LongStream.range(0, 512).mapToObj(eager::read)).containsOnly(MIGRATE);
    assertThat(LongStream.range(512, 600).mapToObj(eager::read)).containsOnly(MISS);
    assertThat(eager.read(600)).isEqualTo(HIT);
    assertThat(LongStream.of(9000, 8000, 7000, 6000).mapToObj(eager::read))
        .containsExactly(MISS, MISS, MISS, MIGRATE);
  }

  @Test
  void theThresholdsAreSettingsAndOneScatteredIoBreaksARun() {
    var settings =
        Map.of("read_promote_adjustment", 1, "sequential_threshold", 3, "random_threshold", 1);
    assertThat(
            LongStream.of(0, 1, 2, 10, 11, 12, 13, 50)
                .mapToObj(new Driver("mq", 8, settings)::read))
        .containsExactly(MIGRATE, MIGRATE, MIGRATE, MIGRATE, MIGRATE, MIGRATE, MISS, MIGRATE);
  }

  @Test
  void aSequentialThresholdOfZeroTurnsDetectionOff() {
    var off = new Driver("mq", 8, Map.of("read_promote_adjustment", 1, "sequential_threshold", 0));
    assertThat(LongStream.range(0, 2000).mapToObj(off::read)).containsOnly(MIGRATE);
  }
}
