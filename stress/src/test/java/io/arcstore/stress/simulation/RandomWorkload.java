package io.arcstore.stress.simulation;

import io.arcstore.PoolFile;
import io.arcstore.stress.simulation.Client.Handle;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;

/** Draws what the store does next, and what other programs do to its files. */
final class RandomWorkload {
  private final Machine machine;
  private final Platform platform;
  private final Model model;
  private final Client client;
  private final SplittableRandom random;

  RandomWorkload(Machine machine, Model model, Client client, SplittableRandom random) {
    this.machine = machine;
    this.model = model;
    this.client = client;
    this.random = random;
    platform = machine.setup.platform();
  }

  /** Some calls on the pool. */
  interface Action {
    void run() throws IOException;
  }

  /** Gives the origin files that are there before the pool is. */
  void populate() throws IOException {
    boolean alike = random.nextBoolean();
    for (String name : platform.names().subList(0, 4)) {
      int largest = machine.setup.largestFile();
      // Files of one size can be told apart only by what a volume may not keep: numbers and times.
      byte[] contents = data(alike ? largest * 2 / 3 : random.nextInt(largest / 2, largest));
      machine.outside.write(name, 0, contents);
      model.named(name).replace(contents, true);
    }
    machine.disks.sync();
  }

  /** Makes one checked call, after opening a file for it if need be. */
  void storeStep() throws IOException {
    int choice = random.nextInt(100);
    if (choice < 5) {
      changeNames();
      return;
    }
    Handle handle = anyHandle();
    int size = handle.expected().size();
    if (choice < 30) {
      client.read(handle, position(size), length());
    } else if (choice < 48) {
      client.readAll(handle);
    } else if (choice < 70) {
      write(handle, size);
    } else if (choice < 73) {
      client.truncate(handle, random.nextInt(5) == 0 ? 0 : size - position(size / 3) + 100);
    } else if (choice < 81) {
      client.force(handle, random.nextBoolean());
    } else if (choice < 86 && size > 0) {
      client.pin(handle, position(size - 1));
    } else if (choice < 91 && size > 0) {
      client.edit(handle, position(size - 1), (byte) random.nextInt(), random.nextInt(4) > 0);
    } else {
      client.close(handle);
    }
  }

  /** Makes one call of the kinds that a sweep has to get along with, and returns which. */
  String stepBesideSweep() throws IOException {
    int choice = random.nextInt(12);
    if (choice == 0) {
      List<String> names = machine.names();
      String name = names.get(random.nextInt(names.size()));
      client.rename(name, platform.nameBeside(name, random));
      return "renames";
    }
    Handle handle = anyHandle();
    int size = handle.expected().size();
    if (choice < 5) {
      write(handle, size);
      return "writes";
    } else if (choice == 5) {
      client.truncate(handle, size - position(size / 4));
      return "truncations";
    } else if (choice == 6) {
      client.force(handle, true);
      return "forces";
    }
    client.read(handle, position(size), length());
    return "reads";
  }

  /** Reads single blocks, the early ones of each file most often. */
  void readBlocks(int count) throws IOException {
    for (int i = 0; i < count; i++) {
      Handle handle = client.handles.get(random.nextInt(client.handles.size()));
      int record = handle.file().recordSize();
      client.read(handle, position(position(handle.expected().size())) / record * record, record);
    }
  }

  /** Finds the block that a device read has returned, overwrites it, and keeps RAM out of it. */
  void overwriteBlockWith(byte[] read) throws IOException {
    for (Handle handle : client.handles) {
      int record = handle.file().recordSize();
      for (int at = 0; at + record <= handle.expected().size(); at += record) {
        byte[] start = handle.expected().range(at, 64);
        for (int sector = 0; sector < Math.min(4096, read.length); sector += 512) {
          if (Arrays.equals(start, 0, 64, read, sector, sector + 64)) {
            client.write(handle, at + 100, data(100)); // only a whole block would go into RAM
            machine.tally.add("writes to a block in mid-lap", 1);
            return;
          }
        }
      }
    }
  }

