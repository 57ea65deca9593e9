package io.arcstore.stress.replay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.arcstore.tunables.internal.Settings;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PolicyReplayTest {
  private static final Settings DEFAULTS = Settings.of(Map.of());

  @ParameterizedTest
  @ValueSource(strings = {"smq", "mq", "active-inactive", "hitset"})
  void aSkewedLoadFillsTheTierAndMostlyHits(String policy) {
    var replay = new PolicyReplay(policy, 500, DEFAULTS);
    var random = new SplittableRandom(1);
    int hits = 0;
    for (int i = 0; i < 100_000; i++) {
      long block = random.nextInt(random.nextInt(10) == 0 ? 3000 : 300);
      hits += replay.access(block, random.nextInt(3) == 0) ? 1 : 0;
    }
    assertThat(hits).isGreaterThan(70_000);
    assertThat(replay.promotions() - replay.demotions()).isEqualTo(500);
    assertThat(replay.writeBacks()).isPositive();
  }

  @ParameterizedTest
  @ValueSource(strings = {"smq", "mq", "active-inactive", "hitset"})
  void aTinyHotSetThatIsOnlyReadIsPromoted(String policy) {
    for (int cacheBlocks : new int[] {4, 64, 100_000}) {
      var replay = new PolicyReplay(policy, cacheBlocks, DEFAULTS);
      for (int i = 0; i < 2000; i++) {
        replay.access(i % 3 * 100, false);
      }
      assertThat(replay.promotions()).as("room for %d", cacheBlocks).isEqualTo(3);
    }
  }

  @Test
  void mqCountsAnnouncedRequestsAndNotTheirBlocks() {
    var replay = new PolicyReplay("mq", 10_000, Settings.of(Map.of("read_promote_adjustment", 1)));
    for (long block = 0; block < 8000; block++) {
      if (block % 8 == 0) {
        replay.request(block, block + 7);
      }
      replay.access(block, false);
    }
    assertThat(replay.promotions()).isEqualTo(512 * 8);
  }

  @Test
  void theCleanerLetsNothingIn() {
    var replay = new PolicyReplay("cleaner", 10, DEFAULTS);
    for (int i = 0; i < 1000; i++) {
      assertThat(replay.access(1, i % 2 == 0)).isFalse();
    }
    assertThat(replay.promotions()).isZero();
  }

  @Test
  void anUnknownPolicyIsRefusedWithTheChoices() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> new PolicyReplay("lru", 10, DEFAULTS))
        .withMessageContainingAll("lru", "active-inactive");
  }

  @Test
  void smqAdaptsToAShiftedHotSetSoonerThanMq() {
    assertThat(accessesToAdapt("smq") * 10).isLessThan(accessesToAdapt("mq"));
  }

  /** Warms a tier on one hot set, and counts the reads of another until 80% of them hit. */
  private static int accessesToAdapt(String policy) {
    var replay = new PolicyReplay(policy, 1000, Settings.of(Map.of()));
    var random = new SplittableRandom(1);
    int hits = 0;
    for (int i = 0; i < 200_000; i++) {
      hits += replay.access(random.nextInt(1000), false) ? 1 : 0;
    }
    assertThat(hits).as("%s learns the first hot set", policy).isGreaterThan(180_000);
    for (int accesses = 500; accesses < 1_000_000; accesses += 500) {
      hits = 0;
      for (int i = 0; i < 500; i++) {
        hits += replay.access(1_000_000 + random.nextInt(1000), false) ? 1 : 0;
      }
      if (hits >= 400) {
        return accesses;
      }
    }
    throw new AssertionError(policy + " never adapts");
  }
}
