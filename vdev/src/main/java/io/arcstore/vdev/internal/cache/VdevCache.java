package io.arcstore.vdev.internal.cache;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.IoClass;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Enlarges a small read to the aligned line around it, and keeps the line on the heap for its
 * neighbours: on a hard disk the extra bytes cost far less than another seek. While it is off, a
 * read or write pays for one volatile load.
 *
 * <p>Lines belong to an open file and go at its last close, so they never meet a change by another
 * program or a reused file id. A change drops lines after it is made, and a line whose load
 * overlapped that moment is not kept. A failed sync turns the cache off for good: the page cache
 * can then show bytes that the disk lacks, also to a later open, and nothing tells when those pages
 * go.
 */
public final class VdevCache extends ForwardingOrigin {
  private final LongAdder hits = new LongAdder();
  private final LongAdder misses = new LongAdder();
  private volatile @Nullable Lines lines;
  private volatile long largestRead;

  @GuardedBy("this")
  private boolean syncHasFailed;

  public VdevCache(Origin origin, LiveSettings settings) {
    super(origin);
    settings.onChange(this::configure);
    configure(settings.current());
  }

  /** Gives the statistics by name. */
  public void report(ObjLongConsumer<String> sink) {
    Lines current = lines;
    sink.accept("vdev_cache_hits", hits.sum());
    sink.accept("vdev_cache_misses", misses.sum());
    sink.accept("vdev_cache_size", current == null ? 0 : current.bytes());
  }

  @Override
  protected ForwardingOriginFile wrap(OriginFile file) {
    return new FileWithLines(file);
  }

  private synchronized void configure(Settings settings) {
    long asked = settings.get(Tunables.ZFS_VDEV_CACHE_SIZE);
    long size = Math.min(asked, Runtime.getRuntime().maxMemory() / 4); // the heap is the host's
    int shift = settings.get(Tunables.ZFS_VDEV_CACHE_BSHIFT).intValue();
    largestRead = settings.get(Tunables.ZFS_VDEV_CACHE_MAX);
    Lines current = lines;
    if (size < 1L << shift || syncHasFailed) {
      lines = null;
    } else if (current == null || current.capacity != size || current.shift != shift) {
      lines = new Lines(size, shift);
      if (size < asked) {
        System.getLogger("io.arcstore")
            .log(Level.WARNING, "zfs_vdev_cache_size is held to {0}, a quarter of the heap", size);
      }
    }
  }

  /** Turns the cache off if a sync of this file has failed, and returns whether one has. */
  private boolean turnOffIfSyncFailed(OriginFile file) {
    if (file.syncFailures() == 0) {
      return false;
    }
    synchronized (this) {
      if (lines != null) {
        System.getLogger("io.arcstore")
            .log(Level.WARNING, "the vdev cache is off until the pool reopens, as an fsync failed");
      }
      syncHasFailed = true;
      lines = null;
    }
    return true;
  }

  private final class FileWithLines extends ForwardingOriginFile {
    /** Counts changes made while the cache is on. Written under this object's monitor. */
    private volatile long version;

    private final OriginFile file;

    FileWithLines(OriginFile file) {
      super(file);
      this.file = file;
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      return read(target, position, IoClass.DEMAND);
    }

    @Override
    public int read(ByteBuffer target, long position, IoClass ioClass) throws IOException {
      Lines current = lines;
      int length = target.remaining();
      if (current == null
          || length == 0
          || length > largestRead
          || position < 0
          || position >> current.shift != (position + length - 1) >> current.shift
          || turnOffIfSyncFailed(file)) {
        return file.read(target, position, ioClass);
      }
      long index = position >> current.shift;
      byte[] line = current.get(this, index);
      if (line != null) {
        hits.increment();
      } else {
        misses.increment();
        line = load(current, index, ioClass);
      }
      int offset = (int) (position - (index << current.shift));
      int count = Math.max(0, Math.min(length, line.length - offset));
      target.put(line, Math.min(offset, line.length), count);
      return count;
    }

    private byte[] load(Lines current, long index, IoClass ioClass) throws IOException {
      long before = version;
      byte[] line = new byte[1 << current.shift];
      int read = file.read(ByteBuffer.wrap(line), index << current.shift, ioClass);
      line = read == line.length ? line : Arrays.copyOf(line, read);
      synchronized (this) {
        if (read > 0 && version == before) {
          current.put(this, index, line);
        }
      }
      return line;
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      write(source, position, IoClass.DEMAND);
    }

    @Override
    public void write(ByteBuffer source, long position, IoClass ioClass) throws IOException {
      long end = position + source.remaining();
      try {
        file.write(source, position, ioClass);
      } finally {
        Lines current = lines;
        if (current != null) {
          synchronized (this) {
            version++;
            current.drop(this, position, end);
          }
        }
      }
    }

    @Override
    public void truncate(long size) throws IOException {
      try {
        super.truncate(size);
      } finally {
        dropAll();
      }
    }

    @Override
    protected void lastClose() {
      turnOffIfSyncFailed(file);
      dropAll();
    }

    @Override
    protected void openedAgain() {
      dropAll();
    }

    private synchronized void dropAll() {
      version++;
      Lines current = lines;
      if (current != null) {
        current.dropAll(this);
      }
    }
  }
}
