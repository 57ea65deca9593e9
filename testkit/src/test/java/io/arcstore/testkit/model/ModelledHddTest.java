package io.arcstore.testkit.model;

import static io.arcstore.vdev.internal.Io.CREATING;
import static io.arcstore.vdev.internal.Io.read;
import static io.arcstore.vdev.internal.Io.write;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Random;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** All times here are on a stepped clock. */
class ModelledHddTest {
  private static final Path ROOT = Path.of("/origin");

  private final SteppedScheduler clock = new SteppedScheduler();
  private final SimulatedStorage disks = new SimulatedStorage(1);
  private final Storage modelled = ModelledHdd.under(disks, clock);
  private final Random random = new Random(1);
  private OriginFile file;

  @BeforeEach
  void open() throws IOException {
    disks.outside(ROOT).write("f", 1L << 39, new byte[1]);
    file = modelled.openOrigin(ROOT).open("f", CREATING);
  }

  private double millis() {
    return clock.nanoTime() / 1e6;
  }

  private double millisPerRandomRead(long span) throws IOException {
    double start = millis();
    for (int i = 0; i < 1000; i++) {
      read(file, random.nextLong(span), 4096);
    }
    return (millis() - start) / 1000;
  }

  @Test
  void aSequenceRunsAt150MegabytesASecond() throws IOException {
    for (long at = 0; at < 150_000_000; at += 65_536) {
      read(file, at, 65_536);
    }
    assertThat(millis()).isBetween(1000.0, 1030.0);
  }

  @Test
  void aRandomReadPaysForRotationAndForDistance() throws IOException {
    assertThat(millisPerRandomRead(1L << 30)).isBetween(4.8, 5.8);
    assertThat(millisPerRandomRead(1L << 39)).isBetween(9.5, 12.0);
  }

  @Test
  void theRealReadRunsWithinTheModelledTime() throws IOException {
    disks.traceTo(line -> clock.sleepUninterruptibly(500_000));
    assertThat(millisPerRandomRead(1L << 30)).isBetween(4.8, 5.8);
    disks.traceTo(line -> clock.sleepUninterruptibly(50_000_000));
    assertThat(millisPerRandomRead(1L << 30)).isBetween(49.99, 50.01);
  }

  @Test
  void writesArePaidForAtForceInAddressOrder() throws IOException {
    for (int i = 0; i < 1000; i++) {
      write(file, i * 389 % 1000 * 8192L, new byte[4096]);
    }
    assertThat(millis()).isZero();
    file.force(false);
    assertThat(millis()).isBetween(54.0, 85.0); // one pass over 8 MB, not a thousand seeks
    double forced = millis();
    file.force(false);
    assertThat(millis()).isEqualTo(forced);
  }

  @Test
  void aWriterPaysWhenTooMuchIsDirty() throws IOException {
    for (int i = 0; i < 64; i++) {
      write(file, (long) i << 20, new byte[1 << 20]);
    }
    assertThat(millis()).isZero();
    write(file, 64 << 20, new byte[1]);
    assertThat(millis()).isBetween(440.0, 480.0);
  }

  @Test
  void devicesKeepTheirSpeed() throws IOException {
    Device device = modelled.openDevice(Path.of("/ssd"));
    write(device, 0, new byte[4096]);
    device.force(true);
    read(device, 0, 4096);
    assertThat(millis()).isZero();
  }
}
