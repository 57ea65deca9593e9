package io.arcstore.arc.internal.memory;

import java.io.IOException;

/** A way to get off-heap memory with no JVM flag. Thread-safe. */
interface MemorySource {
  /**
   * Allocates memory. The caller learns only from the result which kind it is, so it names a size
   * for each.
   *
   * @param wholeBytes the size if all of it will be resident at once
   * @param pagedBytes the size if it is {@linkplain Memory#isPaged paged}
   * @throws IOException if this source has no memory to give, saying why
   */
  Memory allocate(int wholeBytes, int pagedBytes) throws IOException;
}
