package io.arcstore.tier.internal;

import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.origin.OpenFiles;
import io.arcstore.tier.internal.policy.Residents;
import io.arcstore.tier.internal.policy.TierPolicy.Access;
import io.arcstore.tier.internal.policy.TierPolicy.Verdict;
import io.arcstore.tier.internal.state.BlockMap;
import io.arcstore.tier.internal.state.BlockMap.Copy;
import io.arcstore.tier.internal.state.BlockStore;
import io.arcstore.tier.internal.state.BlockStore.Conditions;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Range;
import io.arcstore.vdev.internal.IoClass;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/** Reads through the tier, and promotes on the reader's thread, which has read the bytes anyway. */
final class ReadPath {
  private final TierState state;
  private final BlockStore store;
  private final TierLayout layout;
  private final int blockBytes;

  ReadPath(TierState state, BlockStore store) {
    this.state = state;
    this.store = store;
    layout = state.layout;
    blockBytes = layout.blockBytes();
  }

  int read(TrackedFile file, ByteBuffer target, long position, IoClass ioClass) throws IOException {
    int start = target.position();
    long end;
    synchronized (state) {
      OpenFiles.requireUsable(file);
      if (position >= file.size || !target.hasRemaining()) {
        return 0;
      }
      end = position + Math.min(target.remaining(), file.size - position);
      if (ioClass != IoClass.BACKGROUND) {
        state.request(file, layout.blockOf(position), layout.blockAfter(end));
      }
    }
    for (long from = position, to; from < end; from = to) {
      to = Math.min(end, (layout.blockOf(from) + layout.batchBlocks()) * blockBytes);
      int offset = (int) (from - position);
      readBatch(file, target.slice(start + offset, (int) (to - from)), from, ioClass);
    }
    int read = (int) Math.max(0, Math.min(end, file.size) - position); // if truncated meanwhile
    target.position(start + read);
    return read;
  }

  /** Copies blocks to the tier, until they would push each other out. */
  void promote(TrackedFile file, long first, long end) throws IOException {
    long promoted = 0;
    for (long from = first; promoted < state.fullBlocks(); from += layout.batchBlocks()) {
      long to;
      List<Range> promotions;
      synchronized (state) {
        OpenFiles.requireUsable(file);
        state.journal.check();
        to = Math.min(Math.min(end, layout.blockAfter(file.size)), TrackedFile.BLOCKS);
        to = Math.min(to, from + Math.min(layout.batchBlocks(), state.fullBlocks() - promoted));
        if (from >= to || !state.takesBlocks(file) || file.lostOriginWrites) {
          return;
        }
        BlockMap map = state.map;
        promotions =
            begin(
                file,
                from,
                to,
                block -> map.find(file, block) == Residents.NONE && !file.isMigrating(block));
      }
      if (!promotions.isEmpty()) {
        loadAndPromote(file, from, to, promotions, IoClass.DEMAND);
      }
      promoted += to - from;
    }
    state.journal.check();
  }

  /** Reads whole blocks from wherever they are, with zeros past the end, and tells no policy. */
  void load(TrackedFile file, long first, ByteBuffer blocks, IoClass ioClass) throws IOException {
    @Nullable Copy[] copies = store.fetch(file, first, blocks);
    for (int from = 0, to; from < copies.length; from = to) {
      to = from + 1;
      if (copies[from] == null) {
        while (to < copies.length && copies[to] == null) {
          to++;
        }
        ByteBuffer part = blocks.slice(from * blockBytes, (to - from) * blockBytes);
        readOrigin(file, part, (first + from) * blockBytes, ioClass);
      }
    }
  }

  private void readBatch(TrackedFile file, ByteBuffer target, long position, IoClass ioClass)
      throws IOException {
    long first = layout.blockOf(position);
    long end = layout.blockAfter(position + target.remaining());
    List<Range> promotions;
    boolean originOnly;
    synchronized (state) {
      // Only what a user asks for says what is worth keeping.
      promotions =
          begin(
              file,
              first,
              end,
              block ->
                  ioClass == IoClass.DEMAND
                      && state.access(file, block, Access.READ) == Verdict.MIGRATE);
      originOnly = promotions.isEmpty() && state.map.entriesOf(file, first, end).length == 0;
    }
    if (originOnly) {
      readOrigin(file, target, position, ioClass);
    } else {
      ByteBuffer blocks = loadAndPromote(file, first, end, promotions, ioClass);
      target.put(0, blocks, (int) (position - first * blockBytes), target.remaining());
    }
  }

  private ByteBuffer loadAndPromote(
      TrackedFile file, long first, long end, List<Range> promotions, IoClass ioClass)
      throws IOException {
    try {
      ByteBuffer blocks = ByteBuffer.allocate((int) (end - first) * blockBytes);
      load(file, first, blocks, ioClass);
      for (Range promotion : promotions) {
        int from = (int) (promotion.first - first) * blockBytes;
        int length = (int) (promotion.end - promotion.first) * blockBytes;
        var conditions = new Conditions(false, 0, false, () -> isStillWanted(file, promotion));
        store.store(file, promotion.first, blocks.slice(from, length), conditions);
      }
      return blocks;
    } finally {
      synchronized (state) {
        file.promotions.removeAll(promotions);
      }
    }
  }

  private static boolean isStillWanted(TrackedFile file, Range promotion) {
    return file.promotions.contains(promotion) && !file.isTruncating();
  }

  /** Registers the runs of blocks that {@code wanted} picks, asking it once about each. */
  private static List<Range> begin(TrackedFile file, long first, long end, LongPredicate wanted) {
    var promotions = new ArrayList<Range>(0);
    long runStart = first;
    for (long block = first; block <= end; block++) {
      if (block == end || !wanted.test(block)) {
        if (runStart < block) {
          promotions.add(new Range(runStart, block));
        }
        runStart = block + 1;
      }
    }
    file.promotions.addAll(promotions);
    return promotions;
  }

  private static void readOrigin(
      TrackedFile file, ByteBuffer target, long position, IoClass ioClass) throws IOException {
    file.origin().read(target, position, ioClass);
    target.put(new byte[target.remaining()]);
  }
}