  /** Changes a little of each open file, durably. */
  void overwriteAndForce() throws IOException {
    for (Handle handle : client.handles) {
      client.write(handle, position(handle.expected().size() / 2), data(600));
      client.force(handle, false);
    }
  }

  /**
   * Writes each open file, has the disk drop whatever of it is unsynced, and forces its handles.
   */
  void failWriteBackAndForce() throws IOException {
    for (Handle handle : client.handles) {
      write(handle, handle.expected().size());
      machine.note("write-back of " + handle.expected() + " fails");
      machine.outside.failWriteBack(model.nameOf(handle.expected()));
      for (Handle each : client.handles) {
        if (each.expected() == handle.expected()) {
          client.force(each, true);
        }
      }
    }
  }

  void flushAllOpen() throws IOException {
    for (Handle handle : client.handles) {
      handle.file().migrate(PoolFile.Migration.FLUSH, 0, Integer.MAX_VALUE);
    }
  }

  void readAllOpen() throws IOException {
    for (Handle handle : client.handles) {
      client.readAll(handle);
    }
  }

  void openAll() throws IOException {
    for (String name : machine.names()) {
      client.resolveDoubt(client.open(name));
    }
  }

  private Handle anyHandle() throws IOException {
    Handle handle =
        client.handles.isEmpty() || (client.handles.size() < 5 && random.nextInt(3) == 0)
            ? client.open(platform.anyName(random))
            : client.handles.get(random.nextInt(client.handles.size()));
    client.resolveDoubt(handle);
    return handle;
  }

  /** Draws work that changes no contents and is not checked, so it may overlap a checked call. */
  Action backgroundStep() {
    int choice = random.nextInt(20);
    if (choice < 11 || client.handles.isEmpty()) {
      // The longest wait lets the engine force files that have been quiet.
      int[] millis = {1, 300, 1200, 2500, 2500, 31_000};
      Duration time = Duration.ofMillis(millis[random.nextInt(millis.length)]);
      return noted("wait " + time, () -> machine.clock.advance(time));
    }
    if (choice < 14) {
      return reconfigure();
    }
    Handle handle = client.handles.get(random.nextInt(client.handles.size()));
    PoolFile file = handle.file();
    int position = position(handle.expected().size()) / 2;
    int length = machine.setup.largestFile() / (1 + random.nextInt(4));
    String range = " " + handle.expected() + " " + position + "+" + length;
    if (machine.setup.isTiered() && random.nextBoolean()) {
      var migration = PoolFile.Migration.values()[random.nextInt(3)];
      return noted(migration + range, () -> file.migrate(migration, position, length));
    }
    return switch (choice % 3) {
      case 0 -> noted("prefetch" + range, () -> file.prefetch(position, length));
      case 1 -> noted("warm" + range, () -> file.warm(position, length));
      default -> noted("load" + range, () -> file.read(ByteBuffer.allocate(length), position));
    };
  }

  /**
   * Has the store close a file, and changes it as another program would. A change to an old file is
   * forced: if a power cut kept its bytes and lost its times, nobody could know of it. A new file
   * is left unsynced, as cp leaves it.
   */
  void outsideStep() throws IOException {
    String name = platform.anyName(random);
    List<String> names = machine.names();
    for (Handle handle : List.copyOf(client.handles)) {
      if (names.contains(name) && handle.expected() == model.named(name)) {
        client.close(handle);
      }
    }
    if (machine.disks.isDown() || model.hasUnstableFiles()) {
      return;
    }
    int choice = names.contains(name) ? random.nextInt(8) : -1;
    machine.note("another program changes " + name + " in way " + choice);
    machine.tally.add("outside changes", 1);
    int size = choice < 0 ? machine.setup.largestFile() / 2 : machine.outside.read(name).length;
    String other = platform.nameBeside(name, random);
    boolean otherIsFree = !names.contains(other);
    switch (choice) {
      case -1, 0 -> {
        if (choice == 0) {
          machine.outside.delete(name); // its successor gets its inode and its size
        }
        machine.outside.write(name, 0, data(size));
        model.named(name).replace(machine.outside.read(name), false);
        return;
      }
      case 1 -> machine.outside.write(name, position(size), data(1));
      case 2 -> machine.outside.truncate(name, position(size));
      case 3 -> {
        if (otherIsFree) {
          machine.outside.move(name, other);
        }
        return;
      }
      case 4 -> {
        if (otherIsFree) {
          machine.outside.link(other, name);
        }
        return;
      }
      case 5 -> machine.outside.touch(name);
      default -> machine.outside.writeKeepingModifiedTime(name, 0, data(size));
    }
    machine.outside.force(name);
    model.named(name).replace(machine.outside.read(name), true);
  }

