package io.arcstore.stress.simulation;

import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.testkit.simulation.SimulatedStorage;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;

/** Damages devices between runs, as failing or misused hardware would. */
final class DeviceCorrupter {
  private static final int SECTOR = 512;

  private final Machine machine;
  private final SimulatedStorage disks;
  private final SplittableRandom random;
  private final Map<Path, byte[]> earlier = new HashMap<>();

  DeviceCorrupter(Machine machine, long seed) {
    this.machine = machine;
    disks = machine.disks;
    random = new SplittableRandom(seed);
    machine.devicesMayBeDamaged = true;
  }

  void corruptCaches() {
    for (Path device : machine.setup.devices()) {
      byte[] image = disks.deviceBytes(device);
      if (image.length >= L2Layout.MIN_SIZE) {
        byte[] old = earlier.getOrDefault(device, image);
        for (int left = random.nextInt(4); left > 0; left--) {
          damage(device, image, old);
        }
        if (old == image || random.nextBoolean()) {
          earlier.put(device, image);
        }
      }
    }
  }

  /** Damages one sector of a tier's device: of its labels, its journal, or anywhere. */
  void corruptTier() {
    byte[] image = disks.deviceBytes(RunSetup.TIER_DEVICE);
    int[] reach = {8192, 160 << 10, 160 << 10, image.length};
    int at = usedSector(image, 0, reach[random.nextInt(reach.length)]);
    byte[] sector = Arrays.copyOfRange(image, at, at + SECTOR);
    switch (random.nextInt(3)) {
      case 0 -> sector[random.nextInt(SECTOR)] ^= (byte) (1 << random.nextInt(8));
      case 1 -> random.nextBytes(sector);
      default -> Arrays.fill(sector, (byte) 0);
    }
    machine.note("damage the tier at " + at);
    machine.tally.add("damages", 1);
    disks.damageDevice(RunSetup.TIER_DEVICE, at, sector);
  }

  private void damage(Path device, byte[] image, byte[] old) {
    var geometry = new L2Layout(image.length);
    long data = geometry.offsetOf(0);
    int choice = random.nextInt(8);
    int at =
        switch (choice) {
          case 0 -> usedSector(image, 0, L2Layout.LABEL_AREA);
          case 1, 2 -> usedSector(image, L2Layout.LABEL_AREA, geometry.logOffset(0));
          case 3 -> usedSector(image, geometry.logOffset(0), data);
          default -> usedSector(image, data, image.length);
        };
    int length = Math.min(image.length - at, SECTOR << random.nextInt(choice < 4 ? 4 : 9));
    int way = random.nextInt(20);
    machine.note("damage " + device + " at " + at + " in way " + way);
    machine.tally.add("damages", 1);
    if (way < 7) {
      int flipped = at + random.nextInt(choice == 0 ? 52 : SECTOR);
      disks.damageDevice(
          device, flipped, new byte[] {(byte) (image[flipped] ^ 1 << random.nextInt(8))});
    } else if (way < 11) {
      byte[] junk = new byte[length];
      if (way < 9) {
        random.nextBytes(junk);
      }
      disks.damageDevice(device, at, junk);
    } else if (way < 14) { // a write that went to the wrong place
      int from = Math.max(0, at + (random.nextInt(9) - 4) * LogEntry.PAGE_BYTES);
      from = Math.min(from, image.length - length);
      disks.damageDevice(device, at, Arrays.copyOfRange(image, from, from + length));
    } else if (way < 18) { // a write that was lost
      disks.damageDevice(device, at, Arrays.copyOfRange(old, at, at + length));
    } else if (way < 19) { // blocks of an earlier lap under today's log
      disks.damageDevice(device, data, Arrays.copyOfRange(old, (int) data, old.length));
    } else {
      disks.resizeDevice(device, at);
    }
  }

  /** Prefers a sector that holds something, since most of a young device is zeros. */
  private int usedSector(byte[] image, long from, long to) {
    byte[] zeros = new byte[SECTOR];
    List<Integer> used = new ArrayList<>();
    for (int at = (int) from; at + SECTOR <= to; at += SECTOR) {
      if (!Arrays.equals(image, at, at + SECTOR, zeros, 0, SECTOR)) {
        used.add(at);
      }
    }
    return used.isEmpty() ? (int) from : used.get(random.nextInt(used.size()));
  }
}
