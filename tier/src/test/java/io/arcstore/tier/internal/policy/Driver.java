package io.arcstore.tier.internal.policy;

import io.arcstore.tier.internal.policy.TierPolicy.Access;
import io.arcstore.tier.internal.policy.TierPolicy.Verdict;
import io.arcstore.tunables.internal.Settings;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.IntPredicate;

/** Plays the tier's part, one call at a time. */
final class Driver {
  final Residents residents;
  final TierPolicy policy;
  private long now;

  Driver(String name, int capacity, Map<String, ?> settings) {
    Settings parsed = Settings.of(settings);
    residents = new Residents(capacity);
    policy = TierPolicy.named(name, residents, () -> parsed, now);
  }

  Verdict ask(long key, Access access) {
    policy.request(key, key);
    return policy.access(key, access, !residents.isFull());
  }

  Verdict read(long key) {
    return ask(key, Access.READ);
  }

  /** Returns at which access, one in each tick, a block is to be promoted; or 0 for none. */
  int accessesToPromote(long key, Access access) {
    for (int count = 1; count <= 200; count++) {
      tick();
      if (ask(key, access) == Verdict.MIGRATE) {
        return count;
      }
    }
    return 0;
  }

  void insert(long... keys) {
    for (long key : keys) {
      policy.inserted(residents.add(key), TierPolicy.NO_HINT);
    }
  }

  void dirty(long key) {
    residents.setDirty(residents.find(key), true);
    policy.dirtinessChanged(residents.find(key));
  }

  int hint(long key) {
    return policy.hint(residents.find(key));
  }

  void tick() {
    policy.tick(now += TierPolicy.TICK_NANOS);
  }

  void passSeconds(long seconds) {
    policy.tick(now += seconds * 1_000_000_000);
  }

  List<Long> victims() {
    return keys(policy::forEachVictim);
  }

  List<Long> dirtyByColdness() {
    return keys(policy::forEachDirty);
  }

  private List<Long> keys(Consumer<IntPredicate> offers) {
    var keys = new ArrayList<Long>();
    offers.accept(entry -> keys.add(residents.key(entry)));
    return keys;
  }
}
