package io.arcstore.tunables.internal;

import static io.arcstore.tunables.internal.Type.MAX_SIZE;
import static io.arcstore.tunables.internal.Type.choice;
import static io.arcstore.tunables.internal.Type.number;
import static io.arcstore.tunables.internal.Type.optionalPath;
import static io.arcstore.tunables.internal.Type.ratio;
import static io.arcstore.tunables.internal.Type.sizeOrZero;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/** The write-back tier's settings, under dm-cache's and Ceph's names. */
public final class TierTunables {
  static final List<Tunable<?>> DEFINED = new ArrayList<>();

  private static final long MIB = 1 << 20;
  private static final long YEAR_SECONDS = 365 * 86_400L;

  public static final Tunable<Optional<Path>> TIER_DEVICE =
      define("tier_device", optionalPath(), "")
          .fixed()
          .does("File or block device for the write-back tier.");
  public static final Tunable<Long> TIER_SIZE =
      define("tier_size", sizeOrZero(MIB, MAX_SIZE), "0")
          .zero("no tier")
          .fixed()
          .does("Size of the tier's device.");
  public static final Tunable<Long> TIER_BLOCK_SIZE =
      define("tier_block_size", sizeOrZero(4096, MIB), "0")
          .zero("4K, doubled until the tier has at most 2^22 blocks")
          .fixed()
          .does("Size of the blocks that the tier promotes and flushes, a power of two.");
  public static final Tunable<String> TIER_MODE =
      define("tier_mode", choice("writeback", "writethrough", "readproxy", "proxy"), "writeback")
          .does("Where writes go, and which misses may be promoted.");
  public static final Tunable<String> TIER_POLICY =
      define("tier_policy", choice("smq", "mq", "active-inactive", "hitset", "cleaner"), "smq")
          .does("What decides which blocks the tier holds.");
  public static final Tunable<String> TIER_ON_CONFLICT =
      define("tier_on_conflict", choice("report", "keep-origin", "keep-tier"), "report")
          .fixed()
          .does("What opening the pool does about files that others changed under dirty blocks.");
  public static final Tunable<Long> TIER_IDLE_MS =
      define("tier_idle_ms", number("ms", 0, YEAR_SECONDS * 1000), "2000")
          .zero("never idle")
          .does("Time without I/O after which the tier flushes whatever is dirty.");
  public static final Tunable<Long> TIER_SNAPSHOT_PERIOD =
      define("tier_snapshot_period", number("s", 0, YEAR_SECONDS), "600")
          .zero("only at close")
          .does("active-inactive: time between snapshots of the two lists.");

  public static final Tunable<Long> SEQUENTIAL_THRESHOLD =
      define("sequential_threshold", number("I/Os", 0, Integer.MAX_VALUE), "512")
          .zero("no detection")
          .does("mq: so many contiguous I/Os make a stream, which passes the tier by.");
  public static final Tunable<Long> RANDOM_THRESHOLD =
      define("random_threshold", number("I/Os", 0, Integer.MAX_VALUE), "4")
          .zero("as 1")
          .does("mq: so many scattered I/Os end a stream.");
  public static final Tunable<Long> READ_PROMOTE_ADJUSTMENT =
      define("read_promote_adjustment", number("hits", 0, 1_000_000), "4")
          .zero("no more than that block")
          .does("mq: hits that a read block needs over the coldest cached one.");
  public static final Tunable<Long> WRITE_PROMOTE_ADJUSTMENT =
      define("write_promote_adjustment", number("hits", 0, 1_000_000), "8")
          .zero("no more than that block")
          .does("mq: hits that a written block needs over the coldest cached one.");
  public static final Tunable<Long> DISCARD_PROMOTE_ADJUSTMENT =
      define("discard_promote_adjustment", number("hits", 0, 1_000_000), "1")
          .zero("promoted at once")
          .does("mq: hits that a block needs when it is written past the end of its file.");

