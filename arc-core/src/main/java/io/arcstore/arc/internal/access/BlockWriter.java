package io.arcstore.arc.internal.access;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.budget.MemoryBudget;
import io.arcstore.arc.internal.lock.ArcLock;
import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.pin.Pins;
import io.arcstore.arc.internal.policy.ArcCounter;
import io.arcstore.arc.internal.policy.ArcPolicy;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.arc.internal.table.Headers;
import io.arcstore.arc.internal.table.Headers.Mark;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Puts loaded and written bytes into the cache, for the holder of a {@link Claim}. It gets a
 * block's memory under the lock, copies the bytes with no lock held, and publishes the block under
 * the lock.
 */
public final class BlockWriter {
  /** A batch is bounded by how long it holds the lock, and by how much of the cache it pins. */
  private static final int BATCH_BLOCKS = 64;

  private static final int BATCHES_PER_CACHE = 64;
  private static final int DROPS_PER_HOLD = 256;

  private final ArcLock lock;
  private final Headers headers;
  private final Arena arena;
  private final Pins pins;
  private final Callbacks callbacks;
  private final LiveSettings settings;

  @GuardedBy("lock")
  private final BlockTable blocks;

  @GuardedBy("lock")
  private final ArcPolicy policy;

  @GuardedBy("lock")
  private final MemoryBudget budget;

  @GuardedBy("lock")
  private final ArcCounter.Values counters;

  private volatile IntConsumer loadObserver = id -> {};

  /** A pinned block that no reader can see, on its way to being published. */
  private record Reserved(int id, long key, int flags, int ticket, ByteBuffer memory) {}

  public BlockWriter(
      ArcLock lock,
      BlockTable blocks,
      ArcPolicy policy,
      MemoryBudget budget,
      Pins pins,
      Callbacks callbacks,
      ArcCounter.Values counters,
      LiveSettings settings) {
    this.lock = lock;
    this.blocks = blocks;
    this.headers = blocks.headers;
    this.arena = blocks.arena;
    this.policy = policy;
    this.budget = budget;
    this.pins = pins;
    this.callbacks = callbacks;
    this.counters = counters;
    this.settings = settings;
  }

  /** Sets who is told, under the lock, of each block that has come in. */
  public void onLoad(IntConsumer observer) {
    loadObserver = observer;
  }

  /** See {@link LoadClaim#complete(ByteBuffer, int, int, int, BitSet)}. */
  boolean load(
      LoadClaim claim, ByteBuffer data, int blockSize, int flags, int demanded, BitSet onL2) {
    int count = (data.limit() - 1) / blockSize + 1;
    List<Reserved> batch = new ArrayList<>(1);
    int next = 0;
    while (true) {
      lock.lock();
      try {
        int now = batch.isEmpty() ? 0 : policy.now();
        for (Reserved block : batch) {
          publish(block, !claim.ended, now);
        }
        batch.clear();
        if (claim.ended) {
          return next > 0;
        }
        if (next == 0) {
          countMisses(claim, count, flags, demanded);
        }
        next = reserveBatch(claim, next, data.limit(), blockSize, flags, demanded, onL2, batch);
        if (batch.isEmpty()) {
          claim.close();
          return true;
        }
      } finally {
        lock.unlock();
      }
      for (Reserved block : batch) {
        int at = (int) (block.key - claim.first) * blockSize;
        block.memory.put(0, data, at, Math.min(blockSize, data.limit() - at));
      }
      arena.prepareGrowth();
    }
  }

  /**
   * Applies a write to one block. That is a use of it, though not a hit.
   *
   * @param whole whether the bytes are all of the block, which then need not be in RAM
   */
  void write(
      long key, int offset, ByteBuffer source, int index, int length, int flags, boolean whole) {
    Reserved target;
    int old = NIL;
    ByteBuffer kept = null;
    if (!lock.lockIfOpen()) {
      return;
    }
    try {
      policy.applyBufferedHits();
      int id = blocks.resident(key);
      if (id == NIL) {
        target =
            whole && !isThrottlingWrites()
                ? reserve(key, length, flags | BlockFlags.WRITTEN, true)
                : null;
      } else if (BlockFlags.has(flags, BlockFlags.UNCACHED) || offset > headers.length(id)) {
        blocks.forget(id);
        return;
      } else {
        policy.touch(id, policy.now());
        int newLength = whole ? length : Math.max(headers.length(id), offset + length);
        target = tryLockInPlace(id, newLength);
        if (target == null) {
          // It is pinned, or has outgrown its memory. A pin of our own keeps it while it is copied.
          old = id;
          kept = blocks.view(id).limit(whole ? 0 : headers.length(id));
          headers.addPins(id, 1);
          target = reserveReplacement(id, newLength);
        }
      }
    } finally {
      lock.unlock();
    }
    boolean copied = false;
    try {
      if (target != null) {
        if (kept != null) {
          target.memory.put(0, kept, 0, kept.limit());
        }
        target.memory.put(offset, source, index, length);
        copied = true;
      }
    } finally {
      finishWrite(target, copied, old);
    }
    arena.prepareGrowth();
  }

