package io.arcstore.stress.oracle;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** What a file may hold, given known contents and changes that may each have happened in part. */
final class Possibilities {
  /** The epoch of a change that no force can make certain. */
  private static final long NEVER = -1;

  private final List<Change> changes = new ArrayList<>();

  Possibilities(byte[] known) {
    mayWrite(0, known).certain = true;
    mayTruncate(known.length).certain = true;
  }

  /** A write; or, with no bytes, a truncation, which leaves zeros from its position on. */
  static final class Change {
    private final int position;
    private final byte[] bytes;
    private long epoch = NEVER;
    private boolean certain;

    private Change(int position, byte[] bytes) {
      this.position = position;
      this.bytes = bytes;
    }

    void acknowledged(long begunIn) {
      epoch = begunIn;
    }

    private int end() {
      return bytes == null ? Integer.MAX_VALUE : position + bytes.length;
    }

    /** Returns how many of {@code count} bytes, which belong at {@code at}, are this change's. */
    private int matching(byte[] actual, int from, int at, int count) {
      if (bytes == null) {
        int zeros = 0;
        while (zeros < count && actual[from + zeros] == 0) {
          zeros++;
        }
        return zeros;
      }
      int offset = at - position;
      int differs = Arrays.mismatch(actual, from, from + count, bytes, offset, offset + count);
      return differs < 0 ? count : differs;
    }
  }

  Change mayWrite(int position, byte[] bytes) {
    var change = new Change(position, bytes);
    changes.add(change);
    return change;
  }

  Change mayTruncate(int size) {
    return mayWrite(size, null);
  }

  /** Makes certain the acknowledged changes that were begun in {@code epoch} or later. */
  void confirmSince(long epoch) {
    changes.forEach(change -> change.certain |= change.epoch >= epoch);
  }

  /** Leaves the uncertain changes so for good. */
  void giveUp() {
    changes.forEach(change -> change.epoch = NEVER);
  }

  /** Returns why a read of {@code length} bytes cannot give {@code actual}, or null if it can. */
  String objectionTo(int position, int length, byte[] actual) {
    int shortest = 0;
    int longest = 0;
    for (Change change : changes) {
      if (change.bytes == null) {
        shortest = Math.min(shortest, change.position);
        longest = change.certain ? Math.min(longest, change.position) : longest;
      } else {
        shortest = change.certain ? Math.max(shortest, change.end()) : shortest;
        longest = Math.max(longest, change.end());
      }
    }
    int end = position + actual.length;
    if ((actual.length < length && end < shortest) || (actual.length > 0 && end > longest)) {
      return "it ends at " + end + ", outside " + shortest + " to " + longest;
    }
    for (int at = position; at < end; ) {
      int explained = longestMatch(actual, at - position, at, end);
      if (explained == 0) {
        return "byte " + at + " is neither the last forced one nor a later one";
      }
      at += explained;
    }
    return null;
  }

  /** Tries the changes from the newest back, as far as the first certain one at that place. */
  private int longestMatch(byte[] actual, int from, int at, int end) {
    int limit = end;
    int best = 0;
    for (int i = changes.size() - 1; i >= 0; i--) {
      Change change = changes.get(i);
      if (change.position <= at && at < change.end()) {
        best =
            Math.max(best, change.matching(actual, from, at, Math.min(limit, change.end()) - at));
        if (change.certain) {
          break;
        }
      } else if (change.certain && change.position > at) {
        limit = Math.min(limit, change.position);
      }
    }
    return best;
  }
}
