package io.arcstore.internal.file;

import io.arcstore.PoolFile;
import io.arcstore.PoolFile.Migration;
import io.arcstore.arc.EditedBlock;
import io.arcstore.arc.PinnedBlock;
import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.pin.Edit;
import io.arcstore.arc.internal.pin.Pin;
import io.arcstore.l2arc.internal.L2File;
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
import org.jspecify.annotations.Nullable;

/** One open of a {@link CachedFile}: its rights and its locks, and the first step of every hit. */
final class FileHandle implements PoolFile {
  private final FileTable table;
  private final Context context;
  private final Arc arc;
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

  FileHandle(FileTable table, Context context, CachedFile file, Access access) {
    this.table = table;
    this.context = context;
    this.arc = context.arc();
    this.file = file;
    this.access = access;
    hits = file.hits;
    firstKey = file.l2.key(0);
    recordShift = file.recordShift;
    plain = access.read() && context.trace() == null;
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    int index = target.position();
    int length = target.limit() - index;
    long block = position >>> recordShift;
    int offset = (int) (position - (block << recordShift));
    int result = Arc.MISS;
    // The file's size needs no look: a block in RAM ends where the file does.
    if (plain
        && length > 0
        && length <= (1 << recordShift) - offset
        && block <= L2File.MAX_BLOCK
        && !target.isReadOnly()) {
      try {
        result = arc.tryReadUnlessSampled(firstKey + block, offset, target, index, length, hits);
      } catch (IllegalStateException e) {
        throw closedMeanwhile(e);
      }
      if (result >= Arc.HIT) {
        target.position(index + length);
        if (result == Arc.FIRST_USE) {
          table.prefetcher.noticed(file, position, length, false, false);
        }
        return length;
      }
    }
    boolean timed = result == Arc.SAMPLED || Meters.isSampled();
    return read(target, position, false, timed);
  }

  @Override
  public int readMetadata(ByteBuffer target, long position) throws IOException {
    return read(target, position, true, false);
  }

  private int read(ByteBuffer target, long position, boolean metadata, boolean timed)
      throws IOException {
    checkRead(target, position);
    boolean hadRoom = target.hasRemaining();
    int count;
    try {
      count =
          timed
              ? table.reads.readTimed(file, target, position)
              : table.reads.read(file, target, position, metadata);
    } catch (IllegalStateException e) {
      throw closedMeanwhile(e);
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
    if (!table.readers.offer(job)) {
      job.run();
    }
    return result;
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    requireNonNegative(position, "position");
    put(source, position);
  }

  @Override
  public long append(ByteBuffer source) throws IOException {
    return put(source, Writes.AT_END);
  }

  private long put(ByteBuffer source, long position) throws IOException {
    Objects.requireNonNull(source, "source");
    requireOpen();
    requireWritable();
    try {
      long end = table.writes.write(file, source, position);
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
      trace(position, position < file.size ? 1 : 0);
    }
    try {
      long key = firstKey + (position >>> recordShift);
      Pin pin = position < file.size ? arc.tryPin(key, hits) : null;
      if (pin == null) {
        return table.reads.pinMissing(file, position);
      }
      if (pin.isFirstUse()) {
        table.prefetcher.noticed(file, position, 1, false, false);
      }
      return pin;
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
      context.l2arc().invalidate(file.l2, block, block);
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
    table.prefetcher.request(file, position, length);
  }

  @Override
  public long warm(long position, long length) throws IOException {
    checkRange(position, length);
    requireReadable();
    long end = position + Math.min(length, Long.MAX_VALUE - position);
    return length == 0 ? 0 : table.fetcher.warm(file, position, end);
  }

  @Override
  public void migrate(Migration migration, long position, long length) throws IOException {
    Objects.requireNonNull(migration, "migration");
    checkRange(position, length);
    context.migrator().migrate(migration, file.openOrigin(), position, length);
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
    table.writes.truncate(file, size);
  }

  @Override
  public void force(boolean metadata) throws IOException {
    requireOpen();
    file.openOrigin().force(metadata);
    file.provenance.throwUnreportedFailure();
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
    table.close(this);
  }

  @Override
  public String toString() {
    return "PoolFile[" + file.name + "]";
  }

  /** Refuses all further use. Under the pool's names lock. */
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
    TraceRecorder trace = context.trace();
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
