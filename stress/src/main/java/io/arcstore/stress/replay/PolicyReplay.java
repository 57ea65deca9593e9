package io.arcstore.stress.replay;

import static io.arcstore.tunables.internal.TierTunables.CACHE_TARGET_DIRTY_RATIO;

import io.arcstore.tier.internal.policy.Residents;
import io.arcstore.tier.internal.policy.TierPolicy;
import io.arcstore.tier.internal.policy.TierPolicy.Access;
import io.arcstore.tier.internal.policy.TierPolicy.Verdict;
import io.arcstore.tunables.internal.Settings;
import java.util.function.Consumer;
import java.util.function.IntPredicate;

/**
 * Runs one of the tier's policies over a trace, with migrations that take no time.
 *
 * <p>The clock is virtual: each access takes a millisecond, so a tick is 100 accesses. All {@code
 * cacheBlocks} are usable, as with {@code cache_target_full_ratio=1}. Writes cover whole blocks.
 * The tier is never idle: it writes back only above {@code cache_target_dirty_ratio}, or to evict.
 */
final class PolicyReplay {
  private static final long ACCESS_NANOS = 1_000_000;

  private final Residents residents;
  private final TierPolicy policy;
  private final double dirtyLimit;
  private long now;
  private long promotions;
  private long demotions;
  private long writeBacks;

  /**
   * Starts with an empty tier.
   *
   * @throws IllegalArgumentException if there is no such policy, or no room for a block
   */
  PolicyReplay(String policy, int cacheBlocks, Settings settings) {
    if (cacheBlocks < 1) {
      throw new IllegalArgumentException("a tier needs 1 block or more, not " + cacheBlocks);
    }
    residents = new Residents(cacheBlocks);
    this.policy = TierPolicy.named(policy, residents, () -> settings, now);
    dirtyLimit = cacheBlocks * settings.get(CACHE_TARGET_DIRTY_RATIO);
  }

  /** Announces one I/O ahead of its accesses. Without this, mq detects no sequential stream. */
  void request(long firstBlock, long lastBlock) {
    policy.request(firstBlock, lastBlock);
  }

  /** Reads or writes a block, and returns whether the tier already held it. */
  boolean access(long block, boolean write) {
    now += ACCESS_NANOS;
    if (now % TierPolicy.TICK_NANOS == 0) {
      policy.tick(now);
    }

    Verdict verdict =
        policy.access(block, write ? Access.OVERWRITE : Access.READ, !residents.isFull());
    if (verdict == Verdict.MIGRATE && (!residents.isFull() || demote())) {
      policy.inserted(residents.add(block), TierPolicy.NO_HINT);
      promotions++;
    }
    int entry = residents.find(block);
    if (write && entry != Residents.NONE && residents.setDirty(entry, true)) {
      policy.dirtinessChanged(entry);
      if (residents.dirtyCount() > dirtyLimit) {
        writeBack(first(policy::forEachDirty));
      }
    }
    return verdict == Verdict.HIT;
  }

  /** Returns how many blocks entered the tier. */
  long promotions() {
    return promotions;
  }

  /** Returns how many blocks left the tier. */
  long demotions() {
    return demotions;
  }

  /** Returns how many dirty blocks were written to the origin. */
  long writeBacks() {
    return writeBacks;
  }

  private boolean demote() {
    int victim = first(policy::forEachVictim);
    if (victim == Residents.NONE) {
      writeBack(first(policy::forEachDirty));
      return false;
    }
    writeBack(victim);
    policy.removed(victim);
    residents.remove(victim);
    demotions++;
    return true;
  }

  private void writeBack(int entry) {
    if (entry != Residents.NONE && residents.setDirty(entry, false)) {
      policy.dirtinessChanged(entry);
      writeBacks++;
    }
  }

  private static int first(Consumer<IntPredicate> offers) {
    int[] first = {Residents.NONE};
    offers.accept(
        entry -> {
          first[0] = entry;
          return false;
        });
    return first[0];
  }
}
