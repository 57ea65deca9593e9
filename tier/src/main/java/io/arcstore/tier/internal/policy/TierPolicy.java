package io.arcstore.tier.internal.policy;

import static io.arcstore.tunables.internal.TierTunables.TIER_POLICY;

import io.arcstore.tunables.internal.Settings;
import java.util.function.IntPredicate;
import java.util.function.Supplier;

/**
 * Ranks blocks and advises on them. The caller owns the {@link Residents}, tells the policy of each
 * change to them, and is free to leave advice untaken. It never asks about a block in migration.
 * The caller holds a lock that all I/O needs, so no call may do work in proportion to a large tier.
 *
 * <p>A <em>key</em> names a block, and neighbouring blocks have neighbouring keys. An
 * <em>entry</em> is a resident block's number in the {@code Residents}.
 */
public interface TierPolicy {
  /** The time between two ticks. */
  long TICK_NANOS = 100_000_000;

  /** The hint of a block that is new to this policy. */
  int NO_HINT = -1;

  /** How a block is used. */
  enum Access {
    READ,
    /** A write to part of a block, whose rest a promotion would have to fetch. */
    PATCH,
    /** A write to all of a block. */
    OVERWRITE,
    /** A write to a block that holds nothing yet: what dm-cache calls discarded. */
    APPEND
  }

  /** Where an access should go. */
  enum Verdict {
    /** To the tier, which has the block. */
    HIT,
    /** To the origin. */
    MISS,
    /** To the tier, after a promotion. */
    MIGRATE
  }

  /**
   * Returns the policy that {@code tier_policy} calls {@code name}, knowing of no resident yet.
   *
   * @throws IllegalArgumentException if there is none
   */
  static TierPolicy named(String name, Residents residents, Supplier<Settings> settings, long now) {
    return switch (name) {
      case "smq" -> new Smq(residents, now);
      case "mq" -> new Mq(residents, settings);
      case "active-inactive" -> new ActiveInactive(residents);
      case "hitset" -> new HitSet(residents, settings, now);
      case "cleaner" -> new Cleaner(residents);
      default ->
          throw new IllegalArgumentException(
              "there is no tier policy " + name + "; choose " + TIER_POLICY.range());
    };
  }

  /** Announces one I/O, ahead of the accesses to its blocks. */
  default void request(long firstKey, long lastKey) {}

  /**
   * Notes an access and answers it.
   *
   * @param room whether a promotion could do without an eviction
   */
  Verdict access(long key, Access access, boolean room);

  /** Marks the passing of time. Accesses to a block between two ticks are one burst. */
  default void tick(long now) {}

  /** Takes in a new resident, with the {@link #hint} that this policy once gave it, if any. */
  void inserted(int entry, int hint);

  /** Lets go of a resident. */
  void removed(int entry);

  /** Notes that a resident has become dirty, or clean. */
  default void dirtinessChanged(int entry) {}

  /**
   * Offers blocks to evict, the best first, while {@code visitor} returns true. A dirty one has to
   * be flushed first. No visitor may change the residents.
   */
  void forEachVictim(IntPredicate visitor);

  /** Offers dirty blocks to flush, the coldest first, while {@code visitor} returns true. */
  void forEachDirty(IntPredicate visitor);

  /**
   * Returns the resident that follows {@code entry} in the order in which to insert them again
   * after a restart. {@link Residents#NONE} comes before the first and after the last.
   */
  int next(int entry);

  /** Returns what to remember of a resident across a restart, from 0 to 127. */
  default int hint(int entry) {
    return 0;
  }
}
