package io.arcstore.stress.simulation;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.PoolFile;
import io.arcstore.arc.EditedBlock;
import io.arcstore.arc.PinnedBlock;
import io.arcstore.stress.oracle.ModelFile;
import io.arcstore.stress.oracle.Violation;
import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/** A store's calls on the pool, each checked against the model. */
final class Client {
  final List<Handle> handles = new ArrayList<>();

  private final List<HeldPin> pins = new ArrayList<>();
  private final Machine machine;
  private final Model model;

  Client(Machine machine, Model model) {
    this.machine = machine;
    this.model = model;
  }

  /** An open file, with the epoch in which it was opened or last told of a failed sync. */
  record Handle(PoolFile file, ModelFile expected, AtomicLong epoch) {}

  private record HeldPin(PinnedBlock block, ModelFile file, int position, byte[] snapshot) {}

  Handle open(String name) throws IOException {
    machine.note("open " + name);
    PoolFile file = machine.pool().open(name, READ, WRITE, CREATE);
    whileAlive(
        () -> handles.add(new Handle(file, model.named(name), new AtomicLong(machine.epoch()))));
    return handles.get(handles.size() - 1);
  }

  void close(Handle handle) throws IOException {
    machine.note("close " + handle.expected);
    handles.remove(handle);
    handle.file.close();
  }

  /** Ends doubt about a file. With the tier, only a read through the pool can. */
  void resolveDoubt(Handle handle) throws IOException {
    if (handle.expected.isInDoubt()) {
      String name = model.nameOf(handle.expected);
      machine.note("resolve the doubt about " + handle.expected);
      if (name == null || machine.setup.isTiered()) {
        handle.expected.resolve(fetch(handle, 0, machine.setup.largestFile() * 2));
      } else {
        whileAlive(() -> handle.expected.resolve(machine.outside.read(name)));
      }
    }
  }

  void read(Handle handle, int position, int length) throws IOException {
    machine.note("read " + handle.expected + " " + position + "+" + length);
    byte[] plain = plainBytes(handle);
    long epoch = machine.epoch();
    byte[] actual = fetch(handle, position, length);
    handle.expected.checkRead(position, length, actual);
    if (plain != null && machine.epoch() == epoch) {
      int from = Math.min(position, plain.length);
      byte[] expected = Arrays.copyOfRange(plain, from, Math.min(plain.length, from + length));
      handle.expected.requireEqual("wrong read after a failed sync", position, expected, actual);
      machine.tally.add("reads checked after a failed sync", 1);
    }
    machine.tally.add("reads checked", 1);
  }

  /**
   * Returns the origin's bytes of an unstable file, if the pool must agree with them: it has been
   * told of the failure, and no other thread is still acting on that. Otherwise returns null.
   */
  private byte[] plainBytes(Handle handle) throws IOException {
    if (!handle.expected.isUnstable() || !machine.mirrorsOrigin() || machine.overlapping) {
      return null;
    }
    String name = model.nameOf(handle.expected);
    return name == null || machine.outside.hasHiddenLoss(name) ? null : machine.outside.read(name);
  }

  void readAll(Handle handle) throws IOException {
    read(handle, 0, handle.expected.size() + 1);
    long size = handle.file.size();
    requireAlive();
    if (size != handle.expected.size() && !handle.expected.isUnstable()) {
      throw new Violation("wrong size of " + handle.expected + ": " + size);
    }
  }

  void write(Handle handle, int position, byte[] data) throws IOException {
    machine.note("write " + handle.expected + " " + position + "+" + data.length);
    Runnable done = handle.expected.beginWrite(position, data);
    long hangs = machine.hangs();
    if (position == handle.expected.size()
        && data.length % 2 == 0
        && !handle.expected.isUnstable()) {
      handle.file.append(ByteBuffer.wrap(data));
    } else {
      handle.file.write(ByteBuffer.wrap(data), position);
    }
    acknowledge(done);
    if (machine.hangs() != hangs && !machine.overlapping) {
      throw new Violation("a write waited for a cache device");
    }
  }

  void truncate(Handle handle, int size) throws IOException {
    machine.note("truncate " + handle.expected + " " + size);
    Runnable done = handle.expected.beginTruncate(size);
    String name = size == 0 ? model.nameOf(handle.expected) : null;
    if (name != null) {
      machine.pool().open(name, WRITE, TRUNCATE_EXISTING).close();
    } else {
      handle.file.truncate(size);
    }
    acknowledge(done);
  }

