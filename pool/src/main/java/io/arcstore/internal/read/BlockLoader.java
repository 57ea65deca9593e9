package io.arcstore.internal.read;

import io.arcstore.Statistics.Source;
import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.access.LoadClaim;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.internal.stats.Meters;
import io.arcstore.internal.warm.Filler;
import io.arcstore.internal.warm.OriginReader;
import io.arcstore.internal.warm.Warmer;
import io.arcstore.l2arc.internal.L2Arc;
import io.arcstore.l2arc.internal.device.CacheVdev;
import io.arcstore.l2arc.internal.device.L2Counters;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.IoClass;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * Brings blocks up from a disk into the ARC: a run of them at a time, from the L2ARC or the origin.
 */
public final class BlockLoader {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** The largest single read. */
  static final int RUN_BYTES = Arc.MAX_BLOCK;

  /**
   * From this length on, a hard disk spends a good part of a read on the bytes, and not the seek.
   */
  private static final int STREAMED_BYTES = 128 << 10;

  private final Arc arc;
  private final L2Arc l2arc;
  private final OriginReader origin;
  private final Filler filler;
  private final Warmer warmer;
  private final AlignedBuffers buffers;
  private final LiveSettings settings;
  private final Scheduler clock;
  private final Meters meters;

  /**
   * What to load.
   *
   * @param demanded how many blocks from {@code block} on a user waits for
   * @param ahead how many more to read ahead, if the same read can get them
   * @param originOnly whether to leave the cache devices alone, as writers are waiting
   */
  record Request(
      CachedFile file, long block, long demanded, long ahead, int flags, boolean originOnly) {}

  public BlockLoader(
      Arc arc,
      L2Arc l2arc,
      OriginReader origin,
      Filler filler,
      Warmer warmer,
      AlignedBuffers buffers,
      LiveSettings settings,
      Scheduler clock,
      Meters meters) {
    this.arc = arc;
    this.l2arc = l2arc;
    this.origin = origin;
    this.filler = filler;
    this.warmer = warmer;
    this.buffers = buffers;
    this.settings = settings;
    this.clock = clock;
    this.meters = meters;
  }

  /**
   * Loads as much of a request as one read gets.
   *
   * @return those bytes, for {@link #giveBack}; or null if the first block is no longer missing, is
   *     claimed, or changed meanwhile
   */
  @Nullable ByteBuffer load(Request request) throws IOException {
    CachedFile file = request.file;
    try (LoadClaim claim = arc.tryLoad(file.l2.key(request.block), runLength(request))) {
      long left = file.knownSize() - file.startOf(request.block);
      if (claim == null || left <= 0) {
        return null;
      }
      int most = (int) Math.min(claim.blocks(), file.blockOf(left - 1) + 1);
      long start = clock.nanoTime();
      CacheVdev.Run run =
          request.originOnly
              ? null
              : l2arc.find(file.l2, request.block, Math.min(most, claim.leadingMissing()));
      ByteBuffer data =
          run == null
              ? null
              : l2arc.read(run, (int) Math.min(left, file.startOf(run.copies().size())));
      Source source = data == null ? Source.ORIGIN : Source.L2ARC;
      BitSet onL2 = LoadClaim.NONE;
      if (data == null) {
        onL2 = most == 1 ? onL2 : l2arc.findAll(file.l2, request.block, most);
        int blocks = span(claim, most, onL2);
        boolean filling = !request.originOnly && filler.isWanted(file);
        boolean addsCopies = filling || file.l2.hasUnverifiedCopies();
        data =
            readOriginOrLess(request, claim, (int) Math.min(left, file.startOf(blocks)), filling);
        onL2 = addsCopies ? l2arc.findAll(file.l2, request.block, blocks) : onL2;
      }
      if (data == null || !complete(request, claim, data, source, onL2, start)) {
        giveBack(data);
        return null;
      }
      return data;
    }
  }

  void giveBack(@Nullable ByteBuffer data) {
    if (data != null) {
      buffers.give(data);
    }
  }

  private int runLength(Request request) {
    long wanted = request.demanded + request.ahead;
    if (wanted == 1) {
      return 1;
    }
    long cap = settings.current().get(Tunables.ZFETCH_BLOCK_CAP);
    return (int) Math.min(wanted, Math.min(cap, request.file.blockOf(RUN_BYTES)));
  }

  /**
   * Returns how many blocks to read from the origin: up to the last that is not cached. Reading
   * over a cached block costs less than a second seek.
   */
  private static int span(LoadClaim claim, int most, BitSet onL2) {
    int last = most - 1;
    while (last > 0 && (claim.wasResident(last) || onL2.get(last))) {
      last--;
    }
    return last + 1;
  }

  /** A bad sector must fail no read that it would not fail on a plain file. */
  private @Nullable ByteBuffer readOriginOrLess(
      Request request, LoadClaim claim, int length, boolean filling) throws IOException {
    try {
      return readOrigin(request, claim, length, filling);
    } catch (IOException e) {
      int demanded = (int) Math.min(length, request.file.startOf(request.demanded));
      if (demanded == 0 || (demanded == length && !filling)) {
        throw e;
      }
      LOG.log(Level.DEBUG, "an enlarged read of " + request.file.name() + " has failed", e);
      return readOrigin(request, claim, demanded, false);
    }
  }

  private @Nullable ByteBuffer readOrigin(
      Request request, LoadClaim claim, int length, boolean filling) throws IOException {
    CachedFile file = request.file;
    int blocks = (int) file.blockOf(length - 1L) + 1;
    IoClass ioClass = request.demanded > 0 ? IoClass.DEMAND : IoClass.READ_AHEAD;
    ByteBuffer data = buffers.take(length);
    boolean whole = false;
    try {
      if (filling) {
        warmer.fill(file);
      }
      if (request.originOnly) {
        origin.readOnly(file, request.block, data, ioClass);
      } else if (!filling || !filler.tryReadAround(file, request.block, blocks, data, ioClass)) {
        origin.read(file, request.block, blocks, data, ioClass);
      }
      whole = data.limit() == length;
      if (!whole && !claim.isOvertaken()) {
        throw new IOException(file.name() + " was shortened by another program while it was open");
      }
      return whole ? data : null;
    } finally {
      giveBack(whole ? null : data);
    }
  }

  private boolean complete(
      Request request, LoadClaim claim, ByteBuffer data, Source source, BitSet onL2, long start) {
    CachedFile file = request.file;
    int blocks = (int) file.blockOf(data.limit() - 1L) + 1;
    int demanded = (int) Math.min(blocks, request.demanded);
    int flags =
        request.flags
            | (source == Source.L2ARC ? BlockFlags.ON_L2 : 0)
            | (file.startOf(request.demanded + request.ahead) >= STREAMED_BYTES
                ? BlockFlags.STREAMED
                : 0)
            | (file.syncs.isLost(request.block, request.block + blocks - 1)
                ? BlockFlags.UNCACHED
                : 0);
    if (!claim.complete(data, file.recordSize, flags, demanded, onL2)) {
      return false;
    }
    int missed = claim.countMissing(blocks);
    int demandMissed = claim.countMissing(demanded);
    l2arc.count(L2Counters.Name.MISSES, source == Source.ORIGIN ? missed : 0);
    file.misses.add(missed);
    file.hits.add(demanded - demandMissed);
    meters.prefetchesIssued.add(demanded < blocks ? 1 : 0);
    if (demanded > 0) {
      meters.missed(source, demandMissed, clock.nanoTime() - start);
    }
    return true;
  }
}
