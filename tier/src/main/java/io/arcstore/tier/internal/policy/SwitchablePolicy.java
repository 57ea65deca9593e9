package io.arcstore.tier.internal.policy;

import java.util.BitSet;
import java.util.function.IntPredicate;

/**
 * The policy in force. When another takes over, the residents are handed to it a few at a time, in
 * the old one's order, or as soon as they are used.
 */
public final class SwitchablePolicy implements TierPolicy {
  private final Residents residents;
  private TierPolicy current;
  private TierPolicy previous;

  /** The residents that only the previous policy knows. */
  private BitSet waiting = new BitSet();

  private int cursor = Residents.NONE;

  public SwitchablePolicy(Residents residents, TierPolicy first) {
    this.residents = residents;
    current = first;
    previous = first;
  }

  /** Starts a switch to a policy that knows no resident. The last switch must have ended. */
  public void switchTo(TierPolicy next) {
    previous = current;
    current = next;
    waiting = residents.entrySet();
    cursor = previous.next(Residents.NONE);
  }

  /** Hands over the next resident, and returns whether the switch goes on. */
  public boolean handOverNext() {
    if (cursor == Residents.NONE) {
      previous = current;
      return false;
    }
    handOver(cursor);
    cursor = previous.next(cursor);
    return true;
  }

  @Override
  public void request(long firstKey, long lastKey) {
    current.request(firstKey, lastKey);
  }

  @Override
  public Verdict access(long key, Access access, boolean room) {
    int entry = cursor == Residents.NONE ? Residents.NONE : residents.find(key);
    if (entry != Residents.NONE) {
      handOver(entry);
    }
    return current.access(key, access, room);
  }

  @Override
  public void tick(long now) {
    current.tick(now);
  }

  @Override
  public void inserted(int entry, int hint) {
    current.inserted(entry, hint);
  }

  @Override
  public void removed(int entry) {
    handOver(entry);
    current.removed(entry);
  }

  @Override
  public void dirtinessChanged(int entry) {
    handOver(entry);
    current.dirtinessChanged(entry);
  }

  @Override
  public void forEachVictim(IntPredicate visitor) {
    current.forEachVictim(visitor);
  }

  @Override
  public void forEachDirty(IntPredicate visitor) {
    current.forEachDirty(visitor);
  }

  @Override
  public int next(int entry) {
    return entry != Residents.NONE && waiting.get(entry) ? Residents.NONE : current.next(entry);
  }

  @Override
  public int hint(int entry) {
    return waiting.get(entry) ? 0 : current.hint(entry);
  }

  private void handOver(int entry) {
    if (waiting.get(entry)) {
      waiting.clear(entry);
      current.inserted(entry, NO_HINT);
    }
  }
}
