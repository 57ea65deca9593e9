package io.arcstore.vdev.internal.disk;

import java.io.IOException;

/** Some I/O and its result. */
interface Operation<T> {
  T call() throws IOException;
}
