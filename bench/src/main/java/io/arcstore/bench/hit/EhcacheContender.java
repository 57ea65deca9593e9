package io.arcstore.bench.hit;

import io.arcstore.bench.kit.BenchData;
import java.nio.ByteBuffer;
import org.ehcache.Cache;
import org.ehcache.CacheManager;
import org.ehcache.config.builders.CacheConfigurationBuilder;
import org.ehcache.config.builders.CacheManagerBuilder;
import org.ehcache.config.builders.ResourcePoolsBuilder;
import org.ehcache.config.units.MemoryUnit;
import org.ehcache.spi.serialization.Serializer;

/**
 * Ehcache with only an off-heap tier and no expiry. Its serializer reads into an array that each
 * thread keeps, which spares the allocation of the stock one.
 */
final class EhcacheContender implements Contender {
  /** Small caches waste much of each segment. */
  private static final long LEAST_ROOM = 64 << 20;

  private final CacheManager manager = CacheManagerBuilder.newCacheManagerBuilder().build(true);
  private final Cache<Integer, byte[]> cache;

  EhcacheContender(int blocks) {
    long room = Math.max(LEAST_ROOM, Contender.room(blocks));
    var tiers = ResourcePoolsBuilder.newResourcePoolsBuilder().offheap(room, MemoryUnit.B);
    cache =
        manager.createCache(
            "blocks",
            CacheConfigurationBuilder.newCacheConfigurationBuilder(
                    Integer.class, byte[].class, tiers)
                .withValueSerializer(new ReusingSerializer()));
    for (int block = 0; block < blocks; block++) {
      cache.put(block, BenchData.contents(block));
    }
  }

  @Override
  public Reader reader() {
    return cache::get;
  }

  @Override
  public void close() {
    manager.close();
  }

  private static final class ReusingSerializer implements Serializer<byte[]> {
    private static final ThreadLocal<byte[]> TARGET =
        ThreadLocal.withInitial(() -> new byte[BenchData.SIZE]);

    @Override
    public ByteBuffer serialize(byte[] block) {
      return ByteBuffer.wrap(block);
    }

    @Override
    public byte[] read(ByteBuffer source) {
      byte[] bytes = TARGET.get();
      source.get(bytes);
      return bytes;
    }

    @Override
    public boolean equals(byte[] block, ByteBuffer stored) {
      return ByteBuffer.wrap(block).equals(stored);
    }
  }
}