  /** See {@link WriteClaim#drop}. It goes by key or through all headers, whichever is less work. */
  void drop(long from, long to) {
    // Downwards, as compaction between the holds moves headers only down.
    int id = Integer.MAX_VALUE;
    long key = from;
    boolean more = from <= to;
    boolean byKey = false;
    while (more && lock.lockIfOpen()) {
      try {
        if (id == Integer.MAX_VALUE) {
          byKey = Long.compareUnsigned(to - from, blocks.limit() / 4 + 4 * DROPS_PER_HOLD) < 0;
        }
        id = Math.min(id, blocks.limit() - 1);
        policy.applyBufferedHits();
        for (int step = 0; step < DROPS_PER_HOLD && more; step++) {
          int found = byKey ? blocks.index.find(key) : id;
          if (found != NIL
              && blocks.isIndexed(found)
              && headers.key(found) >= from
              && headers.key(found) <= to) {
            blocks.forget(found);
          }
          more = byKey ? key++ != to : --id > NIL;
        }
        pins.roomFreed();
      } finally {
        lock.unlock();
      }
      if (more) {
        lock.letWaitersIn();
      }
    }
  }

  private void finishWrite(@Nullable Reserved target, boolean copied, int old) {
    if (target == null && old == NIL) {
      return;
    }
    lock.lock();
    try {
      if (target != null && target.ticket != ArcPolicy.NO_TICKET) {
        publish(target, copied && !lock.isClosed(), old == NIL ? policy.now() : headers.time(old));
      } else if (target != null) {
        boolean listed = headers.kind(target.id) == Headers.RESIDENT;
        if (listed && copied) {
          headers.setFlag(target.id, Headers.READABLE);
        } else if (listed) {
          blocks.forget(target.id);
        }
        pins.unpin(target.id);
      }
      if (old != NIL) {
        pins.unpin(old);
      }
    } finally {
      lock.unlock();
    }
  }

  /** Hides a block that no one has pinned, to be overwritten where it is. */
  @GuardedBy("lock")
  private @Nullable Reserved tryLockInPlace(int id, int newLength) {
    if (Arena.footprint(newLength) != blocks.footprint(id) || !headers.tryLock(id)) {
      return null;
    }
    headers.addPins(id, 1);
    headers.setExtent(id, headers.address(id), newLength);
    headers.mark(id, Mark.ON_L2, false);
    headers.mark(id, Mark.WAS_ON_L2, false);
    policy.overwritten(id);
    return new Reserved(id, headers.key(id), 0, ArcPolicy.NO_TICKET, blocks.view(id));
  }

  @GuardedBy("lock")
  private @Nullable Reserved reserveReplacement(int old, int length) {
    long key = headers.key(old);
    int flags = headers.flags(old) & (BlockFlags.METADATA | BlockFlags.REUSED | BlockFlags.WRITTEN);
    int ticket = policy.ticketOf(old);
    blocks.forget(old);
    int id = allocate(length, flags, ArcPolicy.NO_TICKET);
    return id == NIL
        ? null
        : new Reserved(id, key, flags | BlockFlags.FREQUENT, ticket, blocks.view(id));
  }

  /**
   * Gets memory for the next missing blocks, and returns the index to go on from.
   *
   * <p>A batch gets all its room before any of it is listed. That departs from the paper, and hides
   * it from the metadata limit, so only data that is read ahead comes in batches of more than one.
   */
  @GuardedBy("lock")
  private int reserveBatch(
      LoadClaim claim,
      int from,
      int bytes,
      int blockSize,
      int flags,
      int demanded,
      BitSet onL2,
      List<Reserved> batch) {
    policy.applyBufferedHits();
    boolean batched = from >= demanded && !BlockFlags.has(flags, BlockFlags.METADATA);
    long most =
        batched
            ? Math.min(BATCH_BLOCKS, budget.greatestCapacity() / BATCHES_PER_CACHE / blockSize)
            : 0;
    int next = from;
    for (; (long) next * blockSize < bytes && batch.size() < Math.max(1, most); next++) {
      int resident = blocks.resident(claim.first + next);
      if (resident == NIL) {
        int length = Math.min(blockSize, bytes - next * blockSize);
        int own =
            (next < demanded ? 0 : BlockFlags.PREFETCHED) | (onL2.get(next) ? BlockFlags.ON_L2 : 0);
        Reserved block = reserve(claim.first + next, length, flags | own, most == 0);
        if (block != null) {
          batch.add(block);
        }
      } else if (next < demanded) {
        headers.mark(resident, Mark.WRITTEN, false);
        policy.touch(resident, policy.now());
      }
    }
    return next;
  }