  void force(Handle handle, boolean metadata) throws IOException {
    machine.note("force " + handle.expected);
    try {
      handle.file.force(metadata);
    } catch (IOException e) {
      handle.epoch.set(machine.epoch());
      if (!handle.expected.isUnstable()) {
        throw e;
      }
      // It may report a sync that failed earlier, on any thread.
      machine.note("  threw " + e);
      machine.tally.add("forces told of a failed sync", 1);
      return;
    }
    whileAlive(() -> checkForced(handle));
  }

  private void checkForced(Handle handle) throws IOException {
    String name = model.nameOf(handle.expected);
    if (name != null) {
      handle.expected.forced(handle.epoch.get());
      if (machine.setup.isTiered()) {
        return;
      }
      if (handle.expected.isUnstable()) {
        handle.expected.checkDurable(machine.outside.readDurable(name));
      } else if (!machine.outside.isSynced(name)) {
        throw new Violation("force returned, and " + name + " is not on the disk");
      }
    }
  }

  void pin(Handle handle, int position) throws IOException {
    machine.note("pin " + handle.expected + " " + position);
    int record = handle.file.recordSize();
    int start = position / record * record;
    PinnedBlock block = handle.file.pin(position);
    byte[] snapshot = contentsOf(block.buffer());
    pins.add(new HeldPin(block, handle.expected, start, snapshot));
    requireAlive();
    handle.expected.checkRead(start, record, snapshot);
    if (pins.size() > 3) {
      release(pins.remove(0));
    }
  }

  /** Fills part of a block with {@code value}, then commits or abandons it. */
  void edit(Handle handle, int position, byte value, boolean commit) throws IOException {
    machine.note((commit ? "edit " : "abandon an edit of ") + handle.expected + " " + position);
    int record = handle.file.recordSize();
    int start = position / record * record;
    try (EditedBlock block = handle.file.edit(position)) {
      requireAlive();
      byte[] bytes = contentsOf(block.buffer());
      handle.expected.checkRead(start, record, bytes);
      Arrays.fill(bytes, position - start, bytes.length, value);
      block.buffer().put(0, bytes);
      if (commit) {
        Runnable done = handle.expected.beginWrite(start, bytes);
        block.commit();
        acknowledge(done);
      }
    }
  }

  void rename(String from, String to) throws IOException {
    machine.note("rename " + from + " to " + to);
    ModelFile moved = model.named(from);
    long losses = machine.disks.volumeLosses(Target.ORIGIN);
    machine.pool().rename(from, to, ATOMIC_MOVE);
    unlessVolumeLost(
        losses,
        () -> {
          if (!machine.names().contains(to) || model.named(to) != moved) {
            throw new Violation("rename returned, and " + from + " has not become " + to);
          }
        });
  }

  void delete(String name) throws IOException {
    machine.note("delete " + name);
    long losses = machine.disks.volumeLosses(Target.ORIGIN);
    machine.pool().delete(name);
    unlessVolumeLost(
        losses,
        () -> {
          if (machine.names().contains(name)) {
            throw new Violation("delete returned, and " + name + " is still there");
          }
        });
  }

  /** Forgets the handles, which the pool has closed. Pins outlive it, and are checked now. */
  void poolClosed() {
    handles.clear();
    pins.forEach(Client::release);
    pins.clear();
  }

  private static void release(HeldPin pin) {
    try (PinnedBlock block = pin.block) {
      pin.file.requireEqual(
          "wrong read of a pin", pin.position, pin.snapshot, contentsOf(block.buffer()));
    }
  }

  private byte[] fetch(Handle handle, int position, int length) throws IOException {
    ByteBuffer target = ByteBuffer.allocate(length);
    int read = handle.file.read(target, position);
    requireAlive();
    return Arrays.copyOf(target.array(), Math.max(0, read));
  }

  private static byte[] contentsOf(ByteBuffer buffer) {
    byte[] bytes = new byte[buffer.limit()];
    buffer.get(0, bytes);
    return bytes;
  }

  private void acknowledge(Runnable done) throws IOException {
    requireAlive();
    done.run();
  }

  /**
   * Looks at the disks under their lock, so that overlapping work cannot cut the power meanwhile.
   */
  private void whileAlive(RandomWorkload.Action look) throws IOException {
    synchronized (machine.disks) {
      requireAlive();
      look.run();
    }
  }

  /** A volume that drops out during a call may undo its change of a name, which was not synced. */
  private void unlessVolumeLost(long lossesBefore, RandomWorkload.Action look) throws IOException {
    whileAlive(
        () -> {
          if (machine.disks.volumeLosses(Target.ORIGIN) == lossesBefore) {
            look.run();
          }
        });
  }

  /** A call may return after its process has died, but nobody is there to hear it. */
  private void requireAlive() throws IOException {
    if (machine.disks.isDown()) {
      throw new IOException("the process died during the call");
    }
  }
}
