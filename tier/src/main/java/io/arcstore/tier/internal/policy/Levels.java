package io.arcstore.tier.internal.policy;

import java.util.Arrays;
import java.util.function.IntPredicate;
import java.util.function.IntUnaryOperator;

/** Up to 128 LRU lists over one set of entries, at nine bytes an entry. */
final class Levels {
  private static final int NONE = KeyIndex.NONE;

  /** So few entries stay in the processor's cache, and can all be moved in one call. */
  private static final int SMALL = 1 << 16;

  private static final int MOST_MOVES_IF_LARGE = 1 << 13;

  private final int[] older;
  private final int[] newer;
  private final byte[] levelOf;
  private final int[] oldest;
  private final int[] newest;
  private final int[] sizes;

  Levels(int entries, int levels) {
    older = new int[entries];
    newer = new int[entries];
    levelOf = new byte[entries];
    oldest = new int[levels];
    newest = new int[levels];
    sizes = new int[levels];
    Arrays.fill(oldest, NONE);
    Arrays.fill(newest, NONE);
  }

  int levelOf(int entry) {
    return levelOf[entry];
  }

  /** Returns the number of entries in the levels from {@code from} up to {@code to}. */
  int size(int from, int to) {
    int size = 0;
    for (int level = from; level < to; level++) {
      size += sizes[level];
    }
    return size;
  }

  /** Returns the oldest entry of the lowest occupied level in a range, or {@code NONE}. */
  int coldest(int from, int to) {
    for (int level = from; level < to; level++) {
      if (oldest[level] != NONE) {
        return oldest[level];
      }
    }
    return NONE;
  }

  /** Adds an entry as the newest of a level. */
  void add(int entry, int level) {
    link(entry, level, newest[level], NONE);
  }

  /** Makes an entry the newest of a level. */
  void move(int entry, int level) {
    remove(entry);
    add(entry, level);
  }

  /** Moves an entry, and puts the oldest of its new level in its place, so that sizes hold. */
  void exchange(int entry, int level) {
    int displaced = oldest[level];
    if (displaced != NONE && level != levelOf[entry]) {
      remove(displaced);
      link(displaced, levelOf[entry], older[entry], entry);
    }
    move(entry, level);
  }

  void remove(int entry) {
    join(levelOf[entry], older[entry], newer[entry]);
    sizes[levelOf[entry]]--;
  }

  /** Returns how many entries one call of a policy may move. */
  int mostMoves() {
    return older.length <= SMALL ? Integer.MAX_VALUE : MOST_MOVES_IF_LARGE;
  }

  /**
   * Moves the borders between levels, keeping the entries' order, until each level has its quota.
   * The last one takes what is left.
   *
   * @return false if it stopped at {@link #mostMoves}, and has to be called again
   */
  boolean rebalance(int from, int to, IntUnaryOperator quota) {
    int[] wanted = new int[to];
    int rest = size(from, to);
    for (int level = from; level < to; level++) {
      wanted[level] = level == to - 1 ? rest : Math.min(rest, quota.applyAsInt(level - from));
      rest -= wanted[level];
    }
    // First the entries that belong further down, then those that belong further up: none moves
    // twice.
    int moves = mostMoves();
    for (int level = from, missing = 0; level < to; level++) {
      for (missing += wanted[level] - sizes[level]; missing > 0 && moves > 0; missing--, moves--) {
        move(coldest(level + 1, to), level);
      }
    }
    for (int level = to - 1, missing = 0; level > from; level--) {
      for (missing += wanted[level] - sizes[level]; missing > 0 && moves > 0; missing--, moves--) {
        int entry = hottestBelow(level);
        remove(entry);
        link(entry, level, NONE, oldest[level]);
      }
    }
    return moves > 0;
  }

  /** Visits a range of levels from the coldest entry up, while {@code visitor} returns true. */
  void visit(int from, int to, IntPredicate visitor) {
    for (int level = from; level < to; level++) {
      for (int entry = oldest[level]; entry != NONE; entry = newer[entry]) {
        if (!visitor.test(entry)) {
          return;
        }
      }
    }
  }

  /** Returns the entry after this one, from the coldest up. {@code NONE} stands at both ends. */
  int next(int entry) {
    if (entry == NONE) {
      return coldest(0, sizes.length);
    }
    return newer[entry] != NONE ? newer[entry] : coldest(levelOf[entry] + 1, sizes.length);
  }

  private int hottestBelow(int level) {
    int below = level - 1;
    while (newest[below] == NONE) {
      below--;
    }
    return newest[below];
  }

  private void link(int entry, int level, int before, int after) {
    join(level, before, entry);
    join(level, entry, after);
    levelOf[entry] = (byte) level;
    sizes[level]++;
  }

  private void join(int level, int before, int after) {
    if (before == NONE) {
      oldest[level] = after;
    } else {
      newer[before] = after;
    }
    if (after == NONE) {
      newest[level] = before;
    } else {
      older[after] = before;
    }
  }
}
