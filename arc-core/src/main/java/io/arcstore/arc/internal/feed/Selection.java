package io.arcstore.arc.internal.feed;

import io.arcstore.arc.internal.memory.LongList;

/** One call's choice so far, and where it is in the queue that it is walking. */
final class Selection {
  private static final int STEPS_PER_QUEUE = 1 << 18;

  final LongList keys = new LongList();
  final long headroom;
  long budget;
  long bytes;
  boolean full;

  /** What may still go to blocks that had a copy before: no more than was evicted meanwhile. */
  long rewriteBytes;

  long examinedBytes;
  int steps;
  long resumeKey;

  Selection(long headroom) {
    this.headroom = headroom;
  }

  /** Goes on to a shard that may bring the whole choice up to so many bytes. */
  void startShard(long upTo) {
    budget = upTo;
    full = bytes >= upTo;
  }

  void startQueue() {
    examinedBytes = 0;
    steps = 0;
  }

  boolean canGoOn() {
    return !full && steps < STEPS_PER_QUEUE;
  }
}
