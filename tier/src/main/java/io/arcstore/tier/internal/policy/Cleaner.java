package io.arcstore.tier.internal.policy;

import java.util.function.IntPredicate;

/** Lets nothing in and pushes nothing out, while every dirty block is written back. */
final class Cleaner implements TierPolicy {
  private final Residents residents;

  Cleaner(Residents residents) {
    this.residents = residents;
  }

  @Override
  public Verdict access(long key, Access access, boolean room) {
    return residents.find(key) == Residents.NONE ? Verdict.MISS : Verdict.HIT;
  }

  @Override
  public void inserted(int entry, int hint) {}

  @Override
  public void removed(int entry) {}

  @Override
  public void forEachVictim(IntPredicate visitor) {}

  @Override
  public void forEachDirty(IntPredicate visitor) {
    var dirty = residents.entries().filter(residents::isDirty).iterator();
    boolean more = true;
    while (more && dirty.hasNext()) {
      more = visitor.test(dirty.nextInt());
    }
  }

  @Override
  public int next(int entry) {
    return residents.next(entry);
  }
}
