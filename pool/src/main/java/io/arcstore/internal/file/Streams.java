package io.arcstore.internal.file;

import io.arcstore.arc.internal.Arc;
import io.arcstore.internal.stats.Meters;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Finds the sequential readers of one file, and how far to read ahead of each. It hears only of
 * misses and of first uses of what was read ahead, so other hits pay nothing for it.
 */
public final class Streams {
  private final List<Stream> streams = new ArrayList<>(0);

  /** Blocks to read ahead, from {@code first} up to but not including {@code end}. */
  public record Window(long first, long end) {}

  /** The settings and the ARC's size, in blocks and nanoseconds. */
  public record Rules(
      long maxStreams,
      long doublingWindow,
      long maxWindow,
      long reorder,
      long run,
      long reuseNanos,
      long forgetNanos) {

    public static Rules of(Settings settings, long arcCapacity, int recordShift) {
      return new Rules(
          settings.get(Tunables.ZFETCH_MAX_STREAMS),
          settings.get(Tunables.ZFETCH_MIN_DISTANCE) >> recordShift,
          Math.min(settings.get(Tunables.ZFETCH_MAX_DISTANCE), arcCapacity / 8) >> recordShift,
          settings.get(Tunables.ZFETCH_MAX_REORDER) >> recordShift,
          Arc.MAX_BLOCK >> recordShift,
          TimeUnit.SECONDS.toNanos(settings.get(Tunables.ZFETCH_MIN_SEC_REAP)),
          TimeUnit.SECONDS.toNanos(settings.get(Tunables.ZFETCH_MAX_SEC_REAP)));
    }
  }

  private static final class Stream {
    /** The block after the last that was read. */
    long next;

    /** The block after the last that was asked for ahead. */
    long ahead;

    /** 0 until a second read shows that this is a stream at all. */
    long window;

    long touchedAt;
  }

  /**
   * Takes in a read of the blocks from {@code first} up to {@code end}, and returns what to fetch.
   *
   * @param late whether the reader had to wait for a disk
   */
  public synchronized @Nullable Window read(
      long first, long end, boolean late, long now, Rules rules, Meters meters) {
    streams.removeIf(stream -> now - stream.touchedAt > rules.forgetNanos);
    for (Stream stream : streams) {
      if (first == stream.next || (first == stream.next - 1 && end > stream.next)) {
        meters.streamHits.increment();
        widen(stream, end - first, late, rules);
        return advance(stream, end, now, rules);
      }
    }
    // Out of order counts only within the window, or random reads would keep any stream alive.
    for (Stream stream : streams) {
      long reach = Math.min(stream.window, rules.reorder);
      if (first > stream.next && first - stream.next <= reach) {
        meters.streamFuture.increment();
        return advance(stream, end, now, rules);
      }
      if (first < stream.next && stream.next - first <= reach) {
        meters.streamPast.increment();
        return null;
      }
    }
    meters.streamMisses.increment();
    Stream stream = vacancy(now, rules);
    if (stream == null) {
      meters.streamsExhausted.increment();
    } else {
      stream.next = end;
      stream.ahead = end;
      stream.window = 0;
      stream.touchedAt = now;
    }
    return null;
  }

  private static void widen(Stream stream, long blocks, boolean late, Rules rules) {
    if (stream.window < rules.doublingWindow) {
      stream.window = Math.min(2 * Math.max(stream.window, blocks), rules.doublingWindow);
    } else if (late) {
      stream.window += Math.max(1, stream.window / 8);
    }
    stream.window = Math.min(stream.window, rules.maxWindow);
  }

  /** Asks for more only when that makes a large read. */
  private static @Nullable Window advance(Stream stream, long end, long now, Rules rules) {
    stream.next = end;
    stream.touchedAt = now;
    long first = Math.max(stream.ahead, end);
    long blocks = end + stream.window - first;
    if (blocks <= 0 || blocks < Math.min(stream.window / 2, rules.run)) {
      return null;
    }
    stream.ahead = first + (blocks > rules.run ? blocks - blocks % rules.run : blocks);
    return new Window(first, stream.ahead);
  }

  /** A lone miss gives way at once, and a stream when it has been idle. The oldest goes first. */
  private @Nullable Stream vacancy(long now, Rules rules) {
    Stream found = null;
    for (int i = 0;
        found == null && streams.size() >= rules.maxStreams && i < streams.size();
        i++) {
      Stream stream = streams.get(i);
      if (stream.window == 0 || now - stream.touchedAt >= rules.reuseNanos) {
        found = streams.remove(i);
      }
    }
    if (streams.size() >= rules.maxStreams) {
      return null;
    }
    streams.add(found == null ? new Stream() : found);
    return streams.get(streams.size() - 1);
  }
}
