package io.arcstore.arc.internal.budget;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.buffer.StripedReadBuffer;
import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.memory.HashChains;
import io.arcstore.arc.internal.policy.ArcCounter;
import io.arcstore.arc.internal.policy.ArcPolicy;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.tunables.internal.Settings;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;

/**
 * Keeps the total memory, the <i>bill</i>, within the {@link TargetSize}, and finds room for new
 * blocks.
 *
 * <pre>
 * target = overhead + blocks + holes + reserve
 * </pre>
 *
 * The bill is memory that we hold, whether or not it is in use. Overhead is the headers, the index,
 * the arena's tags and what others charge. A sixty-fourth of the target is left as holes, so that
 * one is usually cheap to open. The reserve is what the tables may grow into before the arena has
 * to retreat, which so happens seldom. The caller holds the ARC's lock.
 */
public final class MemoryBudget {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** What one new block may add to the tables, while they grow by a page each. */
  private static final long TABLE_STEP = 4 * 4096;

  /** The most that is evicted or moved in one hold of the lock, other than for a new block. */
  private static final long STEP = 8 << 20;

  private static final int HEADER_STEPS = 1 << 14;

  // Tidying is in no hurry, so it keeps each hold of the lock under a millisecond.
  private static final long TIDY_STEP = 512 << 10;
  private static final int TIDY_HEADER_STEPS = 512;

  private static final long HOLE_FACTOR = 4;
  private static final int OUT_OF_MEMORY_RETRY_MILLIS = 5_000;

  public final TargetSize target;
  private final BlockTable blocks;
  private final Arena arena;
  private final ArcPolicy policy;
  private final StripedReadBuffer buffers;
  private final ArcCounter.Values counters;
  private final long dataLimit;
  private long metadataLimit;
  private long chargedBytes;

  /** Whether the system refused memory lately. The cache then reuses what it holds. */
  private boolean outOfMemory;

  private int refusedAtMillis;

  public MemoryBudget(
      BlockTable blocks,
      ArcPolicy policy,
      StripedReadBuffer buffers,
      ArcCounter.Values counters,
      TargetSize target,
      long dataLimit) {
    this.target = target;
    this.blocks = blocks;
    this.arena = blocks.arena;
    this.policy = policy;
    this.buffers = buffers;
    this.counters = counters;
    this.dataLimit = dataLimit;
  }

  /** Returns the bill. */
  public long size() {
    return overhead() + arena.residentBytes();
  }

  /** Returns the bytes of blocks that fit under the present target. */
  public long capacity() {
    return capacityUnder(target.bytes());
  }

  /**
   * Returns the most that the cache may come to hold: its limit, or less while the host is short.
   */
  public long greatestSize() {
    return target.isShort() ? target.goal() : target.max();
  }

  /** Returns the bytes of blocks that fit under {@link #greatestSize}. */
  public long greatestCapacity() {
    return capacityUnder(greatestSize());
  }

  /** Takes in how much memory the host has to spare. */
  public void observeHost(long available, long nanoTime, Settings settings) {
    if (target.observe(available, size(), nanoTime, settings)) {
      counters.add(ArcCounter.MEMORY_INDIRECT_COUNT, 1);
    }
  }

  private long capacityUnder(long bytes) {
    long held = arena.residentBytes();
    long limit = outOfMemory ? Math.min(dataLimit, held - held / 64) : dataLimit;
    return Math.max(0, Math.min(limit, bytes - overhead() - reserve() - bytes / 64));
  }

  public long metadataLimit() {
    return metadataLimit;
  }

  public void limitMetadata(long bytes) {
    metadataLimit = bytes;
  }

  /**
   * Evicts as needed, and returns a header with {@code length} bytes behind it, or {@link
   * HashChains#NIL} if pins leave no room. Ids of unpinned blocks do not survive this.
   *
   * @param ticket what {@link ArcPolicy#recall} said of the block, or {@link ArcPolicy#NO_TICKET}
   */
  public int allocate(int length, int ticket) {
    int bytes = Arena.footprint(length);
    if (outOfMemory && Math.abs(policy.now() - refusedAtMillis) >= OUT_OF_MEMORY_RETRY_MILLIS) {
      outOfMemory = false;
    }
    growFor(bytes);
    if (bytes > capacity() || !evictDownTo(capacity() - bytes, ticket)) {
      return NIL;
    }
    // Pinned blocks can stop us from returning enough memory to get under the target. A hole in the
    // arena may still be used then, but with a reused header: growing the tables takes more memory.
    blocks.compactHeaders(2 * bytes / Arena.GRANULE); // as many as this block can have displaced
    boolean withinLimit = enforceLimit() && !outOfMemory;
    if (!withinLimit && !policy.freeOneHeader()) {
      return NIL;
    }
    try {
      if (withinLimit) {
        blocks.growTables();
        policy.resizeTables();
      }
      int id = tryCreate(length);
      while (id == NIL && ((!outOfMemory && target.grow(bytes)) || evictForHole(bytes))) {
        id = tryCreate(length);
      }
      if (id == NIL && !outOfMemory && arena.holeBytes() >= bytes) {
        // Pins split the holes. Given back, they may serve as a new segment.
        giveBack(bytes + 2 * reserve(), false);
        id = tryCreate(length);
      }
      return id;
    } catch (IOException e) {
      boolean first = counters.get(ArcCounter.MEMORY_ALLOC_FAILURES) == 0;
      LOG.log(
          first ? Level.WARNING : Level.DEBUG,
          "the ARC cannot grow past " + size() + " bytes: " + e.getMessage());
      counters.add(ArcCounter.MEMORY_ALLOC_FAILURES, 1);
      outOfMemory = true;
      refusedAtMillis = policy.now();
      return NIL;
    }
  }

