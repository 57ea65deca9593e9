package io.arcstore.internal.handle;

import io.arcstore.PoolFile;
import io.arcstore.PoolFile.Migration;
import io.arcstore.arc.EditedBlock;
import io.arcstore.arc.PinnedBlock;
import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.pin.Edit;
import io.arcstore.arc.internal.pin.Pin;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.internal.read.CachedReader;
import io.arcstore.internal.read.Prefetcher;
import io.arcstore.internal.stats.Meters;
import io.arcstore.internal.stats.TraceRecorder;
import io.arcstore.internal.sync.Syncer;
import io.arcstore.internal.warm.Filler;
import io.arcstore.internal.write.CachedWriter;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileLock;
import java.nio.channels.NonReadableChannelException;
import java.nio.channels.NonWritableChannelException;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** One open of a {@link CachedFile}: its rights and its locks, and the first step of every hit. */
final class FileHandle implements PoolFile {
  private final Handles handles;
  private final Arc arc;
  private final CachedReader reads;
  private final Prefetcher prefetcher;
  private final CachedWriter writes;
  private final Syncer syncer;
  private final Filler filler;
  private final Migrator migrator;
  private final @Nullable TraceRecorder trace;
  private final Access access;
  private final List<FileLock> locks = new CopyOnWriteArrayList<>();
  final CachedFile file;

  // The file's own, repeated so that a hit follows no pointer to it.
  private final HitCounter hits;
  private final long firstKey;
  private final int recordShift;

  /** Whether a hit may skip the other checks: open, readable and not traced. */
  private volatile boolean plain;

  private volatile boolean open = true;

  /** How many of the file's failed fsyncs this handle has reported, or came too late for. */
  private final AtomicLong failuresSeen;

  FileHandle(
      Handles handles,
      CachedFile file,
      Access access,
      Arc arc,
      CachedReader reads,
      Prefetcher prefetcher,
      CachedWriter writes,
      Syncer syncer,
      Filler filler,
      Migrator migrator,
      @Nullable TraceRecorder trace) {
    this.handles = handles;
    this.arc = arc;
    this.reads = reads;
    this.prefetcher = prefetcher;
    this.writes = writes;
    this.syncer = syncer;
    this.filler = filler;
    this.migrator = migrator;
    this.trace = trace;
    failuresSeen = new AtomicLong(file.syncs.reportedFailures());
    this.file = file;
    this.access = access;
    hits = file.hits;
    firstKey = file.l2.key(0);
    recordShift = file.recordShift;
    plain = access.read() && trace == null;
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    int index = target.position();
    int length = target.limit() - index;
    long block = position >>> recordShift;
    int offset = (int) (position - (block << recordShift));
    int result = Arc.SAMPLED;
    boolean tried = false;
    // The file's size needs no look: a block in RAM ends where the file does.
    if (plain
        && length > 0
        && length <= (1 << recordShift) - offset
        && block <= BlockKeys.MAX_BLOCK
        && !target.isReadOnly()) {
      tried = true;
      try {
        result = arc.tryReadUnlessSampled(firstKey + block, offset, target, index, length, hits);
      } catch (IllegalStateException e) {
        throw closedMeanwhile(e);
      }
      if (result >= Arc.HIT) {
        target.position(index + length);
        if (result == Arc.FIRST_USE) {
          prefetcher.used(file, position, length, false);
        }
        return length;
      }
    }
    boolean timed = tried ? result == Arc.SAMPLED : Meters.isSampled();
    return read(target, position, false, timed, result == Arc.MISS);
  }

  @Override
  public int readMetadata(ByteBuffer target, long position) throws IOException {
    return read(target, position, true, false, false);
  }

  private int read(
      ByteBuffer target, long position, boolean metadata, boolean timed, boolean missed)
      throws IOException {
    checkRead(target, position);
    boolean hadRoom = target.hasRemaining();
    int count;
    try {
      count =
          timed
              ? reads.readTimed(file, target, position)
              : reads.read(file, target, position, metadata, missed);
    } catch (IllegalStateException e) {
      throw closedMeanwhile(e);
    }
    if (target.hasRemaining()) {
      requireOpen(); // a close during the read makes the file look empty
    }
    trace(position, count);
    return count == 0 && hadRoom ? -1 : count;
  }

  @Override
  public CompletableFuture<Integer> readAsync(ByteBuffer target, long position) {
    checkArguments(target, position);
    requireReadable();
    var result = new CompletableFuture<Integer>();
    Runnable job =
        () -> {
          try {
            result.complete(read(target, position));
          } catch (IOException | RuntimeException e) {
            result.completeExceptionally(e);
          }
        };
    handles.runAsync(job);
    return result;
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    requireNonNegative(position, "position");
    put(source, position);
  }

  @Override
  public long append(ByteBuffer source) throws IOException {
    return put(source, CachedWriter.AT_END);
  }

  private long put(ByteBuffer source, long position) throws IOException {
    Objects.requireNonNull(source, "source");
    requireOpen();
    requireWritable();
    try {
      int length = source.remaining();
      long end = writes.write(file, source, position);
      if (trace != null) {
        trace.record(file.number, true, end - length, length);
      }
      if (access.sync()) {
        force(access.syncMetadata());
      }
      return end;
    } finally {
      arc.callbacks().run();
    }
  }

