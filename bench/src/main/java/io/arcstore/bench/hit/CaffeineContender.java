package io.arcstore.bench.hit;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.arcstore.bench.kit.BenchData;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/** Caffeine, presized and bounded by count, with no statistics, holding arrays on the heap. */
final class CaffeineContender implements Contender {
  private static final VarHandle LONGS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);

  private final Cache<Integer, byte[]> cache;

  CaffeineContender(int blocks) {
    long entries = Contender.room(blocks) / BenchData.SIZE;
    cache = Caffeine.newBuilder().initialCapacity(blocks).maximumSize(entries).build();
    for (int block = 0; block < blocks; block++) {
      cache.put(block, BenchData.contents(block));
    }
    cache.cleanUp();
  }

  @Override
  public Reader reader() {
    byte[] bytes = new byte[BenchData.SIZE];
    return new Reader() {
      @Override
      public byte[] copy(int block) {
        System.arraycopy(requireNonNull(cache.getIfPresent(block)), 0, bytes, 0, bytes.length);
        return bytes;
      }

      @Override
      public long peek(int block) {
        return (long) LONGS.get(requireNonNull(cache.getIfPresent(block)), 0);
      }
    };
  }

  @Override
  public void close() {}
}
