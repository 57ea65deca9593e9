package io.arcstore.tier.internal.policy;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.tier.internal.policy.TierPolicy.Verdict;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ActiveInactiveTest {
  private final Driver lists = new Driver("active-inactive", 8, Map.of());

  @Test
  void everyMissJoinsTheInactiveListAndTwoMoreAccessesLeaveIt() {
    assertThat(lists.read(1)).isEqualTo(Verdict.MIGRATE);
    lists.insert(1, 2, 3);
    touch(1, 1);
    assertThat(lists.victims()).containsExactly(2L, 3L, 1L);
    touch(1, 1);
    assertThat(lists.victims()).containsExactly(2L, 3L);
  }

  @Test
  void aBurstCountsOnce() {
    lists.insert(1, 2, 3);
    lists.tick();
    for (int i = 0; i < 10; i++) {
      lists.read(1);
    }
    assertThat(lists.victims()).containsExactly(2L, 3L, 1L);
  }

  @Test
  void aLowInactiveListIsRefilledWithWhatIsNotReferenced() {
    lists.insert(1, 2, 3);
    touch(1, 3);
    touch(2, 2);
    touch(3, 2);
    assertThat(lists.victims()).as("1 is older, but gets another round").containsExactly(2L);
    touch(2, 1);
    assertThat(lists.victims()).as("2 came down referenced").containsExactly(3L);
  }

  @Test
  void aDirtyBlockIsAVictimLikeAnyOther() {
    lists.insert(1, 2);
    lists.dirty(1);
    assertThat(lists.victims()).containsExactly(1L, 2L);
    assertThat(lists.dirtyByColdness()).containsExactly(1L);
  }

  private void touch(long key, int times) {
    for (int i = 0; i < times; i++) {
      lists.tick();
      lists.read(key);
    }
  }
}
