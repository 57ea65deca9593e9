package io.arcstore.bench.kit;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;
import static io.arcstore.bench.kit.Figure.Goal.atMost;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import java.util.Arrays;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class KitTest {
  @Test
  void aMissedGoalIsMarkedLost() {
    assertThat(new Figure("copy", "ns", 450, "bare", 300, atMost(1.4)).toMarkdown("hit"))
        .isEqualTo("| hit | copy | 450 ns | bare: 300 ns | 1.5 | at most 1.4 | **lost** |");
    assertThat(new Figure("w", "u", 3, "p", 2, atLeast(1.5)).toMarkdown("r")).endsWith("| met |");
    assertThat(new Figure("w", "u", 2.9, "p", 2, atLeast(1.5)).toMarkdown("r")).contains("lost");
    assertThat(new Figure("w", "u", 3, "p", 0, atLeast(1.5)).toMarkdown("r")).contains("lost");
  }

  @Test
  void theSequenceFollowsZipfsLawAndRepeats() {
    int[] sequence = BenchData.zipf(1000);
    int[] counts = new int[1000];
    Arrays.stream(sequence).forEach(block -> counts[block]++);
    int[] rising = Arrays.stream(counts).sorted().toArray();
    assertThat((double) rising[999] / rising[990])
        .isCloseTo(Math.pow(10, 0.99), withinPercentage(3));
    assertThat(rising[0]).isPositive();
    assertThat(counts[0]).as("the first block is not the hottest").isLessThan(rising[999]);
    assertThat(BenchData.zipf(1000)).isEqualTo(sequence);
  }

  @Test
  void aScatterVisitsEveryBlockOnceARound() {
    assertThat(LongStream.generate(new Scatter(4096, 7)::next).limit(4096).sorted().toArray())
        .isEqualTo(LongStream.range(0, 4096).toArray());
  }
}
