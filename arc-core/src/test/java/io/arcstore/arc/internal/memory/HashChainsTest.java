package io.arcstore.arc.internal.memory;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.function.IntToLongFunction;
import org.junit.jupiter.api.Test;

class HashChainsTest {
  private static final int KEYS = 40_000;

  @Test
  void aRunOfKeysAlmostNeverCollides() throws IOException {
    assertThat(meanProbes(i -> (1L << 40) + i)).isLessThan(1.1);
  }

  /** Random keys take 1.3 probes. */
  @Test
  void noStrideMakesLongChains() throws IOException {
    for (int shift = 0; shift <= 46; shift++) {
      for (int run : new int[] {1, 7, 300}) {
        int bits = shift + Integer.SIZE - Integer.numberOfLeadingZeros(run - 1);
        assertThat(meanProbes(i -> (long) (i / run) << bits | i % run))
            .as("runs of %d, 2^%d apart", run, bits)
            .isLessThan(3);
      }
    }
  }

  private static double meanProbes(IntToLongFunction keyOf) throws IOException {
    int[] next = new int[KEYS + 1];
    long[] probes = {0};
    var entries =
        new HashChains.Entries() {
          @Override
          public long key(int id) {
            probes[0]++;
            return keyOf.applyAsLong(id);
          }

          @Override
          public int chainNext(int id) {
            return next[id];
          }

          @Override
          public void setChainNext(int id, int following) {
            next[id] = following;
          }
        };
    try (var index = new HashChains(entries, 2, true)) {
      index.reserve(KEYS);
      for (int id = 1; id <= KEYS; id++) {
        index.add(id);
      }
      probes[0] = 0;
      for (int id = 1; id <= KEYS; id++) {
        assertThat(index.find(keyOf.applyAsLong(id))).isEqualTo(id);
      }
      return (double) probes[0] / KEYS;
    }
  }
}
