package io.arcstore.bench.hit;

import io.arcstore.bench.kit.BenchData;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.caffinitas.ohc.CacheSerializer;
import org.caffinitas.ohc.DirectValueAccess;
import org.caffinitas.ohc.OHCache;
import org.caffinitas.ohc.OHCacheBuilder;

/**
 * OHC's linked cache with its cheapest policy, LRU, and presized tables. A read takes the value's
 * own memory and copies it once, so no array is allocated for it.
 */
final class OhcContender implements Contender {
  private static final int SEGMENTS = 64;

  private final OHCache<Integer, Integer> cache;

  OhcContender(int blocks) {
    cache =
        OHCacheBuilder.<Integer, Integer>newBuilder()
            .keySerializer(new BlockPrefix(Long.BYTES))
            .valueSerializer(new BlockPrefix(BenchData.SIZE))
            .segmentCount(Math.min(SEGMENTS, Math.max(1, blocks / 1024)))
            .hashTableSize(Math.max(4096, 4 * blocks / SEGMENTS))
            .capacity(Contender.room(blocks))
            .build();
    for (int block = 0; block < blocks; block++) {
      cache.put(block, block);
    }
  }

  @Override
  public Reader reader() {
    byte[] bytes = new byte[BenchData.SIZE];
    return block -> {
      try (DirectValueAccess value = cache.getDirect(block)) {
        value.buffer().get(bytes);
      }
      return bytes;
    };
  }

  @Override
  public void close() throws IOException {
    cache.close();
  }

  /** Writes a block's number as a key, or its whole contents as a value. */
  private record BlockPrefix(int length) implements CacheSerializer<Integer> {
    @Override
    public void serialize(Integer block, ByteBuffer target) {
      if (length == Long.BYTES) {
        target.putLong(block);
      } else {
        target.put(BenchData.contents(block));
      }
    }

    @Override
    public Integer deserialize(ByteBuffer source) {
      return (int) source.getLong();
    }

    @Override
    public int serializedSize(Integer block) {
      return length;
    }
  }
}
