package io.arcstore.testkit.simulation;

import static io.arcstore.testkit.simulation.SimulatedStorage.Target.DEVICE;

import io.arcstore.vdev.internal.Device;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;

/** One process's handle on a simulated device file. The machine's monitor guards all state. */
final class SimulatedDevice implements Device {
  private final SimulatedStorage machine;
  private final Path path;
  private final String name;
  private final Contents contents;
  private final long process;
  private boolean closed;

  SimulatedDevice(SimulatedStorage machine, Path path, Contents contents, long process) {
    this.machine = machine;
    this.path = path;
    this.contents = contents;
    this.process = process;
    name = String.valueOf(path.getFileName());
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    synchronized (machine) {
      requireOpen();
      return machine.read(process, DEVICE, name, contents, target, position);
    }
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    if ((position | source.remaining()) % ALIGNMENT != 0) {
      throw new IllegalArgumentException(
          "unaligned write of " + source.remaining() + " bytes at " + position + " to " + path);
    }
    writeBuffered(source, position); // a direct write may sit in the drive's cache just as long
  }

  @Override
  public void writeBuffered(ByteBuffer source, long position) throws IOException {
    synchronized (machine) {
      requireOpen();
      machine.write(
          process, DEVICE, name, source, position, part -> contents.write(part, position));
    }
  }

  @Override
  public long size() throws IOException {
    synchronized (machine) {
      io("size");
      return contents.size();
    }
  }

  @Override
  public void force(boolean metadata) throws IOException {
    synchronized (machine) {
      io("force");
      contents.sync();
    }
  }

  @Override
  public boolean isBlockDevice() {
    return false;
  }

  @Override
  public void claim(long size) throws IOException {
    synchronized (machine) {
      io("claim");
      if (size != contents.size()) {
        contents.resize(size);
        contents.sync();
      }
    }
  }

  @Override
  public void close() {
    synchronized (machine) {
      if (!closed && machine.isAlive(process)) {
        machine.unlock(path);
      }
      closed = true;
    }
  }

  private void io(String what) throws IOException {
    requireOpen();
    machine.io(process, DEVICE, what, name);
  }

  private void requireOpen() throws ClosedChannelException {
    if (closed) {
      throw new ClosedChannelException();
    }
  }
}
