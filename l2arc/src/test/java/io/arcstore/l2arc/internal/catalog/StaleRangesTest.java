package io.arcstore.l2arc.internal.catalog;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

class StaleRangesTest {
  @Test
  void eachBlockIsStaleInExactlyTheEntriesBeforeItsLastWrite() {
    long seed = Long.getLong("seed", 1);
    System.out.println("seed " + seed);
    var random = new SplittableRandom(seed);
    var ranges = new StaleRanges();
    long[] writtenAt = new long[200];
    for (long time = 1; time <= 300; time++) {
      int first = random.nextInt(writtenAt.length);
      int last = Math.min(writtenAt.length - 1, first + random.nextInt(1 << random.nextInt(7)));
      ranges.add(first, last, time);
      Arrays.fill(writtenAt, first, last + 1, time);
      for (int block = 0; block < writtenAt.length; block++) {
        assertThat(ranges.covers(block, writtenAt[block])).isFalse();
        assertThat(writtenAt[block] == 0 || ranges.covers(block, writtenAt[block] - 1)).isTrue();
      }
    }
  }
}
