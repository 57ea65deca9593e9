package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.Headers.NIL;

/** Recounts everything that the ARC keeps a total of. Slow: for tests. Under the lock. */
final class Audit {
  private Audit() {}

  static void check(Arc arc) {
    Blocks blocks = arc.blocks;
    Headers headers = blocks.headers;
    int listed = 0;
    for (int list = Lists.MRU_DATA; list < Lists.COUNT; list++) {
      checkList(blocks, list);
      listed += blocks.lists.size(list);
    }
    expect("index size", blocks.index.size(), listed - blocks.lists.size(Lists.FREE));

    int detached = 0;
    long detachedBytes = 0;
    for (int id = 1; id < blocks.limit(); id++) {
      if (headers.list(id) == Lists.NONE) {
        require(headers.has(id, Headers.DETACHED), "is on no list, yet not detached", id);
        detached++;
        detachedBytes += blocks.footprint(id);
      }
    }
    expect("headers", blocks.limit() - 1, listed + detached);
    expect(
        "allocated bytes",
        blocks.arena.allocatedBytes(),
        blocks.lists.mruBytes() + blocks.lists.mfuBytes() + detachedBytes);
    blocks.arena.checkInvariants();
    if (arc.room.size() > arc.room.target.bytes() && arc.pins.pinnedBytes() == 0) {
      expect("size over the target", arc.room.size(), arc.room.target.bytes());
    }
  }

  private static void checkList(Blocks blocks, int list) {
    Headers headers = blocks.headers;
    int size = 0;
    long bytes = 0;
    int older = NIL;
    for (int id = blocks.lists.oldest(list); id != NIL; older = id, id = headers.newer(id)) {
      require(headers.list(id) == list && headers.older(id) == older, "is badly linked", id);
      require(headers.has(id, Headers.READABLE) == Lists.isResident(list), "has a wrong state", id);
      require(Lists.isResident(list) || !headers.has(id, Headers.PINS), "has stray pins", id);
      if (list != Lists.FREE) {
        require(blocks.index.find(headers.key(id)) == id, "is not in the index", id);
        bytes += blocks.footprint(id);
      }
      size++;
    }
    expect("newest of list " + list, blocks.lists.newest(list), older);
    expect("size of list " + list, blocks.lists.size(list), size);
    expect("bytes of list " + list, blocks.lists.bytes(list), bytes);
  }

  private static void require(boolean condition, String fault, int id) {
    if (!condition) {
      throw new IllegalStateException("header " + id + " " + fault);
    }
  }

  private static void expect(String what, long kept, long found) {
    if (kept != found) {
      throw new IllegalStateException(what + ": " + kept + ", but should be " + found);
    }
  }
}
