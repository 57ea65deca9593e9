package io.arcstore.stress.replay;

import io.arcstore.tunables.internal.HostMemory;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * The setting of the ARC paper: room for so many equal blocks, no prefetch, and every touch a
 * separate use, whatever its time. A read or a write touches each block that it overlaps.
 */
public final class BlockReplay {
  /** The ARC, then the write-back tier's policies. */
  private static final List<String> POLICIES =
      List.of("arc", "arc-gated", "smq", "mq", "active-inactive", "hitset", "cleaner");

  /** Generous figures for what a block costs, its headers and ghosts included. */
  private static final int ARC_BYTES_A_BLOCK = ArcOfBlocks.STORED_BYTES + 128;

  private static final int TIER_HEAP_BYTES_A_BLOCK = 128;

  /** Spreads the files' blocks far apart over the keys. */
  private static final long FILE_STRIDE = 0x9E3779B97F4A7C15L;

  private final String policy;
  private final int blocks;
  private final int blockSize;
  private final Settings settings;

  /**
   * Describes a run.
   *
   * @throws IllegalArgumentException if a value is wrong, or needs more memory than there is
   */
  public BlockReplay(String policy, long blocks, long blockSize, Map<String, String> options) {
    if (!POLICIES.contains(policy)) {
      throw new IllegalArgumentException(
          "--policy " + policy + ": allowed: " + String.join(", ", POLICIES));
    }
    long most =
        policy.startsWith("arc")
            ? HostMemory.system().totalBytes() / ARC_BYTES_A_BLOCK
            : Runtime.getRuntime().maxMemory() / TIER_HEAP_BYTES_A_BLOCK;
    most = Math.min(most, 1 << 29);
    if (blocks < 1 || blocks > most) {
      throw new IllegalArgumentException(
          "--blocks " + blocks + ": allowed: 1 to " + most + ", which is what memory holds here");
    }
    if (Long.bitCount(blockSize) != 1 || blockSize < 512 || blockSize > 1 << 20) {
      throw new IllegalArgumentException(
          "--block-size " + Sizes.format(blockSize) + ": allowed: a power of two from 512 to 1M");
    }
    this.policy = policy;
    this.blocks = (int) blocks;
    this.blockSize = (int) blockSize;
    Map<String, String> values = new LinkedHashMap<>(Map.of("arc_promote_delay_ms", "0"));
    values.putAll(options);
    values.put("arc_policy", policy.equals("arc-gated") ? "gated" : "classic");
    settings = Settings.of(values);
  }

  /** Replays a trace from a cold start. */
  public Result run(Trace trace) throws IOException {
    if (policy.startsWith("arc")) {
      try (var arc = new ArcOfBlocks(blocks, settings)) {
        Tally tally = touchAll(trace, (first, last) -> {}, (key, write) -> arc.touch(key));
        long misses = tally.requests - tally.hits;
        return result(tally, misses, misses - arc.residentBlocks(), 0);
      }
    }
    var tier = new PolicyReplay(policy, blocks, settings);
    Tally tally = touchAll(trace, tier::request, tier::access);
    return result(tally, tier.promotions(), tier.demotions(), tier.writeBacks());
  }

  private Tally touchAll(Trace trace, Extents extents, Cache cache) throws IOException {
    var tally = new Tally();
    trace.forEach(
        request -> {
          long first = ((request.file() * FILE_STRIDE) >>> 2) + request.firstBlock(blockSize);
          int count = request.blocks(blockSize);
          if (count > 0) {
            extents.announce(first, first + count - 1);
          }
          for (int i = 0; i < count; i++) {
            tally.hits += cache.touch(first + i, request.write()) ? 1 : 0;
          }
          tally.requests += count;
        });
    return tally;
  }

  private Result result(Tally tally, long promotions, long demotions, long writeBacks) {
    return new Result(
        tally.requests,
        tally.hits,
        Ratios.of(tally.hits, tally.requests),
        policy,
        blocks,
        blockSize,
        promotions,
        demotions,
        writeBacks);
  }

  /**
   * What a run counted.
   *
   * @param requests touches of a block
   * @param promotions blocks that entered the cache
   * @param demotions blocks that left it
   * @param writeBacks dirty blocks written to the origin; the ARC holds none
   */
  public record Result(
      long requests,
      long hits,
      double hitRatio,
      String policy,
      int blocks,
      int blockSize,
      long promotions,
      long demotions,
      long writeBacks) {}

  /** Hears of each request as a whole, before its blocks. That is how a policy sees streams. */
  private interface Extents {
    void announce(long first, long last);
  }

  private interface Cache {
    boolean touch(long key, boolean write);
  }

  private static final class Tally {
    long requests;
    long hits;
  }
}
