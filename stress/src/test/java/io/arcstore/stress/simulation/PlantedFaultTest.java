package io.arcstore.stress.simulation;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.function.LongConsumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Shows that the simulation can fail: each safeguard is cut out of a copy of the engine in turn.
 */
class PlantedFaultTest {
  private static final int MOST_SEEDS = 300;

  @ParameterizedTest(name = "{0}")
  @CsvSource({
    "a skipped invalidation, l2arc.internal.L2Arc, invalidate, false, life",
    "a skipped checksum, l2arc.internal.device.CacheVdev, matchesChecksum, true, damage",
    "a skipped check of a device's stamp, l2arc.internal.index.DeviceFiles, isProvenBy, true, life",
    "a skipped check of RAM's stamp, internal.sync.FileStampTracker, isContradictedBy, false, life",
    "no guard against a power cut, vdev.internal.Stamps, rewriteOneByte, false, crashes",
  })
  void isCaughtAsWrongBytes(String fault, String type, String method, boolean answer, String script)
      throws ReflectiveOperationException {
    var run =
        (LongConsumer)
            new Mutant("io.arcstore." + type, method, answer)
                .loadClass(Scripts.class.getName())
                .getConstructor(String.class)
                .newInstance(script);
    assertThatThrownBy(
            () -> {
              for (long seed = 1; seed <= MOST_SEEDS; seed++) {
                run.accept(seed);
              }
            },
            fault)
        .satisfies(
            caught ->
                System.out.println(fault + ": " + caught.getMessage().lines().limit(2).toList()))
        .hasMessageFindingMatch("^wrong (read|size)");
  }

  @Test
  void aFaultThatCannotBePlantedFailsTheTest() {
    assertThatThrownBy(() -> new Mutant("io.arcstore.l2arc.internal.L2Arc", "renamed", false))
        .hasMessageContaining("0 methods renamed");
  }
}
