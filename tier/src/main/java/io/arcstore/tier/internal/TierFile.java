package io.arcstore.tier.internal;

import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileLock;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** An open file of a {@link Tier}, shared by all who have opened it. */
final class TierFile implements OriginFile {
  final TrackedFile file;

  private final FileId id;
  private final Ledger ledger;
  private final Custody custody;
  private final ReadPath reads;
  private final WritePath writes;
  private final BooleanSupplier tierIsOpen;

  /** Guarded by the ledger's monitor. The file's other users are the tier's own. */
  private int opens;

  TierFile(
      TrackedFile file, Parts parts, ReadPath reads, WritePath writes, BooleanSupplier tierIsOpen) {
    this.file = file;
    this.reads = reads;
    this.writes = writes;
    this.tierIsOpen = tierIsOpen;
    id = file.id();
    ledger = parts.ledger();
    custody = parts.custody();
  }

  void opened() {
    opens++;
  }

  @Override
  public FileId id() {
    return id;
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    requireOpen();
    requireRange(position, 0);
    catchUp();
    return reads.read(file, target, position);
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    requireOpen();
    requireRange(position, source.remaining());
    catchUp();
    writes.write(file, source, position);
  }

  @Override
  public long size() throws IOException {
    requireOpen();
    catchUp();
    synchronized (ledger) {
      requireOpen();
      return file.size;
    }
  }

  @Override
  public void truncate(long size) throws IOException {
    requireOpen();
    requireRange(size, 0);
    catchUp();
    writes.truncate(file, size);
  }

  @Override
  public void force(boolean metadata) throws IOException {
    requireOpen();
    writes.force(file, metadata);
  }

  @Override
  public @Nullable FileStamp stamp() throws IOException {
    requireOpen();
    OriginFile handle = file.origin();
    FileStamp real = handle.stamp();
    return real == null
        ? null
        : custody.disguise(
            file,
            real,
            () -> {
              custody.check(file, true);
              return handle.stamp();
            });
  }

  @Override
  public @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException {
    requireOpen();
    return file.origin().tryLock(position, size, shared);
  }

  @Override
  public void close() throws IOException {
    OriginFile handle;
    synchronized (ledger) {
      if (opens == 0 || !tierIsOpen.getAsBoolean()) {
        return;
      }
      opens--;
      handle = file.origin();
    }
    custody.leave(file, handle);
  }

  void requireOpen() throws ClosedChannelException {
    synchronized (ledger) {
      if (opens == 0 || !tierIsOpen.getAsBoolean()) {
        throw new ClosedChannelException();
      }
    }
  }

  /** Settles what a failed write or truncation left open, before anything rests on the length. */
  private void catchUp() throws IOException {
    if (file.inDoubt) {
      writes.prepare(file);
      file.pen.lock();
      try {
        custody.check(file, true);
        file.inDoubt = false;
      } finally {
        file.pen.unlock();
      }
    }
  }

  private static void requireRange(long position, int length) throws IOException {
    if (position < 0) {
      throw new IllegalArgumentException("Negative position");
    }
    if (length > 0 && position > Long.MAX_VALUE / 2) {
      throw new IOException("File too large");
    }
  }
}
