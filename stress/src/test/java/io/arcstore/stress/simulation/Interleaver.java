package io.arcstore.stress.simulation;

import io.arcstore.stress.oracle.Violation;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.ForwardingDevice;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;

/**
 * Runs one action in the middle of another's I/O. The host is held just before or just after one of
 * its reads, writes or forces, while a guest thread runs until it ends or has to wait for the host.
 */
final class Interleaver extends ForwardingStorage {
  private static final long PATIENCE_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

  private volatile Thread host;
  private Thread guest;
  private int countdown;
  private boolean awaitingRead;
  private boolean awaitingWrite;
  private byte[] heldRead;

  Interleaver(Storage storage) {
    super(storage);
  }

  /** Returns whether the two did overlap: the host may finish before its {@code point}th edge. */
  boolean overlap(Runnable hostAction, int point, Runnable guestAction) {
    var task = new FutureTask<Void>(guestAction, null);
    guest = new Thread(task, "simulation-guest");
    guest.setDaemon(true);
    countdown = point;
    host = Thread.currentThread();
    try {
      hostAction.run();
    } finally {
      host = null;
    }
    boolean overlapped = guest.getState() != Thread.State.NEW;
    if (!overlapped) {
      task.run();
    }
    try {
      task.get(1, TimeUnit.MINUTES);
    } catch (ExecutionException e) {
      throw new Violation(String.valueOf(e.getCause().getMessage()), e.getCause());
    } catch (TimeoutException | InterruptedException e) {
      var stuck = new Violation("an operation never ended", e);
      stuck.setStackTrace(guest.getStackTrace());
      throw stuck;
    }
    return overlapped;
  }

  /**
   * Holds the host just after its first read of a device, and gives the bytes to the guest. Returns
   * false, having run no guest, if the host read none.
   */
  boolean overlapDeviceRead(Runnable hostAction, Consumer<byte[]> guestAction) {
    heldRead = null;
    awaitingRead = true;
    try {
      return overlap(
          hostAction,
          Integer.MAX_VALUE,
          () -> {
            if (heldRead != null) {
              guestAction.accept(heldRead);
            }
          });
    } finally {
      awaitingRead = false;
    }
  }

  /** Holds the host just after its first write to the origin. */
  void overlapOriginWrite(Runnable hostAction, Runnable guestAction) {
    awaitingWrite = true;
    try {
      overlap(hostAction, Integer.MAX_VALUE, guestAction);
    } finally {
      awaitingWrite = false;
    }
  }

  private void writeOrigin(OriginFile file, ByteBuffer source, long position) throws IOException {
    file.write(source, position);
    if (awaitingWrite && Thread.currentThread() == host) {
      awaitingWrite = false;
      countdown = 0;
    }
  }

  private int readDevice(Device device, ByteBuffer target, long position) throws IOException {
    int read = device.read(target, position);
    if (awaitingRead && heldRead == null && Thread.currentThread() == host) {
      heldRead = new byte[read];
      target.get(target.position() - read, heldRead);
      countdown = 0;
    }
    return read;
  }

  private void edge() {
    if (Thread.currentThread() != host) {
      return;
    }
    if (countdown-- == 0) {
      guest.start();
    }
    long deadline = System.nanoTime() + PATIENCE_NANOS;
    while (guest.getState() == Thread.State.RUNNABLE && deadline - System.nanoTime() > 0) {
      Thread.yield();
    }
  }

  private int between(Io io) throws IOException {
    edge();
    try {
      return io.run();
    } finally {
      edge();
    }
  }

  private void around(VoidIo io) throws IOException {
    between(
        () -> {
          io.run();
          return 0;
        });
  }

  @Override
  public Origin openOrigin(Path root) throws IOException {
    return new ForwardingOrigin(super.openOrigin(root)) {
      @Override
      protected ForwardingOriginFile wrap(OriginFile file) {
        return new ForwardingOriginFile(file) {
          @Override
          public int read(ByteBuffer target, long position) throws IOException {
            return between(() -> file.read(target, position));
          }

          @Override
          public void write(ByteBuffer source, long position) throws IOException {
            around(() -> writeOrigin(file, source, position));
          }

          @Override
          public void truncate(long size) throws IOException {
            around(() -> file.truncate(size));
          }

          @Override
          public void force(boolean metadata) throws IOException {
            around(() -> file.force(metadata));
          }
        };
      }
    };
  }

  @Override
  public Device openDevice(Path path) throws IOException {
    Device device = super.openDevice(path);
    return new ForwardingDevice(device) {
      @Override
      public int read(ByteBuffer target, long position) throws IOException {
        return between(() -> readDevice(device, target, position));
      }

      @Override
      public void write(ByteBuffer source, long position) throws IOException {
        around(() -> device.write(source, position));
      }

      @Override
      public void writeBuffered(ByteBuffer source, long position) throws IOException {
        around(() -> device.writeBuffered(source, position));
      }

      @Override
      public void force(boolean metadata) throws IOException {
        around(() -> device.force(metadata));
      }
    };
  }

  private interface Io {
    int run() throws IOException;
  }

  private interface VoidIo {
    void run() throws IOException;
  }
}
