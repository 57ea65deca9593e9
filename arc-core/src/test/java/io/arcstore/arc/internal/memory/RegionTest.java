package io.arcstore.arc.internal.memory;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RegionTest {
  private static final long SEED = 1;

  @ParameterizedTest
  @ValueSource(strings = {"foreign", "mapped", "direct"})
  void itKeepsItsBytesAndForetellsItsSizeAsItGrowsAndShrinks(String name) throws IOException {
    var source = new CountingSource(name);
    var random = new Random(SEED);
    try (var region = new Region(source)) {
      long size = 0;
      region.growTo(1);
      for (int step = 0; step < 60; step++) {
        long next = (1 + random.nextInt(1 << (3 + random.nextInt(9)))) * (long) Memory.PAGE;
        long foretold = region.residentBytes() + region.growthTo(next) - region.surplusPast(next);
        region.growTo(next);
        region.shrinkTo(next);
        String where = "seed " + SEED + ", step " + step;
        assertThat(region.residentBytes())
            .as(where)
            .isEqualTo(foretold)
            .isBetween(next, next + next / 16);
        assertThat(source.wholeBytes).isEqualTo(name.equals("mapped") ? 0 : foretold);
        for (long at = Memory.PAGE - Long.BYTES; at < next; at += Memory.PAGE) {
          long word = at / Long.BYTES;
          assertThat(region.wordsOf(word).get(region.wordIndexOf(word)))
              .as(where)
              .isEqualTo(at < size ? at : 0);
          region.putLong(at, at);
        }
        size = next;
      }
    }
    assertThat(source.open).isZero();
  }

  @ParameterizedTest
  @ValueSource(strings = {"foreign", "mapped", "direct"})
  void memoryThatAStepGivesUpIsReturnedAfterIt(String name) throws IOException {
    var source = new CountingSource(name);
    try (var region = new Region(source)) {
      region.growTo(1 << 20);
      int pieces = source.open;
      DeferredRelease.after(
          () -> {
            region.shrinkTo(0);
            assertThat(source.open).isEqualTo(pieces);
            return false;
          });
      assertThat(source.open).isZero();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"foreign", "mapped", "direct"})
  void aDeferredReleaseSparesWhatHasGrownBackSince(String name) throws IOException {
    try (var region = new Region(new CountingSource(name))) {
      region.growTo(4 * Memory.PAGE);
      region.putLong(2 * Memory.PAGE, 1);
      DeferredRelease.after(
          () -> {
            region.shrinkTo(Memory.PAGE);
            try {
              region.growTo(4 * Memory.PAGE);
            } catch (IOException e) {
              throw new UncheckedIOException(e);
            }
            region.putLong(3 * Memory.PAGE, 2);
            return false;
          });
      assertThat(region.getLong(2 * Memory.PAGE)).isZero();
      assertThat(region.getLong(3 * Memory.PAGE)).isEqualTo(2);
    }
  }

  @Test
  void halfATebibyteTakesFewDescriptors() throws IOException {
    var source = new CountingSource("mapped");
    long size = 512L << 30;
    try (var region = new Region(source)) {
      region.growTo(size);
      for (long at = size - Long.BYTES; at > 0; at = at / 3 * 2 & -Long.BYTES) {
        region.putLong(at, at);
      }
      for (long at = size - Long.BYTES; at > 0; at = at / 3 * 2 & -Long.BYTES) {
        assertThat(region.getLong(at)).isEqualTo(at);
      }
      assertThat(source.open).isLessThan(520);
    }
  }

  @Test
  void aMappedRegionGoesOnInDirectBuffersAndSurvivesARefusal() throws IOException {
    var mapped = new CountingSource("mapped");
    var direct = new CountingSource("direct");
    long mapping = 64 << 20;
    try (var region = new Region(new MemorySources(List.of(mapped, direct)))) {
      region.growTo(mapping);
      region.putLong(mapping - Long.BYTES, 1);
      mapped.refusing = true;
      direct.refusing = true;
      assertThatIOException().isThrownBy(() -> region.growTo(mapping + 1));
      assertThat(region.residentBytes()).isEqualTo(mapping);
      direct.refusing = false;
      region.growTo(mapping + 1);
      region.putLong(mapping, 2);
      assertThat(region.getLong(mapping - Long.BYTES) + region.getLong(mapping)).isEqualTo(3);
      assertThat(region.residentBytes()).isEqualTo(mapping + direct.wholeBytes);
    }
  }
}
