package io.arcstore.testkit.simulation;

import io.arcstore.testkit.simulation.SimulatedStorage.Opener;
import io.arcstore.vdev.internal.Device;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;

/** One process's handle on a simulated device file. The machine's monitor guards all state. */
final class SimulatedDevice implements Device {
  private final SimulatedStorage machine;
  private final DeviceFile file;
  private final String name;
  private final Contents contents;
  private final Opener opener;
  private boolean closed;

  SimulatedDevice(SimulatedStorage machine, Path path, DeviceFile file, Opener opener) {
    this.machine = machine;
    this.file = file;
    this.opener = opener;
    contents = file.contents;
    name = String.valueOf(path.getFileName());
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    synchronized (machine) {
      // A read that returns late fills a buffer which its caller may have put to other use.
      begin("read", () -> contents.read(target, position));
      return machine.read(opener, name, contents, target, position);
    }
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    if ((position | source.remaining()) % ALIGNMENT != 0) {
      throw new IllegalArgumentException(
          "unaligned write of " + source.remaining() + " bytes at " + position + " to " + name);
    }
    writeBuffered(source, position); // a direct write may sit in the drive's cache just as long
  }

  @Override
  public void writeBuffered(ByteBuffer source, long position) throws IOException {
    synchronized (machine) {
      begin("write", () -> contents.write(source, position));
      int room = contents.room(position, source.remaining(), file.freePages());
      machine.write(opener, name, source, position, room, part -> contents.write(part, position));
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
      begin("force", () -> {});
      machine.force(opener, "force", name, contents);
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
      if ((size - contents.size()) / ALIGNMENT > file.freePages()) {
        throw machine.noSpace(opener);
      }
      if (size != contents.size()) {
        contents.resize(size);
        contents.sync();
      }
    }
  }

  @Override
  public void reserve() throws IOException {
    synchronized (machine) {
      io("reserve");
      if (contents.size() / ALIGNMENT - contents.usedPages() > file.freePages()) {
        throw machine.noSpace(opener);
      }
      contents.allocateAll();
      machine.force(opener, "force", name, contents);
    }
  }

  @Override
  public boolean isLinked() throws IOException {
    synchronized (machine) {
      io("isLinked");
      return file.contents == contents && !file.folderMissing;
    }
  }

  @Override
  public void close() {
    synchronized (machine) {
      if (!closed && machine.isAlive(opener)) {
        closed = true;
        file.perhapsHang("close " + name, this::unlock);
        unlock();
      }
      closed = true;
    }
  }

  private void unlock() {
    if (machine.isAlive(opener) && file.contents == contents) {
      file.locked = false;
    }
  }

  private void io(String what) throws IOException {
    begin(what, () -> {});
    machine.io(opener, what, name);
  }

  private void begin(String what, Runnable late) throws ClosedChannelException {
    if (closed) {
      throw new ClosedChannelException();
    }
    if (machine.isAlive(opener)) {
      file.perhapsHang(
          what + " " + name,
          () -> {
            if (machine.isAlive(opener)) {
              late.run();
            }
          });
    }
  }
}
