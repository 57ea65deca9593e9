package io.arcstore.internal.file;

import io.arcstore.Statistics.Source;
import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.pin.Pin;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The read path, for all but the plain hit within one block, which {@link FileHandle} serves. */
final class Reads {
  /** After so many loads of one block were overtaken by writes, the reader keeps writers out. */
  private static final int PATIENT_TRIES = 4;

  private final Context context;
  private final Arc arc;
  private final Fetcher fetcher;
  private final Prefetcher prefetcher;

  Reads(Context context, Fetcher fetcher, Prefetcher prefetcher) {
    this.context = context;
    this.arc = context.arc();
    this.fetcher = fetcher;
    this.prefetcher = prefetcher;
  }

  /** Fills {@code target} and advances it, and returns the bytes read: 0 at the end of the file. */
  int read(CachedFile file, ByteBuffer target, long position, boolean metadata) throws IOException {
    int start = target.position();
    int done = 0;
    int firstUseFrom = -1;
    // Blocks that are simply hits need none of what follows.
    for (int left = target.remaining(); left > 0 && position + done <= file.size - left; ) {
      int offset = file.offsetOf(position + done);
      int length = Math.min(left, file.recordSize - offset);
      long key = file.l2.key(file.blockOf(position + done));
      int result = arc.tryRead(key, offset, target, start + done, length, file.hits);
      if (result == Arc.MISS) {
        break;
      }
      firstUseFrom = firstUseFrom < 0 && result == Arc.FIRST_USE ? done : firstUseFrom;
      done += length;
      left -= length;
    }
    if (firstUseFrom >= 0) {
      prefetcher.noticed(file, position + firstUseFrom, done - firstUseFrom, false, metadata);
    }
    if (done < target.remaining() && position + done < file.size()) {
      done += readMissing(file, target, start + done, position + done, metadata);
    }
    target.position(start + done);
    return done;
  }

  /** Times a read, and keeps the figure if it was a hit. */
  int readTimed(CachedFile file, ByteBuffer target, long position) throws IOException {
    long misses = file.misses.sum();
    long start = context.scheduler().nanoTime();
    int count = read(file, target, position, false);
    long nanos = context.scheduler().nanoTime() - start;
    if (count > 0 && file.misses.sum() == misses) {
      context.meters().time(Source.ARC, nanos);
    }
    return count;
  }

  /** Pins a block that was not in RAM a moment ago. */
  Pin pinMissing(CachedFile file, long position) throws IOException {
    long block = file.blockOf(position);
    long key = file.l2.key(block);
    int flags = file.flags(false);
    ByteBuffer data = null;
    try {
      try (var attempt = new Attempt(file, flags)) {
        while (data == null) {
          if (position >= file.size()) {
            throw new EOFException(
                file.name + " has " + file.size + " bytes, and none at " + position);
          }
          Pin pin = arc.tryPin(key, attempt.shared ? null : file.hits);
          if (pin != null) {
            attempt.succeeded();
            prefetcher.noticed(file, position, 1, true, false);
            return pin;
          }
          data = attempt.fetch(block, 1);
        }
      }
      prefetcher.noticed(file, position, 1, true, false);
      Pin pin = arc.tryPin(key, null);
      return pin != null ? pin : arc.pinCopy(data);
    } finally {
      if (data != null) {
        context.buffers().give(data);
      }
      arc.callbacks().run();
    }
  }

  private int readMissing(
      CachedFile file, ByteBuffer target, int index, long position, boolean metadata)
      throws IOException {
    int done = 0;
    try (var attempt = new Attempt(file, file.flags(metadata))) {
      while (true) {
        long at = position + done;
        int wanted = (int) Math.max(0, Math.min(target.limit() - index - done, file.size() - at));
        if (wanted == 0) {
          break;
        }
        done += readSome(attempt, at, target, index + done, wanted);
      }
    } finally {
      arc.callbacks().run();
    }
    if (done > 0) {
      prefetcher.noticed(file, position, done, true, metadata);
    }
    return done;
  }

  /** Returns how many bytes it copied, which is 0 if it has to be tried again. */
  private int readSome(Attempt attempt, long position, ByteBuffer target, int index, int wanted)
      throws IOException {
    CachedFile file = attempt.file;
    long block = file.blockOf(position);
    int offset = file.offsetOf(position);
    int length = Math.min(wanted, file.recordSize - offset);
    var counter = attempt.shared ? null : file.hits;
    if (arc.tryRead(file.l2.key(block), offset, target, index, length, counter) != Arc.MISS) {
      attempt.succeeded();
      return length;
    }
    ByteBuffer data = attempt.fetch(block, file.blockOf(position + wanted - 1) - block + 1);
    if (data == null) {
      return 0;
    }
    try {
      int count = Math.max(0, Math.min(wanted, data.limit() - offset));
      target.put(index, data, Math.min(offset, data.limit()), count);
      return count;
    } finally {
      context.buffers().give(data);
    }
  }

  /** One reader's tries at a block that others are loading or changing. */
  private final class Attempt implements AutoCloseable {
    private final CachedFile file;
    private final int flags;

    /** Whether it has waited for another's load, which counted the miss. */
    private boolean shared;

    private int setbacks;
    private boolean excludesWriters;

    Attempt(CachedFile file, int flags) {
      this.file = file;
      this.flags = flags;
    }

    @Nullable ByteBuffer fetch(long block, long blocks) throws IOException {
      ByteBuffer data = fetcher.fetch(file, block, setbacks == 0 ? blocks : 1, flags);
      if (data != null) {
        shared = false;
        succeeded();
      } else if (arc.awaitClaim(file.l2.key(block))) {
        shared = true;
      } else if (++setbacks == PATIENT_TRIES) {
        file.writer.lock();
        excludesWriters = true;
      }
      return data;
    }

    void succeeded() {
      if (shared) {
        arc.countSharedLoad(flags);
      }
      shared = false;
      setbacks = 0;
      close();
    }

    @Override
    public void close() {
      if (excludesWriters) {
        excludesWriters = false;
        file.writer.unlock();
      }
    }
  }
}
