package io.arcstore.stress.replay;

import static io.arcstore.stress.replay.SyntheticOrigin.FILE_BYTES;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * Does a trace's reads and writes on a pool over a {@link SyntheticOrigin}, and moves the pool's
 * clock as the trace's moves. Feed and prefetch run between requests, and I/O takes no time.
 */
final class TraceDriver implements Trace.Sink {
  static final int MOST_OPEN_FILES = 1 << 14;

  /** A pool has done all that it will by then, and a wild timestamp costs no more than this. */
  private static final long LONGEST_PAUSE_TICKS = 60 * TraceReader.TICKS_PER_SECOND;

  private static final long FILES_A_DISK = 2 * TraceReader.MAX_OFFSET / FILE_BYTES;

  private final Pool pool;
  private final SyntheticOrigin origin;
  private final SteppedScheduler clock;
  private final Duration untimedGap;
  private final ByteBuffer target = ByteBuffer.allocate(SyntheticOrigin.PERIOD);
  private final Map<Long, PoolFile> open = new LinkedHashMap<>(16, 0.75f, true);
  private long lastTicks = -1;
  private long reads;
  private long writes;

  /** Lets {@code untimedGap} pass before each request, beyond what the timestamps say. */
  TraceDriver(Pool pool, SyntheticOrigin origin, SteppedScheduler clock, Duration untimedGap) {
    this.pool = pool;
    this.origin = origin;
    this.clock = clock;
    this.untimedGap = untimedGap;
  }

  @Override
  public void accept(Request request) throws IOException {
    clock.advance(untimedGap.plusNanos(100 * ticksUntil(request)));
    long end = request.offset() + request.length();
    for (long at = request.offset(); at < end; ) {
      // The pieces end where records do, so no record is counted twice.
      ByteBuffer piece = origin.contents(at, end - at);
      int length = piece.remaining();
      PoolFile file = file(request.file() * FILES_A_DISK + at / FILE_BYTES);
      if (request.write()) {
        file.write(piece, at % FILE_BYTES);
      } else {
        file.read(target.clear().limit(length), at % FILE_BYTES);
      }
      at += length;
      if (at < end) {
        clock.runDue();
      }
    }
    reads += request.write() ? 0 : 1;
    writes += request.write() ? 1 : 0;
  }

  long reads() {
    return reads;
  }

  long writes() {
    return writes;
  }

  /** Time stands still for a line slightly out of order, and restarts where traces were joined. */
  private long ticksUntil(Request request) {
    long gap = lastTicks < 0 ? 0 : request.ticks() - lastTicks;
    if (gap >= 0 || gap < -LONGEST_PAUSE_TICKS) {
      lastTicks = request.ticks();
    }
    return Math.max(0, Math.min(gap, LONGEST_PAUSE_TICKS));
  }

  private PoolFile file(long number) throws IOException {
    PoolFile file = open.get(number);
    if (file == null) {
      if (open.size() == MOST_OPEN_FILES) {
        Iterator<PoolFile> idlest = open.values().iterator();
        idlest.next().close();
        idlest.remove();
      }
      file = pool.open(Long.toString(number), READ, WRITE);
      open.put(number, file);
    }
    return file;
  }
}
