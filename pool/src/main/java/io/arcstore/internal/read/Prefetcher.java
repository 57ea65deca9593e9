package io.arcstore.internal.read;

import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.ArcStatus;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.internal.file.Streams;
import io.arcstore.internal.stats.Meters;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Reads ahead on a few threads. What their queue has no room for is not read ahead. */
public final class Prefetcher implements AutoCloseable {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final int THREADS = 4;
  private static final int QUEUE = 256;

  private final Arc arc;
  private final BlockLoader loader;
  private final LiveSettings live;
  private final Scheduler scheduler;
  private final Meters meters;
  private final Scheduler.Workers workers;
  private volatile boolean closed;

  public Prefetcher(
      Arc arc, BlockLoader loader, LiveSettings settings, Scheduler scheduler, Meters meters) {
    this.arc = arc;
    this.loader = loader;
    this.live = settings;
    this.scheduler = scheduler;
    this.meters = meters;
    workers = scheduler.workers("prefetch", THREADS, QUEUE);
  }

  /** Takes in a read that was the first use of blocks that were read ahead. */
  public void used(CachedFile file, long position, int length, boolean metadata) {
    start(file, predict(file, position, length, false, metadata), metadata);
  }

  /** Takes in a read that is about to miss, and returns what to read ahead of it. */
  Streams.@Nullable Window missing(CachedFile file, long position, int length, boolean metadata) {
    return predict(file, position, length, true, metadata);
  }

  /** Starts on the background part of a window. */
  void start(CachedFile file, Streams.@Nullable Window window, boolean metadata) {
    if (window != null) {
      start(file, window.first(), window.end(), file.flags(metadata));
    }
  }

  private Streams.@Nullable Window predict(
      CachedFile file, long position, int length, boolean late, boolean metadata) {
    Settings settings = live.current();
    long largest = settings.get(Tunables.ZFETCH_ARRAY_RD_SZ);
    ArcStatus status = arc.status();
    int flags = file.flags(metadata);
    if (settings.get(Tunables.ZFS_PREFETCH_DISABLE)
        || (largest > 0 && length > largest)
        || BlockFlags.has(flags, BlockFlags.UNCACHED)) {
      return null;
    }
    return file.streams.read(
        file.blockOf(position),
        file.blockOf(position + length - 1) + 1,
        late,
        scheduler.nanoTime(),
        Streams.Rules.of(settings, status.capacity(), file.recordShift),
        meters);
  }

  /** Starts on a range that the user asked for. */
  public void request(CachedFile file, long position, long length) {
    long bytes = Math.min(length, live.current().get(Tunables.DMU_PREFETCH_MAX));
    int flags = file.flags(false);
    if (bytes > 0 && position < file.knownSize() && !BlockFlags.has(flags, BlockFlags.UNCACHED)) {
      start(file, file.blockOf(position), file.blockOf(position + bytes - 1) + 1, flags);
    }
  }

  @Override
  public void close() {
    closed = true;
    workers.close();
  }

  private void start(CachedFile file, long first, long wantedEnd, int flags) {
    long end =
        Math.min(wantedEnd, file.blockOf(Math.max(0, file.knownSize()) + file.recordSize - 1));
    long run = file.blockOf(BlockLoader.RUN_BYTES);
    long share = run * (1 + (end - first) / run / (QUEUE / 2));
    for (long block = first; block < end; block += share) {
      long from = block;
      long to = Math.min(end, block + share);
      if (!workers.offer(() -> load(file, from, to, flags))) {
        return;
      }
    }
  }

  private void load(CachedFile file, long first, long end, int flags) {
    meters.prefetchesActive.increment();
    try {
      for (long block = first; block < end && !closed && file.isOpen(); ) {
        ByteBuffer data =
            loader.load(new BlockLoader.Request(file, block, 0, end - block, flags, false));
        block += data == null ? 1 : file.blockOf(data.limit() - 1L) + 1;
        if (data != null) {
          loader.giveBack(data);
        }
        arc.callbacks().run();
      }
    } catch (IOException e) {
      LOG.log(Level.DEBUG, "read-ahead of " + file.name() + " failed; a reader will be told", e);
    } finally {
      meters.prefetchesActive.decrement();
    }
  }
}
