package io.arcstore.tunables.internal;

import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** Finds tunables by name. */
final class Registry {
  static final List<Tunable<?>> ALL =
      Stream.concat(Tunables.DEFINED.stream(), TierTunables.DEFINED.stream()).toList();

  private static final Map<String, Tunable<?>> BY_NAME = byName();

  private Registry() {}

  static Optional<Tunable<?>> find(String name) {
    return Optional.ofNullable(BY_NAME.get(name.toLowerCase(Locale.ROOT).replace('-', '_')));
  }

  /** Returns the name that {@code typo} was most likely meant to be. */
  static Optional<String> nearest(String typo) {
    int bestDistance = typo.length() < 8 ? 2 : 3;
    Optional<String> best = Optional.empty();
    for (Tunable<?> tunable : ALL) {
      String name = tunable.name();
      if (name.equals("zfs_" + typo) || typo.equals("zfs_" + name)) {
        return Optional.of(name);
      }
      if (Math.abs(name.length() - typo.length()) < bestDistance) {
        int distance = editDistance(typo, name);
        if (distance < bestDistance) {
          bestDistance = distance;
          best = Optional.of(name);
        }
      }
    }
    return best;
  }

  /** Counts insertions, deletions, replacements and swaps of neighbours. */
  private static int editDistance(String a, String b) {
    int[][] cost = new int[a.length() + 1][b.length() + 1];
    for (int i = 0; i <= a.length(); i++) {
      for (int j = 0; j <= b.length(); j++) {
        if (i == 0 || j == 0) {
          cost[i][j] = i + j;
          continue;
        }
        int replace = cost[i - 1][j - 1] + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
        cost[i][j] = Math.min(replace, Math.min(cost[i - 1][j], cost[i][j - 1]) + 1);
        if (i > 1
            && j > 1
            && a.charAt(i - 1) == b.charAt(j - 2)
            && a.charAt(i - 2) == b.charAt(j - 1)) {
          cost[i][j] = Math.min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
      }
    }
    return cost[a.length()][b.length()];
  }

  private static Map<String, Tunable<?>> byName() {
    var names = new HashMap<String, Tunable<?>>();
    for (Tunable<?> tunable : ALL) {
      names.put(tunable.name(), tunable);
      tunable.aliases().forEach(alias -> names.put(alias, tunable));
    }
    return names;
  }
}
