package io.arcstore.tier.internal.policy;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LevelsTest {
  @ParameterizedTest
  @ValueSource(ints = {0, 3, 7})
  void aLargeQueueIsRebalancedOverManyCallsAndKeepsItsOrder(int start) {
    int entries = 1 << 17;
    var levels = new Levels(entries, 8);
    IntStream.range(0, entries).forEach(entry -> levels.add(entry, start));

    int calls = 1;
    while (!levels.rebalance(0, 8, level -> entries / 8)) {
      calls++;
    }
    assertThat(calls).as("each entry moves once, 8,192 a call").isEqualTo(15);
    int[] order =
        IntStream.iterate(levels.next(Residents.NONE), entry -> entry >= 0, levels::next).toArray();
    assertThat(Arrays.mismatch(order, IntStream.range(0, entries).toArray())).isEqualTo(-1);
    assertThat(IntStream.range(0, 8).map(level -> levels.size(level, level + 1)))
        .containsOnly(entries / 8);
  }
}
