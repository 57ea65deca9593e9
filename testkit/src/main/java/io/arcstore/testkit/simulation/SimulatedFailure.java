package io.arcstore.testkit.simulation;

import java.io.IOException;

/** An I/O that failed because the simulation said so, or because its process is dead. */
public final class SimulatedFailure extends IOException {
  private static final long serialVersionUID = 1L;

  SimulatedFailure(String message) {
    super(message);
  }
}