  /**
   * Gets memory for a block that is not in RAM, if it is to be cached and there is room.
   *
   * @param recall whether to ask the policy about it now, as the paper does, or when it is
   *     published
   */
  @GuardedBy("lock")
  private @Nullable Reserved reserve(long key, int length, int flags, boolean recall) {
    if (BlockFlags.has(flags, BlockFlags.UNCACHED)) {
      return null;
    }
    boolean prefetched = BlockFlags.has(flags, BlockFlags.PREFETCHED);
    int ticket =
        recall ? policy.recall(key, Arena.footprint(length), prefetched) : ArcPolicy.NO_TICKET;
    int id = allocate(length, flags, ticket);
    return id == NIL ? null : new Reserved(id, key, flags, ticket, blocks.view(id));
  }

  @GuardedBy("lock")
  private int allocate(int length, int flags, int ticket) {
    if (BlockFlags.has(flags, BlockFlags.METADATA)) {
      budget.evictExcessMetadata(Arena.footprint(length));
      if (budget.isOverMetadataLimit(Arena.footprint(length))) {
        callbacks.wantPrune();
      }
    }
    return pins.tryAllocate(length, ticket);
  }

  /** Lists a block, or frees it unless it is still {@code wanted}. FREQUENT marks a replacement. */
  @GuardedBy("lock")
  private void publish(Reserved block, boolean wanted, int time) {
    int id = block.id;
    if (!wanted) {
      pins.unpin(id);
      return;
    }
    int ticket =
        block.ticket == ArcPolicy.NO_TICKET
            ? policy.recall(block.key, blocks.footprint(id), true)
            : block.ticket;
    int rival = blocks.index.find(block.key);
    if (rival != NIL) {
      blocks.forget(rival); // of two unordered writes, the one that ends last stands
    }
    headers.setKey(id, block.key);
    headers.setKind(id, Headers.RESIDENT);
    headers.mark(id, Mark.ON_L2, BlockFlags.has(block.flags, BlockFlags.ON_L2));
    headers.mark(id, Mark.REUSED, BlockFlags.has(block.flags, BlockFlags.REUSED));
    headers.mark(id, Mark.WRITTEN, BlockFlags.has(block.flags, BlockFlags.WRITTEN));
    headers.mark(id, Mark.STREAMED, BlockFlags.has(block.flags, BlockFlags.STREAMED));
    headers.resetState(
        id,
        Headers.READABLE
            | (BlockFlags.has(block.flags, BlockFlags.METADATA) ? Headers.METADATA : 0)
            | (BlockFlags.has(block.flags, BlockFlags.PREFETCHED) ? Headers.PREFETCHED : 0));
    blocks.index.add(id);
    policy.admit(id, ticket, time);
    if (!BlockFlags.has(block.flags, BlockFlags.FREQUENT)) {
      loadObserver.accept(id);
    }
    pins.roomFreed();
  }

  /**
   * A block that was asked for and is in RAM counts as a hit, though it was read with the others.
   */
  @GuardedBy("lock")
  private void countMisses(LoadClaim claim, int count, int flags, int demanded) {
    boolean metadata = BlockFlags.has(flags, BlockFlags.METADATA);
    for (int i = 0; i < count; i++) {
      if (!claim.wasResident(i) && i < demanded) {
        counters.add(
            metadata ? ArcCounter.DEMAND_METADATA_MISSES : ArcCounter.DEMAND_DATA_MISSES, 1);
      } else if (!claim.wasResident(i)) {
        counters.add(
            metadata ? ArcCounter.PREFETCH_METADATA_MISSES : ArcCounter.PREFETCH_DATA_MISSES, 1);
      } else if (i < demanded) {
        int id = blocks.resident(claim.first + i);
        counters.add(metadata ? ArcCounter.DEMAND_METADATA_HITS : ArcCounter.DEMAND_DATA_HITS, 1);
        counters.add(
            id != NIL && headers.has(id, Headers.FREQUENT)
                ? ArcCounter.MFU_HITS
                : ArcCounter.MRU_HITS,
            1);
      }
    }
  }

  @GuardedBy("lock")
  private boolean isThrottlingWrites() {
    boolean throttling =
        budget.target.isShort()
            && !settings.current().get(Tunables.ZFS_ARC_MEMORY_THROTTLE_DISABLE);
    counters.add(ArcCounter.MEMORY_THROTTLE_COUNT, throttling ? 1 : 0);
    return throttling;
  }
}
