package io.arcstore;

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
import java.nio.file.CopyOption;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;

/** Records a pool's I/O, and lets a test act in the middle of one. */
final class Tap {
  enum Point {
    BEFORE_DEVICE_READ,
    BEFORE_DEVICE_WRITE,
    AFTER_ORIGIN_READ,
    BEFORE_ORIGIN_WRITE,
    AFTER_ORIGIN_WRITE,
    BEFORE_ORIGIN_FORCE,
    AFTER_ORIGIN_FORCE,
    BEFORE_MOVE
  }

  interface Action {
    void run() throws IOException;
  }

  final List<Integer> deviceReads = new CopyOnWriteArrayList<>();
  final List<Integer> deviceWrites = new CopyOnWriteArrayList<>();

  /** A byte of every origin file that cannot be read, or -1. */
  volatile long badPosition = -1;

  private final Map<Point, Action> actions = new EnumMap<>(Point.class);

  Tap(Rig rig) {
    rig.wrapper = this::around;
  }

  synchronized void once(Point point, Action action) {
    actions.put(point, action);
  }

  synchronized boolean hasFired() {
    return actions.isEmpty();
  }

  private void fire(Point point) throws IOException {
    Action action;
    synchronized (this) {
      action = actions.remove(point);
    }
    if (action != null) {
      action.run();
    }
  }

  private Storage around(Storage storage) {
    return new ForwardingStorage(storage) {
      @Override
      public Device openDevice(Path path) throws IOException {
        return new TappedDevice(super.openDevice(path));
      }

      @Override
      public Origin openOrigin(Path root) throws IOException {
        return new ForwardingOrigin(super.openOrigin(root)) {
          @Override
          protected ForwardingOriginFile wrap(OriginFile file) {
            return new TappedFile(file);
          }

          @Override
          public void move(String from, String to, CopyOption... options) throws IOException {
            fire(Point.BEFORE_MOVE);
            super.move(from, to, options);
          }
        };
      }
    };
  }

  private final class TappedDevice extends ForwardingDevice {
    TappedDevice(Device device) {
      super(device);
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      fire(Point.BEFORE_DEVICE_READ);
      deviceReads.add(target.remaining());
      return super.read(target, position);
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      fire(Point.BEFORE_DEVICE_WRITE);
      deviceWrites.add(source.remaining());
      super.write(source, position);
    }
  }

  private final class TappedFile extends ForwardingOriginFile {
    TappedFile(OriginFile file) {
      super(file);
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      int count = super.read(target, position);
      if (position <= badPosition && badPosition < position + count) {
        throw new IOException("a bad sector");
      }
      fire(Point.AFTER_ORIGIN_READ);
      return count;
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      fire(Point.BEFORE_ORIGIN_WRITE);
      super.write(source, position);
      fire(Point.AFTER_ORIGIN_WRITE);
    }

    @Override
    public void force(boolean metadata) throws IOException {
      fire(Point.BEFORE_ORIGIN_FORCE);
      super.force(metadata);
      fire(Point.AFTER_ORIGIN_FORCE);
    }
  }
}
