package io.arcstore.tier.internal.policy;

import java.util.BitSet;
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

  /** The dirty entries once more, so that the flusher need not step over the clean ones. */
  private final Levels dirtyLists;

  private final BitSet inDirtyLists;
  private final BitSet referenced;
  private final BitSet seenThisTick;

  ActiveInactive(Residents residents) {
    this.residents = residents;
    lists = new Levels(residents.capacity(), 2);
    dirtyLists = new Levels(residents.capacity(), 2);
    inDirtyLists = new BitSet(residents.capacity());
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
      place(entry, list, referenced.get(entry));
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
    dirtinessChanged(entry);
  }

  @Override
  public void removed(int entry) {
    lists.remove(entry);
    relistDirty(entry, false);
  }

  @Override
  public void dirtinessChanged(int entry) {
    relistDirty(entry, residents.isDirty(entry));
  }

  @Override
  public void forEachVictim(IntPredicate visitor) {
    int moves = lists.mostMoves();
    while (moves-- > 0 && lists.size(INACTIVE, ACTIVE) * 3L < lists.size(INACTIVE, ACTIVE + 1)) {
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
    dirtyLists.visit(INACTIVE, ACTIVE + 1, visitor);
  }

  @Override
  public int next(int entry) {
    return lists.next(entry);
  }

  @Override
  public int hint(int entry) {
    return lists.levelOf(entry) | (referenced.get(entry) ? REFERENCED_HINT : 0);
  }

  private void place(int entry, int list, boolean isReferenced) {
    lists.move(entry, list);
    referenced.set(entry, isReferenced);
    dirtinessChanged(entry);
  }

  private void relistDirty(int entry, boolean dirty) {
    if (inDirtyLists.get(entry)) {
      dirtyLists.remove(entry);
    }
    if (dirty) {
      dirtyLists.add(entry, lists.levelOf(entry));
    }
    inDirtyLists.set(entry, dirty);
  }
}
