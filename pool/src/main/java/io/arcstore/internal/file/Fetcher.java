package io.arcstore.internal.file;

import io.arcstore.Statistics.Source;
import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.access.LoadClaim;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.l2arc.internal.Warming;
import io.arcstore.tunables.internal.Tunables;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Brings blocks up from a disk: a run of them at a time, from the L2ARC or the origin. */
final class Fetcher {
  /** The largest single read. */
  static final int RUN_BYTES = Arc.MAX_BLOCK;

  private final Context context;

  Fetcher(Context context) {
    this.context = context;
  }

  /**
   * Loads the missing blocks from {@code block} on, as far as one read goes, into the ARC.
   *
   * @return their bytes, to be given back to the buffers; or null if the first is no longer
   *     missing, is claimed, or changed meanwhile
   */
  @Nullable ByteBuffer fetch(CachedFile file, long block, long wanted, int flags)
      throws IOException {
    try (LoadClaim load =
        context.arc().tryLoad(file.l2.key(block), runLength(file, block, wanted))) {
      long position = file.startOf(block);
      int blocks = load == null ? 0 : load.leadingMissing();
      long length = Math.min(file.startOf(blocks), file.size - position);
      if (load == null || length <= 0) {
        return null;
      }
      ByteBuffer data = context.buffers().take((int) length);
      boolean kept = false;
      try {
        kept = fill(file, block, load, data, flags);
        return kept ? data : null;
      } finally {
        if (!kept) {
          context.buffers().give(data);
        }
      }
    }
  }

  /** Copies a range from the origin to the L2ARC, and returns the bytes that this added there. */
  long warm(CachedFile file, long position, long end) throws IOException {
    boolean metadata = BlockFlags.has(file.flags(false), BlockFlags.METADATA);
    try (Warming warming = context.l2arc().beginWarming()) {
      long block = file.blockOf(position);
      while (block >= 0 && file.l2.allows(metadata)) {
        file.writer.lock();
        try {
          block = warmRun(file, block, end, warming, metadata);
        } finally {
          file.writer.unlock();
        }
      }
      return warming.addedBytes();
    }
  }

  /** Returns the block to go on from, or -1 to stop. */
  private long warmRun(CachedFile file, long block, long end, Warming warming, boolean metadata)
      throws IOException {
    long position = file.startOf(block);
    long left = Math.min(end, file.size()) - position;
    if (left <= 0) {
      return -1;
    }
    int wanted = (int) file.blockOf(Math.min(left, RUN_BYTES) - 1) + 1;
    int blocks = context.l2arc().countMissing(file.l2, block, wanted);
    if (blocks == 0) {
      return block + 1;
    }
    ByteBuffer data =
        context.buffers().take((int) Math.min(file.startOf(blocks), file.size - position));
    try {
      if (!readOrigin(file, position, data)) {
        throw shortenedByOthers(file);
      }
      return warming.add(file.l2, block, data, metadata) ? block + blocks : -1;
    } finally {
      context.buffers().give(data);
    }
  }

  private int runLength(CachedFile file, long block, long wanted) {
    if (wanted == 1) {
      return 1;
    }
    long cap = context.settings().current().get(Tunables.ZFETCH_BLOCK_CAP);
    int blocks = (int) Math.min(wanted, Math.min(cap, file.blockOf(RUN_BYTES)));
    int missing = context.l2arc().countMissing(file.l2, block, blocks);
    return missing > 0
        ? missing
        : Math.max(1, context.l2arc().countAdjacent(file.l2, block, blocks));
  }

  private boolean fill(CachedFile file, long block, LoadClaim load, ByteBuffer data, int flags)
      throws IOException {
    long start = context.scheduler().nanoTime();
    boolean fromL2 = context.l2arc().read(file.l2, block, data);
    if (!fromL2 && !readOrigin(file, file.startOf(block), data)) {
      if (load.isOvertaken()) {
        return false;
      }
      throw shortenedByOthers(file);
    }
    if (!load.complete(data, file.recordSize, flags | (fromL2 ? BlockFlags.ON_L2 : 0))) {
      return false;
    }
    context.l2arc().countMisses(fromL2 ? 0 : load.leadingMissing());
    file.misses.add(load.leadingMissing());
    if (!BlockFlags.has(flags, BlockFlags.PREFETCHED)) {
      long nanos = context.scheduler().nanoTime() - start;
      context.meters().missed(fromL2 ? Source.L2ARC : Source.ORIGIN, load.leadingMissing(), nanos);
    }
    return true;
  }

  /** Fills {@code data} and rewinds it, or returns false if the file ends first. */
  private boolean readOrigin(CachedFile file, long position, ByteBuffer data) throws IOException {
    int count = file.openOrigin().read(data, position);
    context.meters().originReads.increment();
    context.meters().originReadBytes.add(count);
    return count == data.rewind().limit();
  }

  private static IOException shortenedByOthers(CachedFile file) {
    return new IOException(file.name + " was shortened by another program while it was open");
  }
}
