package io.arcstore.stress.workload;

/** Where a long step says how far it is. */
public interface Progress {
  /** Shows nothing. */
  Progress NONE = status -> {};

  /**
   * Replaces the status line. Long steps call this often, and so it is also where they are stopped.
   *
   * @throws java.util.concurrent.CancellationException if the user has interrupted the run
   */
  void update(String status);

  /** Shows a line that stays. */
  default void note(String line) {}
}
