package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.Headers.NIL;

import io.arcstore.arc.internal.Headers.Mark;
import io.arcstore.arc.internal.memory.Arena;
import java.nio.ByteBuffer;

/** Puts loaded and written bytes into the cache. Under the lock, and within a {@link Claim}. */
final class Admissions {
  private final Arc arc;
  private final Blocks blocks;
  private final Headers headers;
  private final Policy policy;

  Admissions(Arc arc) {
    this.arc = arc;
    this.blocks = arc.blocks;
    this.headers = arc.blocks.headers;
    this.policy = arc.policy;
  }

  /** Caches a block that is not in RAM, if there is room. */
  void admit(long key, ByteBuffer source, int index, int length, int traits) {
    if (Traits.has(traits, Traits.UNCACHED)) {
      return;
    }
    arc.drain();
    int ghost = policy.recall(key, Arena.footprint(length), traits);
    int id = allocate(length, traits, ghost == Lists.MFU_GHOST);
    if (id != NIL) {
      blocks.fill(id, 0, source, index, length);
      publish(id, key, traits, ghost != Lists.NONE, ghost, policy.now());
    }
  }

  /**
   * Returns a detached block with one pin, for the caller to fill with no lock held; or {@link
   * Headers#NIL}.
   */
  int reserve(int length, int traits) {
    int id = allocate(length, traits, false);
    if (id != NIL) {
      headers.resetState(id, Headers.DETACHED + 1);
    }
    return id;
  }

  /** Caches a block from {@link #reserve} that was read ahead. */
  void adopt(int id, long key, int traits, int time) {
    int ghost = policy.recall(key, blocks.footprint(id), traits);
    publish(id, key, traits, false, ghost, time);
  }

  /**
   * Applies a write to one block. That is a use of it, though not a hit.
   *
   * @param whole whether the bytes are all of the block, which then need not be in RAM
   */
  void write(
      long key, int offset, ByteBuffer source, int index, int length, int traits, boolean whole) {
    arc.drain();
    boolean refused = Traits.has(traits, Traits.UNCACHED);
    int id = blocks.resident(key);
    if (id == NIL) {
      if (whole && !refused && !arc.isThrottlingWrites()) {
        admit(key, source, index, length, traits);
      }
      return;
    }
    if (refused || offset > headers.length(id)) {
      blocks.forget(id);
      return;
    }
    policy.touch(id, headers.list(id), policy.now());
    int newLength = whole ? length : Math.max(headers.length(id), offset + length);
    if (Arena.footprint(newLength) == blocks.footprint(id) && headers.trySeize(id)) {
      blocks.fill(id, offset, source, index, length);
      headers.setExtent(id, headers.address(id), newLength);
      headers.mark(id, Mark.ON_L2, false);
      headers.mark(id, Mark.WAS_ON_L2, false);
      blocks.lists.renew(headers.list(id), id); // ahead of the feed again
      headers.setFlag(id, Headers.READABLE);
      return;
    }
    // It is pinned, or has outgrown its extent. A pin of our own keeps it while room is made.
    int kept = whole ? 0 : headers.length(id);
    int oldTraits = headers.has(id, Headers.METADATA) ? Traits.METADATA : Traits.NONE;
    boolean frequent = Lists.isFrequent(headers.list(id));
    int time = headers.time(id);
    headers.addPins(id, 1);
    blocks.forget(id);
    try {
      int copy = allocate(newLength, oldTraits, false);
      if (copy != NIL) {
        blocks.fill(copy, 0, blocks.view(id), 0, kept);
        blocks.fill(copy, offset, source, index, length);
        publish(copy, key, oldTraits, frequent, Lists.NONE, time);
      }
    } finally {
      if ((headers.addPins(id, -1) & Headers.PINS) == 0) {
        blocks.destroy(id);
      }
    }
  }

  private int allocate(int length, int traits, boolean forMfuGhost) {
    if (Traits.has(traits, Traits.METADATA)) {
      arc.room.evictExcessMetadata(Arena.footprint(length));
      if (arc.room.isOverMetadataLimit(Arena.footprint(length))) {
        arc.callbacks.wantPrune();
      }
    }
    return arc.pins.tryAllocate(length, forMfuGhost);
  }

  private void publish(int id, long key, int traits, boolean frequent, int ghost, int time) {
    headers.setKey(id, key);
    headers.mark(id, Mark.ON_L2, Traits.has(traits, Traits.ON_L2));
    headers.resetState(
        id,
        Headers.READABLE
            | (Traits.has(traits, Traits.METADATA) ? Headers.METADATA : 0)
            | (Traits.has(traits, Traits.PREFETCHED) ? Headers.PREFETCHED : 0));
    boolean prefetched = Traits.has(traits, Traits.PREFETCHED);
    blocks.index.add(id);
    policy.admit(id, frequent && !prefetched, ghost, time);
  }
}
