package io.arcstore.stress.simulation;

import java.util.ArrayList;
import java.util.List;

/** What a file may hold, given known contents and changes that may each have happened in part. */
final class Possibilities {
  private final List<Write> writes = new ArrayList<>();
  private int shortest;
  private int longest;

  Possibilities(byte[] known) {
    writes.add(new Write(0, known));
    shortest = known.length;
    longest = known.length;
  }

  void mayWrite(int position, byte[] bytes) {
    writes.add(new Write(position, bytes));
    longest = Math.max(longest, position + bytes.length);
  }

  void mayTruncate(int size) {
    shortest = Math.min(shortest, size);
  }

  /** Returns why {@code actual} is impossible, or null if it is possible. */
  String objectionTo(byte[] actual) {
    if (actual.length < shortest || actual.length > longest) {
      return "its size is " + actual.length + ", outside " + shortest + " to " + longest;
    }
    boolean[] explained = new boolean[actual.length];
    for (Write write : writes) {
      int end = Math.min(actual.length, write.position + write.bytes.length);
      for (int at = write.position; at < end; at++) {
        explained[at] |= actual[at] == write.bytes[at - write.position];
      }
    }
    for (int at = 0; at < actual.length; at++) {
      if (!explained[at] && (at < shortest || actual[at] != 0)) {
        return "byte " + at + " of " + actual.length + " is neither the old one nor a new one";
      }
    }
    return null;
  }

  private record Write(int position, byte[] bytes) {}
}
