package io.arcstore.arc.internal.memory;

import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * One allocation of off-heap memory, zeroed at first. It is of one of two kinds. <i>Paged</i>
 * memory is address space whose pages cost nothing until they are touched, and can be given back
 * one by one. Other memory is resident as a whole from its allocation until {@link #close}.
 */
interface Memory extends AutoCloseable {
  int PAGE = 4096;

  /** Every allocation starts at a multiple of this, and so may take up to this much more. */
  int ALIGNMENT = 512;

  static long roundUpToPage(long bytes) {
    return (bytes + PAGE - 1) & -PAGE;
  }

  ByteBuffer buffer();

  default boolean isPaged() {
    return false;
  }

  /** Makes the first {@code bytes} safe to touch. Paged memory must not be touched before this. */
  default void commit(int bytes) throws IOException {}

  /** Gives back the pages from {@code offset} on, if paged. No thread may be touching them. */
  default void releaseFrom(int offset) {}

  /** Gives all of it back. A later access through a view may throw, but cannot crash the JVM. */
  @Override
  void close();
}
