package io.arcstore.tier.internal;

import io.arcstore.tier.internal.origin.ExternalChangeDetector;
import io.arcstore.tier.internal.origin.OpenFiles;
import io.arcstore.tier.internal.origin.OriginWriter;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.IoClass;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileLock;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** An open file of a {@link Tier}, shared by all who have opened it. */
final class TierFile implements OriginFile {
  private static final Logger LOG = System.getLogger("io.arcstore");

  final TrackedFile file;

  private final FileId id;
  private final TierState state;
  private final ExternalChangeDetector detector;
  private final OpenFiles openFiles;
  private final OriginWriter originWriter;
  private final ReadPath reads;
  private final WritePath writes;
  private final BooleanSupplier tierIsOpen;
  private final long lossesAtOpen;

  TierFile(
      TrackedFile file,
      TierState state,
      ExternalChangeDetector detector,
      OpenFiles openFiles,
      OriginWriter originWriter,
      ReadPath reads,
      WritePath writes,
      BooleanSupplier tierIsOpen) {
    this.file = file;
    this.state = state;
    this.detector = detector;
    this.openFiles = openFiles;
    this.originWriter = originWriter;
    this.reads = reads;
    this.writes = writes;
    this.tierIsOpen = tierIsOpen;
    id = file.id();
    lossesAtOpen = file.writeLosses;
  }

  @Override
  public FileId id() {
    return id;
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    return read(target, position, IoClass.DEMAND);
  }

  @Override
  public int read(ByteBuffer target, long position, IoClass ioClass) throws IOException {
    begin(position, 0);
    return reads.read(file, target, position, ioClass);
  }

  @Override
  public int backgroundReadBytes() {
    OriginFile handle = file.handle;
    return handle == null ? LARGEST_BACKGROUND_READ : handle.backgroundReadBytes();
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    write(source, position, IoClass.DEMAND);
  }

  @Override
  public void write(ByteBuffer source, long position, IoClass ioClass) throws IOException {
    begin(position, source.remaining());
    writes.write(file, source, position, ioClass);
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

  /**
   * Counts the failures, of the origin or of the tier's device, that may have lost a user's writes.
   */
  @Override
  public long syncFailures() {
    return writes.losses(file) - lossesAtOpen;
  }

  @Override
  public long usableSpace() throws IOException {
    requireOpen();
    return file.origin().usableSpace();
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
    boolean last;
    synchronized (state) {
      if (!isOpen()) {
        return;
      }
      last = --file.opens == 0;
      if (last) {
        file.tierFile = null;
      }
    }
    OriginFile handle = file.origin();
    try {
      if (last && file.conflict == null) {
        originWriter.restoreModified(file); // its locks are gone by now
      }
    } catch (IOException e) {
      LOG.log(Level.WARNING, file.name + " keeps the time of its flush", e);
    } finally {
      openFiles.release(file, handle);
    }
  }

  void requireOpen() throws ClosedChannelException {
    if (!isOpen()) {
      throw new ClosedChannelException();
    }
  }

  private boolean isOpen() {
    return equals(file.tierFile) && tierIsOpen.getAsBoolean();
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
      originWriter.recheck(file);
    }
  }
}
