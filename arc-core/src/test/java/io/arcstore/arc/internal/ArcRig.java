package io.arcstore.arc.internal;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.arc.BlockCache;
import io.arcstore.arc.internal.access.LoadClaim;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * An ARC on a stepped clock, over blocks that are made from their keys. After each test it checks
 * the invariants and that no pin is left.
 */
final class ArcRig implements AfterEachCallback {
  static final int K = 1 << 10;
  static final int M = 1 << 20;
  static final int BLOCK = 4 * K;

  final SteppedScheduler clock = new SteppedScheduler();
  final AtomicLong loads = new AtomicLong();
  volatile long availableMemory = 1L << 40;
  volatile BlockCache.Loader loader = key -> block(key, key);
  Arc arc;
  BlockCache cache;

  private final String policy;

  ArcRig() {
    this("gated");
  }

  ArcRig(String policy) {
    this.policy = policy;
  }

  /** A key says how long its block is, and negative ones are metadata. */
  static long key(int length, long number) {
    return (long) length << 32 | number;
  }

  static long key(long number) {
    return key(BLOCK, number);
  }

  static long metadata(long number) {
    return Long.MIN_VALUE | key(number);
  }

  static int lengthOf(long key) {
    return (int) (key >>> 32) & Integer.MAX_VALUE;
  }

  /** Returns a block with {@code value} at the start of each sector. */
  static ByteBuffer block(long key, long value) {
    ByteBuffer block = ByteBuffer.allocate(lengthOf(key));
    for (int at = 0; at + Long.BYTES <= block.limit(); at += 512) {
      block.putLong(at, value);
    }
    return block;
  }

  static void assertHolds(ByteBuffer block, long value) {
    for (int at = 0; at + Long.BYTES <= block.limit(); at += 512) {
      if (block.getLong(at) != value) {
        throw new AssertionError("at " + at + " is " + block.getLong(at) + ", not " + value);
      }
    }
  }

  static Map<String, Object> pairs(String text) {
    Map<String, Object> pairs = new LinkedHashMap<>();
    for (String pair : text.split(" ")) {
      pairs.put(pair.split("=")[0], pair.split("=")[1]);
    }
    return pairs;
  }

  BlockCache open(String settings) throws IOException {
    return use(
        Arc.open(
            new LiveSettings(Settings.of(pairs("arc_policy=" + policy + " " + settings))),
            clock,
            () -> availableMemory));
  }

  BlockCache openWithRoomFor(int blocks, String settings) throws IOException {
    var live = new LiveSettings(Settings.of(pairs("arc_policy=" + policy + " " + settings)));
    return use(Arc.withRoomFor((long) blocks * BLOCK, live, clock));
  }

  private BlockCache use(Arc opened) {
    arc = opened;
    cache =
        new LoadingCache(
            arc,
            new BlockCache.Loader() {
              @Override
              public ByteBuffer load(long key) throws IOException {
                loads.incrementAndGet();
                return loader.load(key);
              }

              @Override
              public boolean isMetadata(long key) {
                return key < 0;
              }
            });
    return cache;
  }

  /** Reads and checks a block, and returns whether it was a hit. */
  boolean touch(long key) throws IOException {
    long before = loads.get();
    ByteBuffer target = ByteBuffer.allocate(lengthOf(key));
    assertThat(cache.read(key, 0, target)).isEqualTo(lengthOf(key));
    assertHolds(target.flip(), key);
    return loads.get() == before;
  }

  /** Touches {@code count} keys from {@code first} on, and returns how many were hits. */
  int touch(long first, int count) throws IOException {
    int hits = 0;
    for (int i = 0; i < count; i++) {
      hits += touch(first + i) ? 1 : 0;
    }
    return hits;
  }

  void prefetch(long first, int count) {
    for (long key = first; key < first + count; key++) {
      try (LoadClaim load = arc.tryLoad(key, 1)) {
        load.complete(block(key, key), lengthOf(key), BlockFlags.PREFETCHED);
      }
    }
  }

  long stat(String name) {
    return cache.statistics().get(name);
  }

  void tune(String settings) {
    cache.tune(pairs(settings));
  }

  void pass(long millis) {
    clock.advance(Duration.ofMillis(millis));
  }

  @Override
  public void afterEach(ExtensionContext context) {
    if (arc != null && !arc.shards[0].lock.isClosed()) {
      arc.checkInvariants();
      assertThat(stat("pinned_size")).as("pins left").isZero();
      assertThat(stat("size")).isLessThanOrEqualTo(stat("c_max"));
      arc.close();
    }
  }
}
