package io.arcstore.tier.internal;

import io.arcstore.tier.internal.origin.ExternalChangeDetector;
import io.arcstore.tier.internal.origin.OpenFiles;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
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
  private final TierState state;
  private final ExternalChangeDetector detector;
  private final OpenFiles openFiles;
  private final ReadPath reads;
  private final WritePath writes;
  private final BooleanSupplier tierIsOpen;

  TierFile(
      TrackedFile file,
      TierState state,
      ExternalChangeDetector detector,
      OpenFiles openFiles,
      ReadPath reads,
      WritePath writes,
      BooleanSupplier tierIsOpen) {
    this.file = file;
    this.state = state;
    this.detector = detector;
    this.openFiles = openFiles;
    this.reads = reads;
    this.writes = writes;
    this.tierIsOpen = tierIsOpen;
    id = file.id();
  }

  @Override
  public FileId id() {
    return id;
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    begin(position, 0);
    return reads.read(file, target, position);
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    begin(position, source.remaining());
    writes.write(file, source, position);
  }

  @Override
  public long size() throws IOException {
    begin(0, 0);
    return file.size;
  }

  @Override
  public void truncate(long size) throws IOException {
    begin(size, 0);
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
        : detector.reportedStamp(
            file,
            real,
            () -> {
              detector.check(file, true);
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
    synchronized (state) {
      if (file.opens == 0 || !tierIsOpen.getAsBoolean()) {
        return;
      }
      file.opens--;
    }
    openFiles.release(file, file.origin());
  }

  void requireOpen() throws ClosedChannelException {
    if (file.opens == 0 || !tierIsOpen.getAsBoolean()) {
      throw new ClosedChannelException();
    }
  }

  /** Checks a request, and finds out the file's length if a failure has left it unknown. */
  private void begin(long position, int length) throws IOException {
    requireOpen();
    if (position < 0) {
      throw new IllegalArgumentException("Negative position");
    }
    if (length > 0 && position > Long.MAX_VALUE / 2) {
      throw new IOException("File too large");
    }
    if (file.lengthUnknown) {
      writes.prepare(file);
      file.originWriteLock.lock();
      try {
        detector.check(file, true);
        file.lengthUnknown = false;
      } finally {
        file.originWriteLock.unlock();
      }
    }
  }
}
