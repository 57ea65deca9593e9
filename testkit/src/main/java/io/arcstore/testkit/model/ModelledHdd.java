package io.arcstore.testkit.model;

import static io.arcstore.vdev.internal.Vdev.ALIGNMENT;

import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * Slows an origin down to a hard disk's pace; devices keep their own. Each file lies in one piece.
 * Every read goes to the platter, as a direct read does. A write goes to the page cache, and is
 * paid for by the next force, or by the writer who finds too much dirty. The real operation runs
 * within the modelled time, not on top of it.
 */
public final class ModelledHdd extends ForwardingStorage {
  private static final long MOST_DIRTY_BYTES = 64 << 20;
  private static final int ZONE_BITS = 8;
  private static final long JOURNAL_ADDRESS = Spindle.CAPACITY / 2;

  private final Scheduler scheduler;
  private final Spindle spindle;
  private final Map<FileId, DirtyRanges> dirty = new LinkedHashMap<>();
  private long dirtyBytes;

  private ModelledHdd(Storage storage, Scheduler scheduler) {
    super(storage);
    this.scheduler = scheduler;
    spindle = new Spindle(scheduler.nanoTime());
  }

  /** Returns {@code storage} with one modelled disk under all its origins. */
  public static Storage under(Storage storage, Scheduler scheduler) {
    return new ModelledHdd(storage, scheduler);
  }

  @Override
  public Origin openOrigin(Path root) throws IOException {
    return new ForwardingOrigin(super.openOrigin(root)) {
      @Override
      protected ForwardingOriginFile wrap(OriginFile file) {
        return new SlowFile(file);
      }

      @Override
      public void forceDirectory(String name) throws IOException {
        long done = spindle.access(scheduler.nanoTime(), JOURNAL_ADDRESS, ALIGNMENT);
        super.forceDirectory(name);
        waitUntil(done);
      }
    };
  }

  /** Returns the time until which the writer is held up. */
  private synchronized long dirtied(FileId file, long start, long end, long now) {
    dirtyBytes += dirty.computeIfAbsent(file, unused -> new DirtyRanges()).add(start, end);
    long done = now;
    for (Iterator<DirtyRanges> oldest = dirty.values().iterator();
        dirtyBytes > MOST_DIRTY_BYTES; ) {
      DirtyRanges ranges = oldest.next();
      oldest.remove();
      dirtyBytes -= ranges.bytes();
      done = ranges.writeTo(spindle, now);
    }
    return done;
  }

  private synchronized long flush(FileId file, boolean metadata, long now) {
    DirtyRanges ranges = dirty.remove(file);
    if (ranges == null) {
      return now;
    }
    dirtyBytes -= ranges.bytes();
    long done = ranges.writeTo(spindle, now);
    return metadata ? spindle.access(now, JOURNAL_ADDRESS, ALIGNMENT) : done;
  }

  private void waitUntil(long time) {
    long left = time - scheduler.nanoTime();
    if (left > 0) {
      scheduler.sleepUninterruptibly(left);
    }
  }

  private final class SlowFile extends ForwardingOriginFile {
    private final long base;

    SlowFile(OriginFile file) {
      super(file);
      long zone = (file.id().inode() * 0x9E3779B97F4A7C15L) >>> (Long.SIZE - ZONE_BITS);
      base = zone * (Spindle.CAPACITY >> ZONE_BITS);
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      long arrival = scheduler.nanoTime();
      int read = super.read(target, position);
      if (read > 0) {
        long start = startOf(position);
        waitUntil(spindle.read(arrival, start, endOf(position + read) - start));
      }
      return read;
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      long arrival = scheduler.nanoTime();
      int bytes = source.remaining();
      super.write(source, position);
      if (bytes > 0) {
        waitUntil(dirtied(id(), startOf(position), endOf(position + bytes), arrival));
      }
    }

    @Override
    public void force(boolean metadata) throws IOException {
      long done = flush(id(), metadata, scheduler.nanoTime());
      super.force(metadata);
      waitUntil(done);
    }

    private long startOf(long position) {
      return base + (position & -ALIGNMENT);
    }

    private long endOf(long position) {
      return startOf(position + ALIGNMENT - 1);
    }
  }
}
