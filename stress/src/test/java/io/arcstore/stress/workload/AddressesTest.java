package io.arcstore.stress.workload;

import static java.util.function.Function.identity;
import static java.util.stream.Collectors.counting;
import static java.util.stream.Collectors.groupingBy;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AddressesTest {
  private static final int BLOCKS = 2000;

  @ParameterizedTest
  @CsvSource({"UNIFORM,0.05,0.1", "ZIPF,0.55,0.65", "SCAN,0.5,0.55", "MIXED,0.3,0.5"})
  void theBusiestTwentiethGetsItsShare(Kind kind, double least, double most) {
    assertThat(busiestShare(draw(kind, 1, 100_000))).isBetween(least, most);
  }

  @Test
  void theHotSetMovesOn() {
    List<Integer> all = draw(Kind.MOVING, 1, 40_000);
    assertThat(all.subList(0, 1000).stream().filter(a -> a < 140).count()).isGreaterThan(850);
    assertThat(all.subList(39_000, 40_000).stream().filter(a -> a < 140).count()).isLessThan(30);
  }

  @Test
  void aLoopRepeatsAQuarterOfTheData() {
    List<Integer> all = draw(Kind.LOOP, 1, 1000);
    assertThat(all.subList(0, 500)).doesNotHaveDuplicates().isEqualTo(all.subList(500, 1000));
  }

  @Test
  void theSeedFixesTheChoices() {
    assertThat(draw(Kind.MIXED, 1, 100))
        .isEqualTo(draw(Kind.MIXED, 1, 100))
        .isNotEqualTo(draw(Kind.MIXED, 2, 100));
  }

  private static List<Integer> draw(Kind kind, long seed, int count) {
    Addresses addresses = new Addresses(kind, BLOCKS, 16 * 1024, new SplittableRandom(seed));
    List<Integer> all = IntStream.range(0, count).mapToObj(i -> addresses.next(1)).toList();
    assertThat(all).allMatch(address -> address >= 0 && address < BLOCKS);
    return all;
  }

  private static double busiestShare(List<Integer> all) {
    return all.stream().collect(groupingBy(identity(), counting())).values().stream()
            .sorted(Comparator.reverseOrder())
            .limit(BLOCKS / 20)
            .mapToDouble(Long::doubleValue)
            .sum()
        / all.size();
  }
}
