package io.arcstore.l2arc.internal.feed;

import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.l2arc.internal.index.L2File;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import java.util.concurrent.TimeUnit;

/** What is fed, how much of it, and how often. */
final class FeedRules {
  /** With both intervals at 0, a feed that found nothing still rests this long. */
  private static final long IDLE_NANOS = TimeUnit.MILLISECONDS.toNanos(10);

  private FeedRules() {}

  static boolean isEligible(Settings settings, L2File file, int flags) {
    boolean metadata = BlockFlags.has(flags, BlockFlags.METADATA);
    boolean frequent = BlockFlags.has(flags, BlockFlags.FREQUENT);
    boolean unusedPrefetch = BlockFlags.has(flags, BlockFlags.PREFETCHED);
    long mfuOnly = settings.get(Tunables.L2ARC_MFUONLY);
    return file.allows(metadata)
        && !(unusedPrefetch && settings.get(Tunables.L2ARC_NOPREFETCH))
        && (frequent || mfuOnly == 0 || (mfuOnly == 2 && metadata));
  }

  /** Returns one feed's budget, before compression. A feed never turns over much of a device. */
  static long writeSize(Settings settings, boolean warm, long capacity) {
    long boost = warm ? 0 : settings.get(Tunables.L2ARC_WRITE_BOOST);
    return Math.min(settings.get(Tunables.L2ARC_WRITE_MAX) + boost, capacity / 4);
  }

  /** Returns the nanoseconds from the start of a feed to the start of the next. */
  static long writeInterval(Settings settings, long budget, long written) {
    long seconds = settings.get(Tunables.L2ARC_FEED_SECS);
    boolean again = settings.get(Tunables.L2ARC_FEED_AGAIN) && written > budget / 2;
    long nanos =
        again || seconds == 0
            ? TimeUnit.MILLISECONDS.toNanos(settings.get(Tunables.L2ARC_FEED_MIN_MS))
            : TimeUnit.SECONDS.toNanos(seconds);
    return written > 0 ? nanos : Math.max(nanos, IDLE_NANOS);
  }

  /** Returns how many bytes that are on no device a feed examines in each list. */
  static long headroom(Settings settings, long budget, boolean compressing) {
    long feeds = settings.get(Tunables.L2ARC_HEADROOM);
    double boost = compressing ? settings.get(Tunables.L2ARC_HEADROOM_BOOST) / 100.0 : 1;
    return feeds == 0 ? Long.MAX_VALUE : (long) (boost * budget * feeds);
  }
}
