package io.arcstore.arc.internal.access;

import java.util.concurrent.locks.Condition;
import org.jspecify.annotations.Nullable;

/** A range of keys that one thread is loading or changing. {@code ArcShard} has the rules. */
public abstract sealed class Claim implements AutoCloseable permits LoadClaim, Claim.ForWrite {
  final Claims claims;
  final BlockWriter writer;
  final long first;
  final long last;
  final Thread owner = Thread.currentThread();

  // Changed under the ARC's lock.
  volatile boolean ended;
  @Nullable Condition waiters;

  /** One shard's part of a {@link WriteClaim}. */
  static final class ForWrite extends Claim {
    ForWrite(Claims claims, BlockWriter writer, long first, long last) {
      super(claims, writer, first, last);
    }
  }

  Claim(Claims claims, BlockWriter writer, long first, long last) {
    this.claims = claims;
    this.writer = writer;
    this.first = first;
    this.last = last;
  }

  boolean overlaps(long from, long to) {
    return first <= to && from <= last;
  }

  /** Ends the claim, and lets those who waited for it go on. */
  @Override
  public void close() {
    if (!ended) {
      claims.end(this);
    }
  }
}
