package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.Headers.NIL;

import java.nio.ByteBuffer;

/**
 * The right to change a range of blocks. While it stands, none of them is loaded or fed to the
 * L2ARC, and those in RAM serve their old bytes until they are changed here.
 */
public final class Fence extends Claim {
  private static final int BATCH = 1024;

  Fence(Arc arc, long first, long last) {
    super(arc, first, last);
  }

  /** Makes {@code length} bytes of {@code source} the whole of a block. */
  public void put(long key, ByteBuffer source, int index, int length, int traits) {
    arc.lock.lock();
    try {
      if (!ended) {
        arc.admissions.write(key, 0, source, index, length, traits, true);
      }
    } finally {
      arc.lock.unlock();
    }
  }

  /** Changes or extends part of a block, if that block is in RAM. */
  public void patch(long key, int offset, ByteBuffer source, int index, int length, int traits) {
    arc.lock.lock();
    try {
      if (!ended) {
        arc.admissions.write(key, offset, source, index, length, traits, false);
      }
    } finally {
      arc.lock.unlock();
    }
  }

  /** Forgets every block and ghost from {@code from} to {@code to}. Pins keep their snapshots. */
  public void drop(long from, long to) {
    // Downwards, as compaction between the batches moves headers only down.
    int id = Integer.MAX_VALUE;
    long key = from;
    boolean more = from <= to;
    boolean byKey = false;
    while (more) {
      arc.lock.lock();
      try {
        if (ended) {
          return;
        }
        Blocks blocks = arc.blocks;
        if (id == Integer.MAX_VALUE) {
          byKey = Long.compareUnsigned(to - from, blocks.limit() / 4 + BATCH) < 0;
        }
        id = Math.min(id, blocks.limit() - 1);
        arc.drain();
        for (int step = 0; step < BATCH && more; step++) {
          dropIfWithin(byKey ? blocks.index.find(key) : id, from, to);
          more = byKey ? key++ != to : --id > NIL;
        }
        arc.pins.roomFreed();
      } finally {
        arc.lock.unlock();
      }
    }
  }

  private void dropIfWithin(int id, long from, long to) {
    Headers headers = arc.blocks.headers;
    int list = id == NIL ? Lists.NONE : headers.list(id);
    if ((Lists.isResident(list) || Lists.isGhost(list))
        && headers.key(id) >= from
        && headers.key(id) <= to) {
      arc.blocks.forget(id);
    }
  }
}
