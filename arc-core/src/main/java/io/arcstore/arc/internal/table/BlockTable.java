package io.arcstore.arc.internal.table;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.memory.ExtentOwners;
import io.arcstore.arc.internal.memory.HashChains;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Creates, moves and destroys blocks: their headers, the index over them and the memory behind
 * them. The caller holds the ARC's lock, where a method does not say otherwise.
 */
public final class BlockTable implements ExtentOwners, AutoCloseable {
  /** Short chains keep a hit to one header, at 16 bytes a block. */
  private static final double BUCKETS_PER_HEADER = 2;

  private static final int FREE_LIST = 15;

  public final Headers headers;
  public final Arena arena = new Arena(this);
  public final HashChains index;

  private final Order order;
  private final HeaderList free;

  /** Ids run from 1 to just below this. */
  private int limit = 1;

  /** The policy's lists, which have to follow a header that goes or moves. */
  public interface Order {
    void remove(int id);

    void replace(int from, int to);
  }

  public BlockTable(Headers headers, Order order) throws IOException {
    this.headers = headers;
    this.order = order;
    free = new HeaderList(headers, FREE_LIST);
    index = new HashChains(headers, BUCKETS_PER_HEADER, true);
  }

  /** Notes in a block's bucket where its bytes are. */
  public void leaveHint(int id) {
    index.setHint(headers.key(id), (int) (headers.address(id) / Arena.GRANULE));
  }

  /** Returns the address that a bucket's hint guesses. Needs no lock. */
  public long hintedAddress(int bucket) {
    return Integer.toUnsignedLong(index.hint(bucket)) * Arena.GRANULE;
  }

  /** Returns the header of the block with this key if it is in RAM, or {@link HashChains#NIL}. */
  public int resident(long key) {
    int id = index.find(key);
    return id != NIL && headers.kind(id) == Headers.RESIDENT ? id : NIL;
  }

  public boolean hasFreeHeader() {
    return free.size() > 0;
  }

  /** Returns the most that {@link #growTables} would add to {@link #tableBytes}. */
  public long tableGrowth() {
    return index.growthFor(1) + (hasFreeHeader() ? 0 : headers.growthTo(limit + 1));
  }

  /** Makes sure of a free header, and of buckets for it. */
  public void growTables() throws IOException {
    index.reserve(1);
    if (!hasFreeHeader()) {
      if (limit == Integer.MAX_VALUE) {
        throw new IOException("it has 2^31 blocks and ghosts; a larger recordsize needs fewer");
      }
      headers.growTo(limit + 1);
      release(limit++);
    }
  }

  /**
   * Returns a free header, of which there must be one, unlisted and with memory; or {@link
   * HashChains#NIL}.
   *
   * @param allowance how much more the arena may take from the system
   */
  public int tryCreate(int length, long allowance) throws IOException {
    int id = free.newest();
    long address = arena.allocate(Arena.footprint(length), id, allowance);
    if (address == Arena.NONE) {
      return NIL;
    }
    free.remove(id);
    headers.clear(id);
    headers.setExtent(id, address, length);
    return id;
  }

  /** Returns a view of a block's memory, good while it is pinned, and then with no lock. */
  public ByteBuffer view(int id) {
    long address = headers.address(id);
    return arena.buffer(address).slice(Arena.offset(address), footprint(id));
  }

  /** Frees the memory of a locked block that is on no list, and keeps its header as a ghost. */
  public void demoteToGhost(int id) {
    arena.free(headers.address(id), footprint(id));
    headers.setKind(id, Headers.GHOST);
  }

  /** Takes a block or a ghost out of the cache. A pinned block's memory stays with its pins. */
  public void forget(int id) {
    boolean ghost = headers.kind(id) == Headers.GHOST;
    order.remove(id);
    index.remove(id);
    headers.setKind(id, Headers.UNLISTED);
    if (ghost) {
      release(id);
    } else if (!headers.detach(id)) {
      destroy(id);
    }
  }

