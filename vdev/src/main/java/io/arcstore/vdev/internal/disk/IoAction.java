package io.arcstore.vdev.internal.disk;

import java.io.IOException;

/** Some I/O that has no result. */
interface IoAction extends Operation<Boolean> {
  void run() throws IOException;

  @Override
  default Boolean call() throws IOException {
    run();
    return true;
  }
}
