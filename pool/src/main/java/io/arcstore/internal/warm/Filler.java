package io.arcstore.internal.warm;

import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.l2arc.internal.L2Arc;
import io.arcstore.l2arc.internal.catalog.BlockRanges.Range;
import io.arcstore.l2arc.internal.device.CacheVdev;
import io.arcstore.l2arc.internal.device.L2Counters;
import io.arcstore.l2arc.internal.feed.Fill;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.IoClass;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.LongSupplier;
import java.util.function.Predicate;

/**
 * Copies blocks from the origin straight to the L2ARC, by large reads. It does so when asked, and
 * unasked while all the files in use would fit the devices' free room: around each miss, and from
 * start to end in the background.
 */
public final class Filler {
  /** Adds 3.5 ms to a hard disk's 8, and fills 32 times as fast as single blocks of 16K. */
  private static final int AROUND_MISS_BYTES = 512 << 10;

  /** How long a miss waits for other writers of the devices. */
  private static final long MISS_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

  /** Others write a batch at a time, and each of their calls has its own time limit. */
  private static final long WAIT_NANOS = TimeUnit.MINUTES.toNanos(10);

  private final L2Arc l2arc;
  private final OriginReader origin;
  private final AlignedBuffers buffers;
  private final LiveSettings settings;
  private final LongSupplier allFilesBytes;
  private final Scheduler clock;
  private final AtomicInteger missesFilling = new AtomicInteger();

  /** The end of the latest miss that filled, plus the time that it took. */
  private volatile long missesBusyUntil;

  public Filler(
      L2Arc l2arc,
      OriginReader origin,
      AlignedBuffers buffers,
      LiveSettings settings,
      LongSupplier allFilesBytes,
      Scheduler clock) {
    this.l2arc = l2arc;
    this.origin = origin;
    this.buffers = buffers;
    this.settings = settings;
    this.allFilesBytes = allFilesBytes;
    this.clock = clock;
    missesBusyUntil = clock.nanoTime();
  }

  /** Returns whether a file is to be filled in unasked. */
  public boolean isWanted(CachedFile file) {
    Settings now = settings.current();
    int flags = file.flags(false);
    return l2arc.devices().haveRoomFor(allFilesBytes.getAsLong())
        && now.get(Tunables.L2ARC_FILL)
        && now.get(Tunables.L2ARC_MFUONLY) == 0
        && !BlockFlags.has(flags, BlockFlags.UNCACHED)
        && file.l2.allows(BlockFlags.has(flags, BlockFlags.METADATA));
  }

  /**
   * Reads {@code data} as {@link OriginReader#read} does, in one read with its surroundings, which
   * go to a device. Returns false, having read nothing, if there are none to be had.
   */
  public boolean tryReadAround(
      CachedFile file, long block, int blocks, ByteBuffer data, IoClass ioClass)
      throws IOException {
    long chunk = Math.max(1, file.blockOf(AROUND_MISS_BYTES));
    long from = block - block % chunk;
    long to =
        Math.min(
            L2Layout.roundUp(block + blocks, (int) chunk), file.blockOf(file.knownSize() - 1) + 1);
    if (file.knownSize() <= 0 || to - from <= blocks) {
      return false;
    }
    try (Fill fill = l2arc.beginFill(file.l2, from, (int) (to - from))) {
      Range range = fill.range();
      if (range == null || file.syncs.isLost(from, to - 1)) {
        return false;
      }
      long first = Math.min(block, range.first());
      long last = Math.max(block + blocks - 1, range.last());
      ByteBuffer around = buffers.take((int) file.startOf(last - first + 1));
      long start = clock.nanoTime();
      missesFilling.incrementAndGet();
      try {
        read(file, first, last, around, ioClass);
        int at = Math.min(around.limit(), (int) file.startOf(block - first));
        data.put(around.slice(at, Math.min(data.limit(), around.limit() - at))).flip();
        write(file, fill, first, around, Fill.withRoomFor(around.limit()), MISS_WAIT_NANOS, true);
        return true;
      } finally {
        long end = clock.nanoTime();
        missesBusyUntil = end + (end - start);
        missesFilling.decrementAndGet();
        buffers.give(around);
      }
    }
  }

