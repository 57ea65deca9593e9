package io.arcstore.testkit.fault;

import static io.arcstore.vdev.internal.Io.CREATING;
import static io.arcstore.vdev.internal.Io.bytes;
import static io.arcstore.vdev.internal.Io.read;
import static io.arcstore.vdev.internal.Io.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.BitSet;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class FaultyStorageTest {
  private static final Path SSD = Path.of("/ssd");
  private static final byte[] DATA = bytes(1, 65_536);

  private final SteppedScheduler clock = new SteppedScheduler();
  private final Faults faults = new Faults(3, clock);
  private final SimulatedStorage disks = new SimulatedStorage(1);
  private final Storage storage = new FaultyStorage(disks, faults);
  private Device device;

  @BeforeEach
  void open() throws IOException {
    device = storage.openDevice(SSD);
    device.claim(4 << 20);
  }

  private byte[] writeUnder(Fault fault) throws IOException {
    faults.onDevices(fault, 1);
    byte[] source = DATA.clone();
    write(device, 0, source);
    faults.heal();
    assertThat(source).isEqualTo(DATA);
    assertThat(faults.injected(fault)).isOne();
    return read(device, 0, DATA.length);
  }

  private static int bitsOff(byte[] bytes) {
    BitSet difference = BitSet.valueOf(bytes);
    difference.xor(BitSet.valueOf(DATA));
    return difference.cardinality();
  }

  @Test
  void aLostWriteLeavesNothing() throws IOException {
    assertThat(writeUnder(Fault.LOST_WRITE)).containsOnly(0);
  }

  @Test
  void aTornWriteLeavesItsFirstSectors() throws IOException {
    byte[] left = writeUnder(Fault.TORN_WRITE);
    int arrived = Arrays.mismatch(left, DATA) & -512;
    assertThat(arrived).isPositive();
    assertThat(Arrays.copyOfRange(left, arrived, left.length)).containsOnly(0);
  }

  @Test
  void aMisdirectedWriteLandsElsewhere() throws IOException {
    assertThat(writeUnder(Fault.MISDIRECTED_WRITE)).isNotEqualTo(DATA);
    assertThat(disks.deviceBytes(SSD)).hasSize(4 << 20).containsSequence(DATA);
  }

  @Test
  void aBitFlipChangesOneBitOfAWriteOrARead() throws IOException {
    assertThat(bitsOff(writeUnder(Fault.BIT_FLIP))).isOne();
    write(device, 0, DATA);
    faults.onDevices(Fault.BIT_FLIP, 1);
    assertThat(bitsOff(read(device, 0, DATA.length))).isOne();
  }

  @Test
  void faultsAreChosenByDevice() throws IOException {
    Device other = storage.openDevice(Path.of("/other"));
    OriginFile file = storage.openOrigin(Path.of("/hdd")).open("f", CREATING);
    faults.onDevice(SSD, Fault.READ_ERROR, 1);
    faults.onDevice(SSD, Fault.DISK_FULL, 1);
    assertThatThrownBy(() -> read(device, 0, 1)).hasMessageContaining("Input/output error");
    assertThatThrownBy(() -> device.claim(8 << 20)).hasMessageContaining("No space left");
    assertThat(read(other, 0, 1)).isEmpty();
    assertThat(read(file, 0, 1)).isEmpty();
  }

  @Test
  void theOriginFailsAndStallsButNeverLies() throws IOException {
    OriginFile file = storage.openOrigin(Path.of("/hdd")).open("f", CREATING);
    faults.onOrigin(Fault.DISK_FULL, 1);
    faults.onOrigin(Fault.FORCE_ERROR, 1);
    assertThatThrownBy(() -> write(file, 0, DATA)).hasMessageContaining("No space left");
    assertThatThrownBy(() -> file.force(false)).isInstanceOf(IOException.class);
    faults.onOrigin(Fault.STALL, 1);
    faults.stallFor(Duration.ofSeconds(3));
    read(file, 0, 1);
    assertThat(clock.nanoTime()).isEqualTo(3_000_000_000L);
    assertThatThrownBy(() -> faults.onOrigin(Fault.BIT_FLIP, 1)).hasMessageContaining("devices");
  }
}
