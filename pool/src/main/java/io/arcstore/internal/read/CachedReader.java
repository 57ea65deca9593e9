package io.arcstore.internal.read;

import io.arcstore.Statistics.Source;
import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.pin.Pin;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.internal.file.RangeLock;
import io.arcstore.internal.file.Streams;
import io.arcstore.internal.stats.Meters;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The read path, for all but the plain hit within one block, which the handle serves itself. */
public final class CachedReader {
  /** After so many loads of one block were overtaken by writes, the reader keeps writers out. */
  private static final int TRIES_BESIDE_WRITERS = 4;

  private final Arc arc;
  private final BlockLoader loader;
  private final Prefetcher prefetcher;
  private final Scheduler clock;
  private final Meters meters;

  public CachedReader(
      Arc arc, BlockLoader loader, Prefetcher prefetcher, Scheduler clock, Meters meters) {
    this.arc = arc;
    this.loader = loader;
    this.prefetcher = prefetcher;
    this.clock = clock;
    this.meters = meters;
  }

  /**
   * Fills {@code target} and advances it, and returns the bytes read: 0 at the end of the file.
   *
   * @param missed whether the caller has just missed on the first block
   */
  public int read(
      CachedFile file, ByteBuffer target, long position, boolean metadata, boolean missed)
      throws IOException {
    int start = target.position();
    int done = missed ? 0 : readHits(file, target, position, metadata);
    if (done < target.remaining() && position + done < file.size()) {
      done += readMissing(file, target, start + done, position + done, metadata);
    }
    target.position(start + done);
    return done;
  }

  /** Times a read, and keeps the figure if it was a hit. */
  public int readTimed(CachedFile file, ByteBuffer target, long position) throws IOException {
    long misses = file.misses.sum();
    long start = clock.nanoTime();
    int count = read(file, target, position, false, false);
    long nanos = clock.nanoTime() - start;
    if (count > 0 && file.misses.sum() == misses) {
      meters.time(Source.ARC, nanos);
    }
    return count;
  }

  /** Pins a block that was not in RAM a moment ago. */
  public Pin pinMissing(CachedFile file, long position) throws IOException {
    long block = file.blockOf(position);
    long key = file.l2.key(block);
    ByteBuffer data = null;
    try {
      var attempt = new Attempt(file, position, 1, false);
      while (data == null) {
        long size = file.size();
        if (position >= size) {
          throw new EOFException(file.name() + " has " + size + " bytes, and none at " + position);
        }
        Pin pin = arc.tryPin(key, attempt.shared ? null : file.hits);
        if (pin != null) {
          attempt.succeeded();
          attempt.finish();
          return pin;
        }
        data = attempt.load(block, 1);
      }
      attempt.finish();
      Pin pin = arc.tryPin(key, null);
      return pin != null
          ? pin
          : arc.pinCopy(data.slice(0, Math.min(data.limit(), file.recordSize)));
    } finally {
      loader.giveBack(data);
      arc.callbacks().run();
    }
  }

  /** Copies the leading blocks that are in RAM, without moving the target's position. */
  private int readHits(CachedFile file, ByteBuffer target, long position, boolean metadata) {
    int done = 0;
    int firstUseFrom = -1;
    for (int left = target.remaining(); left > 0 && position + done <= file.knownSize() - left; ) {
      int offset = file.offsetOf(position + done);
      int length = Math.min(left, file.recordSize - offset);
      long key = file.l2.key(file.blockOf(position + done));
      int result = arc.tryRead(key, offset, target, target.position() + done, length, file.hits);
      if (result == Arc.MISS) {
        break;
      }
      firstUseFrom = firstUseFrom < 0 && result == Arc.FIRST_USE ? done : firstUseFrom;
      done += length;
      left -= length;
    }
    if (firstUseFrom >= 0) {
      prefetcher.used(file, position + firstUseFrom, done - firstUseFrom, metadata);
    }
    return done;
  }

  /** It starts with a load, which finds out under the lock if the block has come in meanwhile. */
  private int readMissing(
      CachedFile file, ByteBuffer target, int index, long position, boolean metadata)
      throws IOException {
    int done = 0;
    var attempt = new Attempt(file, position, target.limit() - index, metadata);
    try {
      for (boolean first = true; ; first = false) {
        long at = position + done;
        int wanted = (int) Math.max(0, Math.min(target.limit() - index - done, file.size() - at));
        if (wanted == 0) {
          break;
        }
        int count = first ? 0 : tryHit(attempt, at, target, index + done, wanted);
        done += count > 0 ? count : load(attempt, at, target, index + done, wanted);
      }
    } finally {
      arc.callbacks().run();
    }
    attempt.finish();
    return done;
  }

  // These two return how many bytes they copied, which is 0 if it has to be tried again.

  private int tryHit(Attempt attempt, long position, ByteBuffer target, int index, int wanted) {
    CachedFile file = attempt.file;
    int offset = file.offsetOf(position);
    int length = Math.min(wanted, file.recordSize - offset);
    HitCounter counter = attempt.shared ? null : file.hits;
    if (arc.tryRead(file.l2.key(file.blockOf(position)), offset, target, index, length, counter)
        == Arc.MISS) {
      return 0;
    }
    attempt.succeeded();
    return length;
  }

  private int load(Attempt attempt, long position, ByteBuffer target, int index, int wanted)
      throws IOException {
    CachedFile file = attempt.file;
    long block = file.blockOf(position);
    int offset = file.offsetOf(position);
    ByteBuffer data = attempt.load(block, file.blockOf(position + wanted - 1) - block + 1);
    if (data == null) {
      return 0;
    }
    try {
      int count = Math.max(0, Math.min(wanted, data.limit() - offset));
      target.put(index, data, Math.min(offset, data.limit()), count);
      return count;
    } finally {
      loader.giveBack(data);
    }
  }

  /** One reader's tries at a block that others are loading or changing. */
  private final class Attempt {
    private final CachedFile file;
    private final boolean metadata;
    private final int flags;
    private final Streams.@Nullable Window window;

    /** Whether it has waited for another's load, which counted the miss. */
    private boolean shared;

    private int setbacks;

    Attempt(CachedFile file, long position, int length, boolean metadata) {
      this.file = file;
      this.metadata = metadata;
      flags = file.flags(metadata);
      window = prefetcher.missing(file, position, length, metadata);
    }

    void finish() {
      prefetcher.start(file, window, metadata);
    }

    @Nullable ByteBuffer load(long block, long blocks) throws IOException {
      ByteBuffer data;
      if (setbacks < TRIES_BESIDE_WRITERS) {
        data =
            loader.load(
                new BlockLoader.Request(
                    file,
                    block,
                    setbacks == 0 ? blocks : 1,
                    window == null || setbacks > 0 ? 0 : window.withMiss(),
                    flags,
                    false));
      } else {
        RangeLock.Held held = file.ranges.lock(block, block);
        try {
          data = loader.load(new BlockLoader.Request(file, block, 1, 0, flags, true));
        } finally {
          held.unlock();
        }
      }
      if (data != null) {
        shared = false;
        succeeded();
      } else if (arc.awaitClaim(file.l2.key(block))) {
        shared = true;
      } else {
        setbacks++;
      }
      return data;
    }

    void succeeded() {
      if (shared) {
        arc.countSharedLoad(flags);
      }
      shared = false;
      setbacks = 0;
    }
  }
}
