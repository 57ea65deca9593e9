package io.arcstore.stress.setup;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.testkit.fault.Fault;
import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.vdev.internal.Device;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FaultInjectorTest {
  private static final Path TIER = Path.of("/ssd/tier");
  private static final int PAGE = 4096;
  private static final int JOURNAL = 15 * PAGE;

  @TempDir Path folder;

  @Test
  void aMisdirectedBlockCanLandInTheJournal() throws IOException {
    assertThat(journalAfterMisdirectedBlocks(0)).isNotEqualTo(ByteBuffer.allocate(JOURNAL));
  }

  @Test
  void aMisdirectedBlockNeverLandsInASparedJournal() throws IOException {
    assertThat(journalAfterMisdirectedBlocks(JOURNAL)).isEqualTo(ByteBuffer.allocate(JOURNAL));
  }

  private ByteBuffer journalAfterMisdirectedBlocks(long sparedBytes) throws IOException {
    var injector =
        new FaultInjector(
            1,
            false,
            new FaultInjector.TierDevice(TIER, PAGE, sparedBytes),
            new ExpectedErrors(folder));
    byte[] block = new byte[PAGE];
    Arrays.fill(block, (byte) 1);
    try (Device device = injector.around(new SimulatedStorage(1)).openDevice(TIER)) {
      device.claim(JOURNAL + PAGE);
      do {
        injector.heal();
      } while (injector.startBurst() != Fault.MISDIRECTED_WRITE);
      for (int i = 0; i < 2000; i++) {
        device.write(ByteBuffer.wrap(block), JOURNAL);
      }
      assertThat(injector.injected().get(Fault.MISDIRECTED_WRITE)).isPositive();
      ByteBuffer journal = ByteBuffer.allocate(JOURNAL);
      device.read(journal, 0);
      return journal.flip();
    }
  }
}
