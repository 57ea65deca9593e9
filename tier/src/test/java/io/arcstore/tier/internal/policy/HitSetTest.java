package io.arcstore.tier.internal.policy;

import static io.arcstore.tier.internal.policy.TierPolicy.Access.OVERWRITE;
import static io.arcstore.tier.internal.policy.TierPolicy.Access.READ;
import static io.arcstore.tier.internal.policy.TierPolicy.Verdict.MIGRATE;
import static io.arcstore.tier.internal.policy.TierPolicy.Verdict.MISS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.Map;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class HitSetTest {
  @Test
  void aBlockIsPromotedOnItsSecondAccessWithinAPeriod() {
    var sets = hitSets(Map.of());
    assertThat(sets.accessesToPromote(1, READ)).isEqualTo(2);
    assertThat(sets.ask(2, OVERWRITE)).isEqualTo(MISS);
    sets.passSeconds(1200);
    assertThat(sets.accessesToPromote(2, OVERWRITE)).isEqualTo(2);
  }

  @Test
  void aBurstCountsOnce() {
    var sets = hitSets(Map.of());
    assertThat(LongStream.of(1, 1, 1).mapToObj(sets::read)).containsOnly(MISS);
    assertThat(sets.accessesToPromote(1, READ)).isEqualTo(1);
  }

  @Test
  void recencyDemandsEachOfTheNewestSets() {
    var sets = hitSets(Map.of("min_read_recency_for_promote", 2, "hit_set_period", 100));
    assertThat(sets.accessesToPromote(1, READ)).isZero();
    sets.passSeconds(100);
    assertThat(sets.accessesToPromote(1, READ)).isEqualTo(2);
    assertThat(sets.accessesToPromote(2, READ)).isZero();
  }

  @Test
  void noRecencyOrNoSetsPromoteEveryMiss() {
    var writes = hitSets(Map.of("min_write_recency_for_promote", 0));
    assertThat(writes.ask(1, OVERWRITE)).isEqualTo(MIGRATE);
    assertThat(writes.read(2)).isEqualTo(MISS);
    assertThat(hitSets(Map.of("hit_set_count", 0)).read(2)).isEqualTo(MIGRATE);
  }

  @Test
  void temperatureDecaysWithAgeAndEndsWithTheOldestSet() {
    assertThat(temperature(Map.of(), 1, 2)).isCloseTo(0.64, within(1e-9));
    assertThat(temperature(Map.of("hit_set_grade_decay_rate", 50), 1, 2)).isEqualTo(0.25);
    assertThat(temperature(Map.of(), 1, 4)).isZero();
    assertThat(temperature(Map.of("hit_set_count", 5), 1, 4)).isPositive();
    assertThat(temperature(Map.of(), 2, 1)).isCloseTo(0.8, within(1e-9));
    assertThat(temperature(Map.of("hit_set_search_last_n", 2), 2, 1)).isCloseTo(1.44, within(1e-9));
  }

  @Test
  void theVictimIsColdThoughAWarmBlockIsOlder() {
    var sets = hitSets(Map.of());
    sets.read(1);
    sets.tick();
    sets.insert(1, 2, 3);
    sets.dirty(3);
    assertThat(sets.victims()).containsExactly(2L, 1L);
  }

  @Test
  void theFiltersErrAboutAsOftenAsTheyAreToldTo() {
    assertThat(falsePromotions("0.2")).isBetween(100L, 300L);
    assertThat(falsePromotions("0.0001")).isLessThan(3);
  }

  private static Driver hitSets(Map<String, ?> settings) {
    return new Driver("hitset", 8, settings);
  }

  /** Returns a block's temperature {@code age} periods after the last of those that used it. */
  private static double temperature(Map<String, ?> settings, int periodsUsed, int age) {
    var sets = hitSets(settings);
    for (int period = 0; period < periodsUsed + age - 1; period++) {
      if (period < periodsUsed) {
        sets.read(1);
      }
      sets.passSeconds(1200);
    }
    return ((HitSet) sets.policy).temperature(1);
  }

  private static long falsePromotions(String rate) {
    var sets = hitSets(Map.of("hit_set_fpp", rate));
    LongStream.range(0, 990).forEach(sets::read);
    sets.tick();
    return LongStream.range(5000, 6000).mapToObj(sets::read).filter(MIGRATE::equals).count();
  }
}