  public static final Tunable<Double> CACHE_TARGET_DIRTY_RATIO =
      define("cache_target_dirty_ratio", ratio(0, 1), "0.4")
          .zero("always flush")
          .does("Dirty share of the tier at which flushing starts.");
  public static final Tunable<Double> CACHE_TARGET_DIRTY_HIGH_RATIO =
      define("cache_target_dirty_high_ratio", ratio(0, 1), "0.6")
          .zero("always flush at full speed")
          .does("Dirty share of the tier at which flushing speeds up.");
  public static final Tunable<Double> CACHE_TARGET_FULL_RATIO =
      define("cache_target_full_ratio", ratio(0, 1), "0.8")
          .zero("always evict")
          .does("Used share of the tier at which clean blocks are evicted.");
  public static final Tunable<Long> CACHE_MIN_FLUSH_AGE =
      define("cache_min_flush_age", number("s", 0, YEAR_SECONDS), "0")
          .zero("any age")
          .does("Age that a dirty block must reach before it is flushed.");
  public static final Tunable<Long> CACHE_MIN_EVICT_AGE =
      define("cache_min_evict_age", number("s", 0, YEAR_SECONDS), "0")
          .zero("any age")
          .does("Age that a block must reach before it is evicted.");
  public static final Tunable<Long> HIT_SET_COUNT =
      define("hit_set_count", number("sets", 0, 64), "4")
          .zero("every miss is promoted")
          .does("hitset: Bloom filters kept.");
  public static final Tunable<Long> HIT_SET_PERIOD =
      define("hit_set_period", number("s", 1, YEAR_SECONDS), "1200")
          .does("hitset: time that each filter covers.");
  public static final Tunable<Double> HIT_SET_FPP =
      define("hit_set_fpp", ratio(0.000001, 0.5), "0.05")
          .does("hitset: a filter's rate of false positives.");
  public static final Tunable<Long> HIT_SET_GRADE_DECAY_RATE =
      define("hit_set_grade_decay_rate", number("percent", 0, 100), "20")
          .zero("all filters weigh the same")
          .does("hitset: weight that a filter loses against the next newer one.");
  public static final Tunable<Long> HIT_SET_SEARCH_LAST_N =
      define("hit_set_search_last_n", number("sets", 0, 64), "1")
          .zero("only the current filter counts")
          .does("hitset: appearances in older filters that count towards a temperature.");
  public static final Tunable<Long> MIN_READ_RECENCY_FOR_PROMOTE =
      define("min_read_recency_for_promote", number("sets", 0, 64), "1")
          .zero("always promote")
          .does("hitset: a read block is promoted if it is in each of so many newest filters.");
  public static final Tunable<Long> MIN_WRITE_RECENCY_FOR_PROMOTE =
      define("min_write_recency_for_promote", number("sets", 0, 64), "1")
          .zero("always promote")
          .does("hitset: a written block is promoted if it is in each of so many newest filters.");

  private TierTunables() {}

  /** Refuses values that do not fit together, and warns of one that does nothing. */
  static void check(Settings settings, Consumer<String> warnings) {
    if (settings.get(TIER_DEVICE).isEmpty() && settings.get(TIER_SIZE) > 0) {
      warnings.accept(settings.describe(TIER_SIZE) + " has no effect without a tier_device");
    }
    if (settings.get(TIER_DEVICE).isPresent() && settings.get(TIER_SIZE) == 0) {
      throw new IllegalArgumentException(
          settings.describe(TIER_DEVICE) + " needs a tier_size of 1M or more");
    }
    if (Long.bitCount(settings.get(TIER_BLOCK_SIZE)) > 1) {
      throw new IllegalArgumentException(
          settings.describe(TIER_BLOCK_SIZE) + " is not a power of two");
    }
    Checks.notAbove(settings, CACHE_TARGET_DIRTY_RATIO, CACHE_TARGET_DIRTY_HIGH_RATIO);
  }

  private static <T> Tunable.Builder<T> define(String name, Type<T> type, String defaultText) {
    return new Tunable.Builder<>(DEFINED, name, type, defaultText);
  }
}