  @Override
  public PinnedBlock pin(long position) throws IOException {
    if (!plain || position < 0) {
      requireNonNegative(position, "position");
      requireOpen();
      requireReadable();
      trace(position, position < file.knownSize() ? 1 : 0);
    }
    try {
      long key = firstKey + (position >>> recordShift);
      Pin pin = position < file.knownSize() ? arc.tryPin(key, hits) : null;
      if (pin == null) {
        return reads.pinMissing(file, position);
      }
      if (pin.isFirstUse()) {
        prefetcher.used(file, position, 1, false);
      }
      return pin;
    } catch (EOFException e) {
      requireOpen();
      throw e;
    } catch (IllegalStateException e) {
      throw closedMeanwhile(e);
    }
  }

  @Override
  public EditedBlock edit(long position) throws IOException {
    requireOpen();
    requireWritable();
    long block = file.blockOf(position);
    try (PinnedBlock current = pin(position)) {
      Pin copy = arc.pinCopy(current.buffer());
      writes.dropCopy(file, block);
      return new Edit(
          copy,
          contents -> put(contents, file.startOf(block)),
          () -> arc.feedScan().giveBack(file.l2.key(block)));
    } finally {
      arc.callbacks().run();
    }
  }

  @Override
  public void prefetch(long position, long length) throws IOException {
    checkRange(position, length);
    requireReadable();
    prefetcher.request(file, position, length);
  }

  @Override
  public long warm(long position, long length) throws IOException {
    checkRange(position, length);
    requireReadable();
    long end = position + Math.min(length, Long.MAX_VALUE - position);
    return length == 0 ? 0 : filler.warm(file, position, end);
  }

  @Override
  public void migrate(Migration migration, long position, long length) throws IOException {
    Objects.requireNonNull(migration, "migration");
    checkRange(position, length);
    migrator.migrate(migration, file.openOrigin(), position, length);
  }

  @Override
  public long size() throws IOException {
    requireOpen();
    return file.size();
  }

  @Override
  public void truncate(long size) throws IOException {
    requireOpen();
    requireNonNegative(size, "size");
    requireWritable();
    writes.truncate(file, size);
  }

  @Override
  public void force(boolean metadata) throws IOException {
    requireOpen();
    try {
      syncer.force(file, file.openOrigin(), metadata);
    } catch (IOException e) {
      failuresSeen.accumulateAndGet(file.syncs.report(), Math::max);
      throw e;
    }
    // As on plain files, each handle hears once of a failure that another's fsync has had.
    if (failuresSeen.get() != file.syncs.failures()) {
      failuresSeen.accumulateAndGet(file.syncs.report(), Math::max);
      IOException cause = file.syncs.lastFailure();
      throw new IOException(
          file.name()
              + " could not be written back, and may have lost writes"
              + (cause == null ? "" : ": " + cause),
          cause);
    }
  }

  @Override
  public @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException {
    requireOpen();
    if (shared) {
      requireReadable();
    } else {
      requireWritable();
    }
    FileLock lock = file.openOrigin().tryLock(position, size, shared);
    if (lock != null) {
      locks.removeIf(held -> !held.isValid());
      locks.add(lock);
      if (!open) {
        releaseLocks();
        throw new ClosedChannelException();
      }
    }
    return lock;
  }

  @Override
  public int recordSize() {
    return file.recordSize;
  }

  @Override
  public boolean isOpen() {
    return open;
  }

  @Override
  public void close() throws IOException {
    handles.close(this);
  }

  @Override
  public String toString() {
    return "PoolFile[" + file.name() + "]";
  }

  /** Refuses all further use. */
  void shut() {
    plain = false;
    open = false;
  }

  void releaseLocks() throws IOException {
    for (FileLock lock : List.copyOf(locks)) {
      if (locks.remove(lock) && lock.isValid()) {
        lock.release();
      }
    }
  }

  private void trace(long position, int length) {

    if (trace != null) {
      trace.record(file.number, false, position, length);
    }
  }

  /** The ARC refuses a read that the pool's close has overtaken. */
  private IOException closedMeanwhile(IllegalStateException refusal) {
    if (open) {
      throw refusal;
    }
    var closed = new ClosedChannelException();
    closed.initCause(refusal);
    return closed;
  }

  private void checkRead(ByteBuffer target, long position) throws IOException {
    checkArguments(target, position);
    requireOpen();
    requireReadable();
  }

  private static void checkArguments(ByteBuffer target, long position) {
    requireNonNegative(position, "position");
    if (target.isReadOnly()) {
      throw new IllegalArgumentException("Read-only buffer");
    }
  }

  private void checkRange(long position, long length) throws IOException {
    requireNonNegative(position, "position");
    requireNonNegative(length, "length");
    requireOpen();
  }

  private static void requireNonNegative(long value, String what) {
    if (value < 0) {
      throw new IllegalArgumentException("Negative " + what + ": " + value);
    }
  }

  private void requireOpen() throws ClosedChannelException {
    if (!open) {
      throw new ClosedChannelException();
    }
  }

  private void requireReadable() {
    if (!access.read()) {
      throw new NonReadableChannelException();
    }
  }

  private void requireWritable() {
    if (!access.write()) {
      throw new NonWritableChannelException();
    }
  }
}
