package io.arcstore.arc.internal.memory;

import static org.junit.jupiter.api.Assumptions.abort;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;

/** Real sources of memory, counted, and made to refuse on request. */
final class CountingSource implements MemorySource {
  private final List<MemorySource> sources = new ArrayList<>();
  private final Random random = new Random(1);
  boolean refusing;
  Runnable beforeAllocating = () -> {};
  int allocations;
  int open;

  /** What is allocated and is not paged. */
  long wholeBytes;

  /** Takes each allocation from one of {@code names} at random. Skips the test if one is absent. */
  CountingSource(String names) {
    for (String name : names.split(",", -1)) {
      if (name.equals("foreign") && Runtime.version().feature() < 25) {
        abort("needs JDK 25");
      }
      sources.add(MemorySources.named(name));
    }
  }

  @Override
  public Memory allocate(int whole, int paged) throws IOException {
    beforeAllocating.run();
    if (refusing) {
      throw new IOException("refused by the test");
    }
    Memory memory = sources.get(random.nextInt(sources.size())).allocate(whole, paged);
    int counted = memory.isPaged() ? 0 : whole;
    allocations++;
    open++;
    wholeBytes += counted;
    return new Memory() {
      @Override
      public ByteBuffer buffer() {
        return memory.buffer();
      }

      @Override
      public boolean isPaged() {
        return memory.isPaged();
      }

      @Override
      public void commit(int bytes) throws IOException {
        memory.commit(bytes);
      }

      @Override
      public void releaseFrom(int offset) {
        memory.releaseFrom(offset);
      }

      @Override
      public void close() {
        open--;
        wholeBytes -= counted;
        memory.close();
      }
    };
  }
}
