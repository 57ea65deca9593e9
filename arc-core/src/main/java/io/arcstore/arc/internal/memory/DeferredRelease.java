package io.arcstore.arc.internal.memory;

import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Moves the return of memory to the system out of a hold of a lock. Unmapping a segment, truncating
 * a mapped file or closing a shared arena can take tens of milliseconds.
 */
public final class DeferredRelease {
  private static final ThreadLocal<@Nullable List<Runnable>> PENDING = new ThreadLocal<>();

  private DeferredRelease() {}

  /**
   * Runs a step that takes a lock and lets it go, and then returns the memory that the step gave
   * up. Passes on the step's result.
   */
  public static boolean after(BooleanSupplier step) {
    if (PENDING.get() != null) {
      return step.getAsBoolean();
    }
    List<Runnable> pending = new ArrayList<>(0);
    PENDING.set(pending);
    try {
      return step.getAsBoolean();
    } finally {
      PENDING.remove();
      pending.forEach(Runnable::run);
    }
  }

  /** Runs {@code release} when this thread's step has ended, or now if it is in none. */
  static void run(Runnable release) {
    List<Runnable> pending = PENDING.get();
    if (pending == null) {
      release.run();
    } else {
      pending.add(release);
    }
  }
}
