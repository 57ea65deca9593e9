package io.arcstore.testkit.fault;

import static io.arcstore.vdev.internal.Vdev.ALIGNMENT;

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
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Disks that go wrong as their {@link Faults} say.
 *
 * <pre>{@code
 * var faults = new Faults(seed, scheduler);
 * environment.withStorage(disks -> new FaultyStorage(disks, faults));
 * faults.onDevices(Fault.BIT_FLIP, 0.01);
 * }</pre>
 */
public final class FaultyStorage extends ForwardingStorage {
  private static final int SECTOR = 512;
  private static final String IO_ERROR = "Input/output error (injected)";
  private static final String NO_SPACE = "No space left on device (injected)";

  private final Faults faults;

  public FaultyStorage(Storage storage, Faults faults) {
    super(storage);
    this.faults = faults;
  }

  @Override
  public Origin openOrigin(Path root) throws IOException {
    return new ForwardingOrigin(super.openOrigin(root)) {
      @Override
      protected ForwardingOriginFile wrap(OriginFile file) {
        return new FaultyFile(file);
      }
    };
  }

  @Override
  public Device openDevice(Path path) throws IOException {
    return new FaultyDevice(super.openDevice(path), Faults.keyOf(path));
  }

  private void stallOrFail(Fault error, @Nullable Path device) throws IOException {
    faults.perhapsStall(device);
    if (faults.strikes(error, device)) {
      throw new IOException(IO_ERROR);
    }
  }

  /** Returns normally if the write is to go ahead. A failing one first writes some whole pages. */
  private void stallOrFailWrite(Writer writer, ByteBuffer source, long at, @Nullable Path device)
      throws IOException {
    faults.perhapsStall(device);
    boolean full = faults.strikes(Fault.DISK_FULL, device);
    if (full || faults.strikes(Fault.WRITE_ERROR, device)) {
      int done = (int) faults.below(Math.max(1, source.remaining())) & -ALIGNMENT;
      if (done > 0) {
        writer.write(source.slice(source.position(), done), at);
      }
      throw new IOException(full ? NO_SPACE : IO_ERROR);
    }
  }

  private void flipOneBit(ByteBuffer buffer, int from, int length) {
    int index = from + (int) faults.below(length);
    buffer.put(index, (byte) (buffer.get(index) ^ (1 << faults.below(Byte.SIZE))));
  }

  private interface Writer {
    void write(ByteBuffer source, long position) throws IOException;
  }

  private final class FaultyFile extends ForwardingOriginFile {
    private final AtomicLong injectedSyncFailures = new AtomicLong();

    FaultyFile(OriginFile file) {
      super(file);
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      stallOrFail(Fault.READ_ERROR, null);
      return super.read(target, position);
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      stallOrFailWrite(super::write, source, position, null);
      super.write(source, position);
    }

    @Override
    public void truncate(long size) throws IOException {
      stallOrFail(Fault.WRITE_ERROR, null);
      super.truncate(size);
    }

    @Override
    public void force(boolean metadata) throws IOException {
      try {
        stallOrFail(Fault.FORCE_ERROR, null);
      } catch (IOException e) {
        injectedSyncFailures.incrementAndGet();
        throw e;
      }
      super.force(metadata);
    }

    @Override
    public long syncFailures() {
      return super.syncFailures() + injectedSyncFailures.get();
    }
  }

  private final class FaultyDevice extends ForwardingDevice {
    private final Device device;
    private final Path path;

    FaultyDevice(Device device, Path path) {
      super(device);
      this.device = device;
      this.path = path;
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      stallOrFail(Fault.READ_ERROR, path);
      int read = device.read(target, position);
      if (read > 0 && faults.strikes(Fault.BIT_FLIP, path)) {
        flipOneBit(target, target.position() - read, read);
      }
      return read;
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      writeBadly(device::write, source, position);
    }

    @Override
    public void writeBuffered(ByteBuffer source, long position) throws IOException {
      writeBadly(device::writeBuffered, source, position);
    }

    private void writeBadly(Writer writer, ByteBuffer source, long position) throws IOException {
      stallOrFailWrite(writer, source, position, path);
      int length = source.remaining();
      if (length == 0) {
        writer.write(source, position);
      } else if (faults.strikes(Fault.LOST_WRITE, path)) {
        source.position(source.limit());
      } else if (faults.strikes(Fault.TORN_WRITE, path)) {
        int arrives = (int) Math.max(0, ((position + faults.below(length)) & -SECTOR) - position);
        ByteBuffer torn = ByteBuffer.allocate(length);
        device.read(torn, position);
        writer.write(torn.clear().put(0, source, source.position(), arrives), position);
        source.position(source.limit());
      } else if (faults.strikes(Fault.MISDIRECTED_WRITE, path)) {
        long pages = Math.max(1, (device.size() - length) / ALIGNMENT);
        writer.write(source, faults.below(pages) * ALIGNMENT + position % ALIGNMENT);
      } else if (faults.strikes(Fault.BIT_FLIP, path)) {
        ByteBuffer flipped = ByteBuffer.allocate(length).put(source).flip();
        flipOneBit(flipped, 0, length);
        writer.write(flipped, position);
      } else {
        writer.write(source, position);
      }
    }

    @Override
    public void force(boolean metadata) throws IOException {
      stallOrFail(Fault.FORCE_ERROR, path);
      device.force(metadata);
    }

    @Override
    public void claim(long size) throws IOException {
      if (size > device.size() && faults.strikes(Fault.DISK_FULL, path)) {
        throw new IOException(NO_SPACE);
      }
      device.claim(size);
    }

    @Override
    public void reserve() throws IOException {
      if (faults.strikes(Fault.DISK_FULL, path)) {
        throw new IOException(NO_SPACE);
      }
      device.reserve();
    }
  }
}