  /**
   * Returns whether misses are filling for at least half of the time. They add no seek to do so,
   * whereas each turn of the background fill would add two, and hold up a reader.
   */
  boolean areMissesFilling() {
    return missesFilling.get() > 0 || clock.nanoTime() - missesBusyUntil < 0;
  }

  /**
   * Fills in the blocks from {@code block} on that fit {@code buffer}. Returns false at the end.
   */
  boolean fill(CachedFile file, long block, ByteBuffer buffer) throws IOException {
    Predicate<CacheVdev> hasRoom = Fill.withRoomFor(Math.min(buffer.limit(), Arc.MAX_BLOCK));
    return copy(file, block, Long.MAX_VALUE, buffer, hasRoom, IoClass.BACKGROUND) >= 0;
  }

  /**
   * Copies a range to the L2ARC, displacing what it must, and returns the bytes that this added.
   */
  public long warm(CachedFile file, long position, long end) throws IOException {
    // A lap after where each device's hand stood at first, warming would overwrite its own work.
    Map<CacheVdev, Long> starts = new HashMap<>();
    Predicate<CacheVdev> withinLap =
        device -> {
          long written =
              device.rotor.hand() - starts.computeIfAbsent(device, unused -> device.rotor.hand());
          return written == 0 || written + Arc.MAX_BLOCK <= device.layout.capacity();
        };
    boolean metadata = BlockFlags.has(file.flags(false), BlockFlags.METADATA);
    long total = 0;
    ByteBuffer buffer = buffers.take(Arc.MAX_BLOCK);
    l2arc.catchUp();
    try {
      long added = l2arc.devices().isAnyOnline() ? 0 : -1;
      for (long block = file.blockOf(position);
          added >= 0 && file.l2.allows(metadata);
          block += file.blockOf(Arc.MAX_BLOCK)) {
        added = copy(file, block, end, buffer.clear(), withinLap, IoClass.READ_AHEAD);
        total += Math.max(0, added);
        added = added > 0 && l2arc.isIndexCapped() ? -1 : added;
      }
      return total;
    } finally {
      buffers.give(buffer);
      l2arc.catchUp();
    }
  }

  /** Returns the bytes that were added, or -1 past {@code end} or if no device can take more. */
  private long copy(
      CachedFile file,
      long block,
      long end,
      ByteBuffer buffer,
      Predicate<CacheVdev> suits,
      IoClass ioClass)
      throws IOException {
    long bytes = Math.min(buffer.limit(), Math.min(end, file.size()) - file.startOf(block));
    if (bytes <= 0) {
      return -1;
    }
    int blocks = (int) file.blockOf(bytes - 1) + 1;
    if (l2arc.hasUnverified(file.l2, block, blocks)) {
      read(file, block, block + blocks - 1, buffer, ioClass); // drops those that are outdated
    }
    try (Fill fill = l2arc.beginFill(file.l2, block, blocks)) {
      Range range = fill.range();
      if (range == null || file.syncs.isLost(range.first(), range.last())) {
        return 0;
      }
      read(file, range.first(), range.last(), buffer, ioClass);
      return write(
          file, fill, range.first(), buffer, suits, WAIT_NANOS, ioClass == IoClass.BACKGROUND);
    }
  }

  /** Should the size change meanwhile, that write or truncation cancels the blocks at the end. */
  private void read(CachedFile file, long first, long last, ByteBuffer buffer, IoClass ioClass)
      throws IOException {
    buffer.clear().limit((int) file.startOf(last - first + 1));
    origin.read(file, first, (int) (last - first + 1), buffer, ioClass);
  }

  /** Writes a batch at a time, so that others get their turns at the devices. */
  private long write(
      CachedFile file,
      Fill fill,
      long first,
      ByteBuffer data,
      Predicate<CacheVdev> suits,
      long waitNanos,
      boolean unasked) {
    int flags = file.flags(false) & BlockFlags.METADATA;
    long total = 0;
    for (int end = 0; end < data.limit(); ) {
      end = Math.min(data.limit(), end + Arc.MAX_BLOCK);
      long added = fill.write(first, data.slice(0, end), flags, suits, waitNanos);
      if (added < 0) {
        return -1;
      }
      l2arc.count(L2Counters.Name.FILL_BYTES, unasked ? added : 0);
      total += added;
    }
    return total;
  }
}
