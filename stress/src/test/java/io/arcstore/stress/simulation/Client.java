package io.arcstore.stress.simulation;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.PoolFile;
import io.arcstore.arc.EditedBlock;
import io.arcstore.arc.PinnedBlock;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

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

  record Handle(PoolFile file, ModelFile expected) {}

  private record HeldPin(PinnedBlock block, ModelFile file, int position, byte[] snapshot) {}

  Handle open(String name) throws IOException {
    machine.note("open " + name);
    PoolFile file = machine.pool().open(name, READ, WRITE, CREATE);
    whileAlive(() -> handles.add(new Handle(file, model.named(name))));
    return handles.get(handles.size() - 1);
  }

  void close(Handle handle) throws IOException {
    machine.note("close " + handle.expected);
    handles.remove(handle);
    handle.file.close();
  }

  /** Ends doubt about a file. With the tier, only a read through the pool can. */
  void settle(Handle handle) throws IOException {
    if (handle.expected.isInDoubt()) {
      String name = model.nameOf(handle.expected);
      machine.note("settle " + handle.expected);
      if (name == null || machine.setup.isTiered()) {
        handle.expected.settle(fetch(handle, 0, machine.setup.largestFile() * 2));
      } else {
        whileAlive(() -> handle.expected.settle(machine.outside.read(name)));
      }
    }
  }

  void read(Handle handle, int position, int length) throws IOException {
    machine.note("read " + handle.expected + " " + position + "+" + length);
    ModelFile expected = handle.expected;
    expected.check(
        "wrong read", position, expected.range(position, length), fetch(handle, position, length));
    machine.tally.add("reads checked", 1);
  }

  void readAll(Handle handle) throws IOException {
    read(handle, 0, handle.expected.size() + 1);
    long size = handle.file.size();
    requireAlive();
    if (size != handle.expected.size()) {
      throw new Violation("wrong size of " + handle.expected + ": " + size);
    }
  }

  void write(Handle handle, int position, byte[] data) throws IOException {
    machine.note("write " + handle.expected + " " + position + "+" + data.length);
    Runnable done = handle.expected.beginWrite(position, data);
    if (position == handle.expected.size() && data.length % 2 == 0) {
      handle.file.append(ByteBuffer.wrap(data));
    } else {
      handle.file.write(ByteBuffer.wrap(data), position);
    }
    acknowledge(done);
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
    handle.file.force(metadata);
    whileAlive(() -> checkForced(handle));
  }

  private void checkForced(Handle handle) throws IOException {
    String name = model.nameOf(handle.expected);
    if (name != null) {
      handle.expected.forced();
      if (!machine.setup.isTiered() && !machine.outside.isSynced(name)) {
        throw new Violation("force returned, and " + name + " is not on the disk");
      }
    }
  }

  void pin(Handle handle, int position) throws IOException {
    machine.note("pin " + handle.expected + " " + position);
    int record = handle.file.recordSize();
    int start = position / record * record;
    PinnedBlock block = handle.file.pin(position);
    pins.add(new HeldPin(block, handle.expected, start, handle.expected.range(start, record)));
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
      handle.expected.check("wrong read", start, handle.expected.range(start, record), bytes);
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
    machine.pool().rename(from, to, ATOMIC_MOVE);
    whileAlive(
        () -> {
          if (!machine.names().contains(to) || model.named(to) != moved) {
            throw new Violation("rename returned, and " + from + " has not become " + to);
          }
        });
  }

  void delete(String name) throws IOException {
    machine.note("delete " + name);
    machine.pool().delete(name);
    whileAlive(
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
      pin.file.check("wrong read of a pin", pin.position, pin.snapshot, contentsOf(block.buffer()));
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
  private void whileAlive(Workload.Action look) throws IOException {
    synchronized (machine.disks) {
      requireAlive();
      look.run();
    }
  }

  /** A call may return after its process has died, but nobody is there to hear it. */
  private void requireAlive() throws IOException {
    if (machine.disks.isDown()) {
      throw new IOException("the process died during the call");
    }
  }
}
