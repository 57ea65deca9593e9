package io.arcstore.stress.kernel;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.abort;

import java.io.IOException;
import org.junit.jupiter.api.Test;

/** Runs {@link KernelSuite} when the property {@code kernel.cuts} asks for it, as .ci/run does. */
class RealKernelTest {
  @Test
  void forcedWritesOutliveEachCutAndThePoolAgreesWithThePlainFiles() throws IOException {
    long cuts = Long.getLong("kernel.cuts", 0);
    String obstacle = cuts == 0 ? "it needs root and -Dkernel.cuts=N" : KernelSuite.obstacle();
    if (obstacle != null) {
      System.out.println("Skipping the real-kernel suite: " + obstacle);
      abort(obstacle);
    }
    assertThat(KernelSuite.runInNamespace(cuts, Long.getLong("simulation.first", 1)))
        .as("the suite's exit status; its output is above")
        .isZero();
  }
}