  private void write(Handle handle, int size) throws IOException {
    int record = handle.file().recordSize();
    int choice = random.nextInt(8);
    int length = choice < 2 ? record * (1 + random.nextInt(3)) : length();
    int position =
        switch (choice) {
          case 0, 1 -> position(size) / record * record;
          case 2, 3 -> size;
          case 4 -> size + random.nextInt(3 * record);
          default -> position(size);
        };
    client.write(handle, Math.min(position, machine.setup.largestFile()), data(length));
  }

  private void changeNames() throws IOException {
    List<String> names = machine.names();
    int choice = random.nextInt(5);
    if (names.size() < 3 || choice < 2) {
      machine.note("force the directory");
      machine.pool().forceDirectory("");
    } else if (choice == 2) {
      client.delete(names.get(random.nextInt(names.size())));
    } else {
      String name = names.get(random.nextInt(names.size()));
      client.rename(name, platform.nameBeside(name, random));
    }
  }

  private Action reconfigure() {
    List<Path> devices = machine.setup.devices();
    if (devices.isEmpty() || random.nextInt(3) > 0) {
      Map<String, String> change = machine.setup.drawLiveChange(random);
      return noted("tune " + change, () -> machine.pool().tune(change));
    }
    Path device = devices.get(random.nextInt(devices.size()));
    String size = (String) machine.setup.settings().get("cache_size");
    return noted(
        "remove or add " + device,
        () -> {
          long failures = machine.failures();
          try {
            if (machine.pool().cacheDevices().stream().anyMatch(d -> d.path().equals(device))) {
              machine.pool().removeCacheDevice(device);
            } else {
              machine.pool().addCacheDevice(device, size);
            }
          } catch (IOException e) {
            // These two calls are about the device, so they may report its failure or its damage.
            if (machine.failures() == failures
                && !machine.devicesMayBeDamaged
                && !machine.faults.areActive()) {
              throw e;
            }
          }
        });
  }

  private Action noted(String line, Action action) {
    return () -> {
      machine.note(line);
      try {
        action.run();
      } catch (ClosedChannelException e) {
        machine.note("its file was closed meanwhile");
      }
    };
  }

  private int position(int most) {
    return random.nextInt(most + 1);
  }

  private int length() {
    return 1 + random.nextInt(random.nextBoolean() ? 600 : machine.setup.largestFile() / 6);
  }

  /** Returns bytes that no other write has, in runs if they are to compress. */
  private byte[] data(int length) {
    byte[] bytes = new byte[length];
    ByteBuffer words = ByteBuffer.wrap(bytes);
    int run = random.nextInt(3) == 0 ? 32 : Long.BYTES;
    long word = 0;
    for (int at = 0; at + Long.BYTES <= length; at += Long.BYTES) {
      word = (at & (run - 1)) == 0 ? random.nextLong() : word;
      words.putLong(at, word);
    }
    for (int at = length & -Long.BYTES; at < length; at++) {
      bytes[at] = (byte) random.nextInt();
    }
    return bytes;
  }
}
