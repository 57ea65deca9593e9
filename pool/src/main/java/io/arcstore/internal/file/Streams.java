package io.arcstore.internal.file;

import com.google.errorprone.annotations.concurrent.GuardedBy;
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
  /** A window up to this size is short: reading it with a miss adds less than a seek costs. */
  private static final int SHORT_WINDOW_BYTES = 512 << 10;

  /** Each so many points of waste ask for one more read in order before reading ahead. */
  private static final int WASTE_PER_READ = 16;

  private static final int MOST_WASTE = 8 * WASTE_PER_READ;

  /** From so many short streams on, a short window is read only along with a miss. */
  private static final int MANY_SHORT_STREAMS = 4;

  /** Read-ahead that is used takes off so many points, and each that is not adds one. */
  private static final int USE_POINTS = 4;

  @GuardedBy("this")
  private final List<Stream> streams = new ArrayList<>(0);

  @GuardedBy("this")
  private int waste;

  /**
   * Rises with each stream that ends while its window is short, and falls with each that does not.
   */
  @GuardedBy("this")
  private int shortStreams;

  /**
   * What to read ahead.
   *
   * @param withMiss how many blocks to add to the reader's own read, if it makes one
   * @param first the start of what is to be read in the background, which ends before {@code end}
   */
  public record Window(long withMiss, long first, long end) {}

  /** The settings and the ARC's size, in blocks and nanoseconds. */
  public record Rules(
      long maxStreams,
      long doublingWindow,
      long maxWindow,
      long reorder,
      long run,
      long shortWindow,
      long reuseNanos,
      long forgetNanos) {

    public static Rules of(Settings settings, long arcCapacity, int recordShift) {
      long maxBytes = Math.min(settings.get(Tunables.ZFETCH_MAX_DISTANCE), arcCapacity / 8);
      return new Rules(
          settings.get(Tunables.ZFETCH_MAX_STREAMS),
          settings.get(Tunables.ZFETCH_MIN_DISTANCE) >> recordShift,
          maxBytes >> recordShift,
          settings.get(Tunables.ZFETCH_MAX_REORDER) >> recordShift,
          Arc.MAX_BLOCK >> recordShift,
          Math.min(
                  SHORT_WINDOW_BYTES,
                  Math.min(maxBytes, settings.get(Tunables.ZFETCH_MIN_DISTANCE)) / 2)
              >> recordShift,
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

    /** How many reads have followed the first. */
    int reads;

    /** Whether it has read ahead, and none of that has been used yet. */
    boolean unproven;
  }

  /**
   * Takes in a read of the blocks from {@code first} up to {@code end}, and returns what to fetch.
   *
   * @param late whether the reader had to wait for a disk
   */
  public synchronized @Nullable Window read(
      long first, long end, boolean late, long now, Rules rules, Meters meters) {
    for (int i = streams.size() - 1; i >= 0; i--) {
      if (now - streams.get(i).touchedAt > rules.forgetNanos) {
        remove(i, rules);
      }
    }
    for (Stream stream : streams) {
      if (first == stream.next || (first == stream.next - 1 && end > stream.next)) {
        meters.streamHits.increment();
        if (++stream.reads > waste / WASTE_PER_READ) {
          widen(stream, end - first, late, rules);
        }
        return advance(stream, end, late, now, rules);
      }
    }
    // Out of order counts only within the window, or random reads would keep any stream alive.
    for (Stream stream : streams) {
      long reach = Math.min(stream.window, rules.reorder);
      if (first > stream.next && first - stream.next <= reach) {
        meters.streamFuture.increment();
        return advance(stream, end, late, now, rules);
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
      stream.reads = 0;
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

  /**
   * Asks for more when that can go with the reader's own read, or else makes a large one. A read of
   * its own costs a seek, so where streams tend to be short, they wait for their next miss.
   */
  @GuardedBy("this")
  private @Nullable Window advance(Stream stream, long end, boolean late, long now, Rules rules) {
    if (stream.unproven && !late) {
      stream.unproven = false;
      waste = Math.max(0, waste - USE_POINTS);
    }
    stream.next = end;
    stream.touchedAt = now;
    long withMiss = late ? Math.min(stream.window, rules.shortWindow) : 0;
    stream.unproven |= withMiss > 0;
    long first = Math.max(stream.ahead, end);
    long blocks = end + stream.window - first;
    boolean waits = stream.window <= rules.shortWindow && shortStreams >= MANY_SHORT_STREAMS;
    if (waits || blocks <= 0 || blocks < Math.min(stream.window / 2, rules.run)) {
      return withMiss == 0 ? null : new Window(withMiss, first, first);
    }
    stream.ahead = first + (blocks > rules.run ? blocks - blocks % rules.run : blocks);
    return new Window(withMiss, first, stream.ahead);
  }

  /** A lone miss gives way at once, and a stream when it has been idle. The oldest goes first. */
  @GuardedBy("this")
  private @Nullable Stream vacancy(long now, Rules rules) {
    Stream found = null;
    for (int i = 0;
        found == null && streams.size() >= rules.maxStreams && i < streams.size();
        i++) {
      Stream stream = streams.get(i);
      if (stream.window == 0 || now - stream.touchedAt >= rules.reuseNanos) {
        found = remove(i, rules);
      }
    }
    if (streams.size() >= rules.maxStreams) {
      return null;
    }
    streams.add(found == null ? new Stream() : found);
    return streams.get(streams.size() - 1);
  }

  @GuardedBy("this")
  private Stream remove(int index, Rules rules) {
    Stream stream = streams.remove(index);
    if (stream.window > 0) {
      shortStreams += stream.window <= rules.shortWindow ? 1 : -1;
      shortStreams = Math.max(0, Math.min(4 * MANY_SHORT_STREAMS, shortStreams));
    }
    waste = Math.min(MOST_WASTE, waste + (stream.unproven ? 1 : 0));
    stream.unproven = false;
    return stream;
  }
}