  /** Evicts metadata, a step's worth at most, for {@code bytes} more. Returns whether any went. */
  public boolean evictExcessMetadata(int bytes) {
    long before = arena.allocatedBytes();
    boolean evicted = true;
    while (evicted && isOverMetadataLimit(bytes) && before - arena.allocatedBytes() < STEP) {
      evicted = policy.evictMetadata();
    }
    return arena.allocatedBytes() < before;
  }

  public boolean isOverMetadataLimit(int bytes) {
    return policy.metadataBytes() + bytes > metadataLimit;
  }

  /** Adds memory held elsewhere to the bill, or returns false if pins leave no room for it. */
  public boolean tryCharge(long bytes) {
    chargedBytes += bytes;
    growFor(0);
    if (evictDownTo(capacity(), ArcPolicy.NO_TICKET) && enforceLimit()) {
      return true;
    }
    chargedBytes -= bytes;
    return false;
  }

  public void uncharge(long bytes) {
    chargedBytes -= bytes;
  }

  public long chargedBytes() {
    return chargedBytes;
  }

  /** Takes one step towards a lowered target, and returns whether there are more to take. */
  public boolean shrinkStep() {
    boolean descended = target.descend(size(), STEP);
    growFor(0); // the tables may have grown since the last block came in
    policy.trimGhosts();
    evictDownTo(capacity(), ArcPolicy.NO_TICKET);
    policy.trimGhosts();
    enforceLimit();
    return descended;
  }

  /** Gives back some memory that deletions left idle, and returns whether there may be more. */
  public boolean tidyStep() {
    long holes = arena.holeBytes();
    int headers = blocks.limit();
    blocks.compactHeaders(TIDY_HEADER_STEPS);
    long idle = holes - Math.max(arena.residentBytes() / 4, STEP / 2);
    arena.drain(Math.min(idle, TIDY_STEP));
    if (idle > 0 || blocks.surplusTableBytes() > Math.min(TIDY_STEP, reserve() / 2)) {
      releaseSurplus();
    }
    return arena.holeBytes() < holes || blocks.limit() < headers;
  }

  /** Gives back all that pins do not hold, once every other block is gone. */
  public void giveBackAll() {
    blocks.compactHeaders(Integer.MAX_VALUE);
    giveBack(arena.holeBytes(), false);
  }

  /** Returns the memory that the ARC itself holds beside its blocks. */
  public long bookkeepingBytes() {
    return blocks.tableBytes() + policy.tableBytes() + arena.tagBytes() + buffers.bytes();
  }

  private long overhead() {
    return bookkeepingBytes() + chargedBytes;
  }

  private long reserve() {
    return Math.max(target.bytes() / 128, 3 * TABLE_STEP);
  }

  private int tryCreate(int length) throws IOException {
    return blocks.tryCreate(length, outOfMemory ? 0 : target.bytes() - reserve() - size());
  }

  private void growFor(int bytes) {
    boolean grown = !outOfMemory;
    while (grown && arena.allocatedBytes() + bytes >= capacity()) {
      grown = target.grow(bytes);
    }
    policy.resize(capacity());
  }

  private boolean evictDownTo(long bytes, int ticket) {
    while (arena.allocatedBytes() > bytes) {
      if (!policy.evictOne(ticket)) {
        return false;
      }
    }
    return true;
  }

  /**
   * Evicts more than the block needs, up to a point: pins could leave no hole however much went.
   */
  private boolean evictForHole(int bytes) {
    long before = arena.allocatedBytes();
    if (capacity() - before > HOLE_FACTOR * bytes + target.bytes() / 32) {
      return false;
    }
    evictDownTo(before - bytes, ArcPolicy.NO_TICKET);
    return arena.allocatedBytes() < before;
  }

  /**
   * Releases memory until the tables can grow by a step within the target. Returns false if pins
   * prevent that.
   */
  private boolean enforceLimit() {
    long step = Math.max(TABLE_STEP, blocks.tableGrowth() + policy.tableGrowth());
    if (size() + step > target.bytes()) {
      blocks.compactHeaders(HEADER_STEPS);
      giveBack(size() + Math.max(step, reserve()) - target.bytes(), true);
    } else if (hasSurplusTables()) {
      giveBack(0, false);
    }
    return size() + step <= target.bytes();
  }

  private boolean hasSurplusTables() {
    return blocks.surplusTableBytes() > reserve() / 2;
  }

  private void giveBack(long arenaBytes, boolean force) {
    arena.retreat(arenaBytes, force);
    releaseSurplus();
  }

  private void releaseSurplus() {
    if (buffers.awaitHitsUnderWay()) {
      blocks.releaseSurplus();
    }
  }
}
