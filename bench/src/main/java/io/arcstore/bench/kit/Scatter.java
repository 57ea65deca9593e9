package io.arcstore.bench.kit;

import java.util.concurrent.atomic.AtomicLong;

/**
 * Visits every block once, in a scattered order, before any again. So a small ARC never hits, and
 * nothing looks sequential. Safe for many threads.
 */
public final class Scatter {
  /** A prime, and so a full cycle through any smaller number of blocks. */
  private static final long STRIDE = 2_654_435_761L;

  private final AtomicLong turn;
  private final int blocks;

  public Scatter(int blocks, int firstTurn) {
    this.blocks = blocks;
    turn = new AtomicLong(firstTurn);
  }

  /** Returns the next block's number. */
  public long next() {
    return turn.getAndIncrement() % blocks * STRIDE % blocks;
  }
}
