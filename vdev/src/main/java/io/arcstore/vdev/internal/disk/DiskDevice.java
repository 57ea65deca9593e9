package io.arcstore.vdev.internal.disk;

import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.DeviceTooSmallException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;

/** A real file or block device, locked for one user. */
final class DiskDevice implements Device {
  private static final int RESERVE_CHUNK_BYTES = 1 << 20;

  /** The smallest hole: a file system's blocks may be smaller than a page. */
  private static final int SECTOR_BYTES = 512;

  private final Path path;
  private final DeviceLease lease;
  private final DirectIo directIo;
  private final Transfers transfers;
  private final Descriptor buffered;
  private final SyncGroup syncs = new SyncGroup();

  /** The direct descriptor, or the buffered one where direct I/O is off or refused. */
  private volatile Descriptor bulk;

  private DiskDevice(Path path, DeviceLease lease, DirectIo directIo, Transfers transfers)
      throws IOException {
    this.path = path;
    this.lease = lease;
    this.directIo = directIo;
    this.transfers = transfers;
    buffered = lease.lock();
    bulk = buffered;
  }

  static Device open(Path path, DirectIo directIo, Transfers transfers) throws IOException {
    DeviceLease lease = DeviceLease.ofExistingOrNew(path);
    try {
      var device = new DiskDevice(path, lease, directIo, transfers);
      device.chooseBulkDescriptor();
      return device;
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, lease);
      transfers.close();
      throw e;
    }
  }

  private void chooseBulkDescriptor() throws IOException {
    if (directIo.isWanted()) {
      try {
        Descriptor direct = lease.direct(directIo);
        directIo.probe(direct, transfers);
        bulk = direct;
      } catch (IOException e) {
        directIo.giveUp(e);
        bulk = buffered;
      }
    }
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    requireOpen();
    return transfers.read(bulk, target, position);
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    requireOpen();
    if ((position | source.remaining()) % ALIGNMENT != 0) {
      throw new IllegalArgumentException(
          "unaligned write of " + source.remaining() + " bytes at " + position + " to " + path);
    }
    transfers.write(bulk, source, position);
  }

  @Override
  public void writeBuffered(ByteBuffer source, long position) throws IOException {
    requireOpen();
    transfers.write(buffered, source, position);
  }

  @Override
  public long size() throws IOException {
    requireOpen();
    return buffered.size();
  }

  @Override
  public void force(boolean metadata) throws IOException {
    requireOpen();
    // An fsync covers the file, so also what the direct descriptor wrote.
    syncs.sync(() -> transfers.force(buffered, metadata));
  }

  @Override
  public boolean isBlockDevice() {
    return lease.isBlockDevice();
  }

  @Override
  public void claim(long size) throws IOException {
    long present = size();
    if (isBlockDevice()) {
      if (present < size) {
        throw new DeviceTooSmallException(
            path + " holds " + present + " bytes, and " + size + " are needed");
      }
      return;
    }
    if (size > present) {
      long free = Files.getFileStore(path).getUsableSpace();
      if (size - present > free) {
        throw new DeviceTooSmallException(
            path + " needs " + (size - present) + " more bytes, and only " + free + " are free");
      }
    }
    if (DeviceLease.hasView(path, "posix")) {
      Files.setPosixFilePermissions(path, DeviceLease.PRIVATE);
    }
    if (size > present) {
      transfers.write(buffered, ByteBuffer.allocate(1), size - 1);
    } else if (size < present) {
      buffered.truncate(size);
    }
    if (size != present) {
      force(true);
      forceName();
      chooseBulkDescriptor(); // an empty file gave the probe nothing to read
    }
  }

  /**
   * Java has no fallocate and cannot see holes, so this writes zeros over each run of sectors that
   * reads as zeros.
   */
  @Override
  public void reserve() throws IOException {
    if (isBlockDevice()) {
      return;
    }
    ByteBuffer chunk = AlignedBuffers.allocate(RESERVE_CHUNK_BYTES);
    ByteBuffer zeros = AlignedBuffers.allocate(RESERVE_CHUNK_BYTES);
    for (long position = 0; read(chunk.clear(), position) > 0; position += chunk.capacity()) {
      int end = chunk.position();
      int from = 0;
      while (from < end) {
        int firstData = chunk.limit(end).position(from).mismatch(zeros.clear().limit(end - from));
        int length = firstData < 0 ? end - from : firstData & -SECTOR_BYTES;
        Descriptor descriptor = (from | length) % ALIGNMENT == 0 ? bulk : buffered;
        transfers.write(descriptor, zeros.limit(length), position + from);
        from += length + SECTOR_BYTES;
      }
    }
    force(true);
  }

  @Override
  public boolean isLinked() throws IOException {
    requireOpen();
    return lease.isLinked();
  }

  /** What is forced to a new file is of no use after a power cut unless its name is there too. */
  private void forceName() throws IOException {
    Path folder = path.toRealPath().getParent();
    if (folder != null && DeviceLease.hasView(path, "unix") && Files.isReadable(folder)) {
      try (Descriptor descriptor = Descriptor.open(folder, Set.of(READ))) {
        transfers.force(descriptor, true);
      }
    }
  }

  @Override
  public void close() throws IOException {
    try (transfers) {
      lease.close();
    }
  }

  private void requireOpen() throws ClosedChannelException {
    if (lease.isClosed()) {
      throw new ClosedChannelException();
    }
  }
}
