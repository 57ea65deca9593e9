package io.arcstore.tier.internal.policy;

import java.util.BitSet;
import java.util.function.IntConsumer;
import java.util.function.IntPredicate;

/**
 * Ceph's two lists, an approximate 2Q. Every miss joins the inactive list, from which victims come;
 * two more accesses lift a block to the active one, out of a scan's reach.
 */
final class ActiveInactive implements TierPolicy {
  private static final int INACTIVE = 0;
  private static final int ACTIVE = 1;
  private static final int REFERENCED_HINT = 2;

  private final Residents residents;
  private final Levels lists;
  private final BitSet referenced;
  private final BitSet seenThisTick;

  ActiveInactive(Residents residents) {
    this.residents = residents;
    lists = new Levels(residents.capacity(), 2);
    referenced = new BitSet(residents.capacity());
    seenThisTick = new BitSet(residents.capacity());
  }

  @Override
  public Verdict access(long key, Access access, boolean room) {
    int entry = residents.find(key);
    if (entry == Residents.NONE) {
      return Verdict.MIGRATE;
    }
    int list = lists.levelOf(entry);
    if (seenThisTick.get(entry)) {
      lists.move(entry, list);
    } else if (list == INACTIVE && referenced.get(entry)) {
      place(entry, ACTIVE, false);
    } else {
      place(entry, list, true);
    }
    seenThisTick.set(entry);
    return Verdict.HIT;
  }

  @Override
  public void tick(long now) {
    seenThisTick.clear();
  }

  @Override
  public void inserted(int entry, int hint) {
    int flags = hint == NO_HINT ? INACTIVE : hint;
    lists.add(entry, flags & ACTIVE);
    referenced.set(entry, (flags & REFERENCED_HINT) != 0);
    seenThisTick.set(entry, hint == NO_HINT);
  }

  @Override
  public void removed(int entry) {
    lists.remove(entry);
  }

  @Override
  public void forEachVictim(IntPredicate visitor) {
    while (lists.size(INACTIVE, ACTIVE) * 3L < lists.size(INACTIVE, ACTIVE + 1)) {
      int bottom = lists.coldest(ACTIVE, ACTIVE + 1);
      if (referenced.get(bottom)) {
        place(bottom, ACTIVE, false);
      } else {
        place(bottom, INACTIVE, true);
      }
    }
    lists.visit(INACTIVE, ACTIVE, visitor);
  }

  @Override
  public void forEachDirty(IntPredicate visitor) {
    lists.visit(INACTIVE, ACTIVE + 1, entry -> !residents.isDirty(entry) || visitor.test(entry));
  }

  @Override
  public void forEach(IntConsumer visitor) {
    lists.forEach(visitor);
  }

  @Override
  public int hint(int entry) {
    return lists.levelOf(entry) | (referenced.get(entry) ? REFERENCED_HINT : 0);
  }

  private void place(int entry, int list, boolean isReferenced) {
    lists.move(entry, list);
    referenced.set(entry, isReferenced);
  }
}
