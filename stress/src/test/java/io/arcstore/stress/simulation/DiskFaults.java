package io.arcstore.stress.simulation;

import io.arcstore.testkit.simulation.DeviceFile;
import io.arcstore.testkit.simulation.SimulatedStorage;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;

/** Brings accidents upon a machine's disks, and ends those that last. */
final class DiskFaults {
  private final Machine machine;
  private final SimulatedStorage disks;
  private final SplittableRandom random;
  private final List<Runnable> repairs = new ArrayList<>();
  private long hangsHealed;
  private boolean originFull;
  private boolean tierUnlinked;

  DiskFaults(Machine machine, long seed) {
    this.machine = machine;
    disks = machine.disks;
    random = new SplittableRandom(~seed);
  }

  /** Plans an accident for an I/O. A disk fills and a device goes at once. */
  void plan(Accident accident, long io) {
    if (tierUnlinked) {
      return;
    }
    machine.note("plan " + accident + " at I/O " + io);
    switch (accident) {
      case FAILURE, LASTING_FAILURE -> disks.failAt(io, accident == Accident.LASTING_FAILURE);
      case KILL -> disks.killAt(io);
      case POWER_CUT -> disks.cutPowerAt(io);
      case FORCE_FAILURE -> disks.failForceAt(io);
      case WRITE_BACK_FAILURE -> disks.failWriteBackAt(io);
      case VOLUME_LOSS -> disks.loseVolumesAt(io);
      case HANG -> cacheDevices().forEach(device -> device.hangAt(io, machine.clock));
      case FULL_DISK -> fillDisk();
      case DEVICE_GONE -> removeDevice();
    }
  }

  /** Returns whether a fault is in force that {@link SimulatedStorage#failures} may not show. */
  boolean areActive() {
    return !repairs.isEmpty() || machine.hangs() > hangsHealed;
  }

  /** Returns whether the tier has reason to refuse a write that no disk has failed. */
  boolean refusesWrites() {
    return originFull || tierUnlinked;
  }

  /** An unlinked tier holds the only copy of its dirty blocks, so only a clean stop saves them. */
  boolean allowsCrashes() {
    return !tierUnlinked;
  }

  /** Ends every fault, and cancels those that are planned. */
  void heal() {
    disks.heal();
    repairs.forEach(Runnable::run);
    repairs.clear();
    machine.tally.add("calls that hung", machine.hangs() - hangsHealed);
    hangsHealed = machine.hangs();
  }

  private void fillDisk() {
    machine.tally.add("full disks", 1);
    if (random.nextBoolean()) {
      long spare = random.nextInt(3) * 20_000L;
      for (String folder : machine.setup.platform().folders()) {
        disks.volume(Machine.ROOT, folder).leaveFree(spare);
        repairs.add(() -> disks.volume(Machine.ROOT, folder).leaveFree(Long.MAX_VALUE));
      }
      originFull = true;
      repairs.add(() -> originFull = false);
      return;
    }
    List<DeviceFile> devices = new ArrayList<>(cacheDevices());
    devices.add(disks.device(RunSetup.TIER_DEVICE));
    for (DeviceFile device : devices) {
      device.leaveFree(0);
      repairs.add(() -> device.leaveFree(Long.MAX_VALUE));
    }
  }

  private void removeDevice() {
    if (machine.isHealthyTier() && random.nextBoolean()) {
      machine.note("unlink the tier's device");
      machine.tally.add("unlinked tiers", 1);
      heal();
      disks.device(RunSetup.TIER_DEVICE).unlink();
      tierUnlinked = true;
      repairs.add(() -> tierUnlinked = false);
      return;
    }
    for (DeviceFile device : cacheDevices()) {
      machine.tally.add("cache devices gone", 1);
      if (random.nextInt(4) == 0) {
        device.unlink();
      } else {
        device.setFolderMissing(true);
        repairs.add(() -> device.setFolderMissing(false));
      }
    }
  }

  /** Returns some of the cache devices: all, or only the first. */
  private List<DeviceFile> cacheDevices() {
    List<Path> paths = machine.setup.devices();
    return paths.stream().limit(1 + random.nextInt(2)).map(disks::device).toList();
  }
}
