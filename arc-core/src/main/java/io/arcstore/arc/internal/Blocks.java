package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.Headers.NIL;

import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.memory.ExtentOwners;
import io.arcstore.arc.internal.memory.HashChains;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Where blocks are kept: the headers, the index over them, the lists through them and the memory
 * behind them. It creates, moves and destroys blocks, and has no opinion on which should stay.
 */
final class Blocks implements ExtentOwners, AutoCloseable {
  /** Short chains keep a hit to one header, at 16 bytes a block. */
  private static final double BUCKETS_PER_HEADER = 2;

  final Headers headers = new Headers();
  final Lists lists = new Lists(headers);
  final Arena arena = new Arena(this);
  final HashChains index;

  /** Ids run from 1 to just below this. */
  private int limit = 1;

  Blocks() throws IOException {
    index = new HashChains(headers, BUCKETS_PER_HEADER, true);
  }

  /** Notes in a block's bucket where its bytes are. */
  void leaveHint(int id) {
    index.setHint(headers.key(id), (int) (headers.address(id) / Arena.GRANULE));
  }

  /** Returns the address that a bucket's hint guesses. */
  long hintedAddress(int bucket) {
    return Integer.toUnsignedLong(index.hint(bucket)) * Arena.GRANULE;
  }

  /** Returns the header of the block with this key if it is in RAM, or {@link Headers#NIL}. */
  int resident(long key) {
    int id = index.find(key);
    return id != NIL && Lists.isResident(headers.list(id)) ? id : NIL;
  }

  /** Returns the most that {@link #growTables} would add to {@link #tableBytes}. */
  long tableGrowth() {
    return index.growthFor(1) + (lists.size(Lists.FREE) == 0 ? headers.growthTo(limit + 1) : 0);
  }

  /** Makes sure of a free header, and of buckets for it. */
  void growTables() throws IOException {
    index.reserve(1);
    if (lists.size(Lists.FREE) == 0) {
      headers.growTo(limit + 1);
      release(limit++);
    }
  }

  /**
   * Returns a free header, of which there must be one, with memory, on no list and not in the
   * index, or {@link Headers#NIL}.
   *
   * @param allowance how much more the arena may take from the system
   */
  int tryCreate(int length, long allowance) throws IOException {
    int id = lists.newest(Lists.FREE);
    long address = arena.allocate(Arena.footprint(length), id, allowance);
    if (address == Arena.NONE) {
      return NIL;
    }
    lists.remove(id);
    headers.clear(id);
    headers.setExtent(id, address, length);
    return id;
  }

  /** Copies bytes into a block that no reader can see. */
  void fill(int id, int offset, ByteBuffer source, int index, int length) {
    long address = headers.address(id);
    arena.buffer(address).put(Arena.offset(address) + offset, source, index, length);
  }

  /** Returns a view of a block's memory, good while it is pinned. */
  ByteBuffer view(int id) {
    long address = headers.address(id);
    return arena.buffer(address).slice(Arena.offset(address), headers.length(id));
  }

  /** Turns a seized block into a ghost on {@code list}. */
  void bury(int id, int list) {
    lists.remove(id);
    arena.free(headers.address(id), footprint(id));
    lists.addNewest(list, id);
  }

  /** Takes a block or a ghost out of the cache. A pinned block's memory stays with its pins. */
  void forget(int id) {
    boolean ghost = Lists.isGhost(headers.list(id));
    lists.remove(id);
    index.remove(id);
    if (ghost) {
      release(id);
    } else if (!headers.detach(id)) {
      destroy(id);
    }
  }

  /** Frees a block that is on no list and has no pin. */
  void destroy(int id) {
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
    return headers.trySeize(id);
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
  void compactHeaders(int steps) {
    for (int step = 0; step < steps && lists.size(Lists.FREE) > limit / 128 + 16; step++) {
      int top = limit - 1;
      int list = headers.list(top);
      if (list == Lists.FREE) {
        lists.remove(top);
      } else if (Lists.isGhost(list) || headers.trySeize(top)) {
        moveHeader(top, Lists.isResident(list));
      } else {
        return;
      }
      limit--;
    }
  }

  int limit() {
    return limit;
  }

  /** Returns the memory that the headers and the index hold. */
  long tableBytes() {
    return headers.residentBytes() + index.residentBytes();
  }

  /** Returns how much of {@link #tableBytes} waits to be released. */
  long surplusTableBytes() {
    return headers.surplusPast(limit) + index.surplusBytes();
  }

  /**
   * Returns unused memory to the system. No hit that began before it fell unused may be running.
   */
  void releaseSurplus() {
    headers.shrinkTo(limit);
    index.releaseSurplus();
    arena.releaseSurplus();
  }

  @Override
  public void close() {
    arena.close();
    index.close();
    headers.close();
  }

  private void release(int id) {
    headers.resetState(id, 0);
    lists.addNewest(Lists.FREE, id);
  }

  private void moveHeader(int from, boolean resident) {
    int to = lists.oldest(Lists.FREE);
    lists.remove(to);
    headers.copy(from, to);
    lists.replace(from, to);
    index.replace(from, to);
    if (resident) {
      arena.changeOwner(headers.address(to), footprint(to), to);
      headers.setFlag(to, Headers.READABLE);
    }
  }
}