  /** Returns whether a header is a block or a ghost in the cache. */
  public boolean isIndexed(int id) {
    int kind = headers.kind(id);
    return kind == Headers.RESIDENT || kind == Headers.GHOST;
  }

  /** Frees a block that is unlisted and has no pin. */
  public void destroy(int id) {
    arena.free(headers.address(id), footprint(id));
    release(id);
  }

  @Override
  public int footprint(int id) {
    return Arena.footprint(headers.length(id));
  }

  @Override
  public boolean isPinned(int id) {
    return (headers.state(id) & (Headers.PINS | Headers.READABLE)) != Headers.READABLE;
  }

  @Override
  public boolean tryLock(int id) {
    return headers.tryLock(id);
  }

  @Override
  public void unlockAt(int id, long address) {
    headers.setExtent(id, address, headers.length(id));
    headers.setFlag(id, Headers.READABLE);
  }

  @Override
  public void evict(int id) {
    forget(id);
  }

  /**
   * Moves the highest headers into free ones, so that a table grown for small blocks can shrink
   * when they are gone. Ids of unpinned blocks do not survive this.
   */
  public void compactHeaders(int steps) {
    for (int step = 0; step < steps && free.size() > limit / 128 + 16; step++) {
      int top = limit - 1;
      if (headers.kind(top) == Headers.FREE) {
        free.remove(top);
      } else if (headers.kind(top) == Headers.GHOST || headers.tryLock(top)) {
        moveHeader(top);
      } else {
        return;
      }
      limit--;
    }
  }

  public int limit() {
    return limit;
  }

  /** Returns the memory that the headers and the index hold. */
  public long tableBytes() {
    return headers.residentBytes() + index.residentBytes();
  }

  /** Returns how much of {@link #tableBytes} waits to be released. */
  public long surplusTableBytes() {
    return headers.surplusPast(limit) + index.surplusBytes();
  }

  /**
   * Returns unused memory to the system. No hit that began before it fell unused may be running.
   */
  public void releaseSurplus() {
    headers.shrinkTo(limit);
    index.releaseSurplus();
    arena.releaseSurplus();
  }

  /** Throws unless each header's state fits its kind, and the memory adds up. Slow: for tests. */
  public void checkInvariants() {
    free.checkInvariants();
    int indexed = 0;
    long bytes = 0;
    for (int id = 1; id < limit; id++) {
      int kind = headers.kind(id);
      boolean pinned = headers.has(id, Headers.PINS);
      boolean readable = headers.has(id, Headers.READABLE);
      boolean sound =
          switch (kind) {
            case Headers.UNLISTED -> headers.has(id, Headers.DETACHED) && headers.list(id) == 0;
            case Headers.RESIDENT -> (readable || pinned) && index.find(headers.key(id)) == id;
            case Headers.GHOST -> !readable && !pinned && index.find(headers.key(id)) == id;
            default -> !readable && !pinned && free.contains(id);
          };
      if (!sound) {
        throw new IllegalStateException("header " + id + " has a wrong state for its kind " + kind);
      }
      indexed += isIndexed(id) ? 1 : 0;
      bytes += kind == Headers.UNLISTED || kind == Headers.RESIDENT ? footprint(id) : 0;
    }
    if (indexed != index.size() || bytes != arena.allocatedBytes()) {
      throw new IllegalStateException(
          "found %d headers and %d bytes, but counted %d and %d"
              .formatted(indexed, bytes, index.size(), arena.allocatedBytes()));
    }
    arena.checkInvariants();
  }

  @Override
  public void close() {
    arena.close();
    index.close();
    headers.close();
  }

  private void release(int id) {
    headers.resetState(id, 0);
    headers.setKind(id, Headers.FREE);
    free.addNewest(id);
  }

  private void moveHeader(int from) {
    int to = free.oldest();
    free.remove(to);
    headers.copy(from, to);
    order.replace(from, to);
    index.replace(from, to);
    if (headers.kind(to) == Headers.RESIDENT) {
      arena.changeOwner(headers.address(to), footprint(to), to);
      headers.setFlag(to, Headers.READABLE);
    }
  }
}
