package io.arcstore.tier.internal.origin;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayList;
import java.util.List;

/** Locks on names, each covering all that lies beneath it. Work on other names never waits. */
final class NameLocks {
  @GuardedBy("this")
  private final List<String> held = new ArrayList<>();

  /** Waits until all the names are free, and takes them. An interrupt stays set. */
  synchronized void lock(List<String> names) {
    boolean interrupted = false;
    while (names.stream().anyMatch(this::isTaken)) {
      try {
        wait();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    held.addAll(names);
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  synchronized void unlock(List<String> names) {
    names.forEach(held::remove);
    notifyAll();
  }

  private synchronized boolean isTaken(String name) {
    return held.stream().anyMatch(other -> contains(other, name) || contains(name, other));
  }

  private static boolean contains(String outer, String inner) {
    return inner.startsWith(outer)
        && (inner.length() == outer.length() || inner.charAt(outer.length()) == '/');
  }
}
