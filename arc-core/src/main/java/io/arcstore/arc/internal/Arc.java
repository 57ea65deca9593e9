package io.arcstore.arc.internal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.CacheFullException;
import io.arcstore.arc.internal.access.Callbacks;
import io.arcstore.arc.internal.access.Claims;
import io.arcstore.arc.internal.access.HitPath;
import io.arcstore.arc.internal.access.LoadClaim;
import io.arcstore.arc.internal.access.WriteClaim;
import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.feed.FeedScan;
import io.arcstore.arc.internal.lock.Shards;
import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.memory.MemorySources;
import io.arcstore.arc.internal.pin.Pin;
import io.arcstore.arc.internal.pin.Pins;
import io.arcstore.tunables.internal.HostMemory;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.LongSupplier;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * An off-heap ARC of blocks with 64-bit keys. It does no I/O: a caller who misses takes a {@link
 * LoadClaim}, reads the block from wherever it lives, and hands it in.
 *
 * <p>A miss holds a lock for a few microseconds, which many cores would queue for. So a large cache
 * on a large machine is split by key into {@link ArcShard}s, which share the memory equally.
 */
public final class Arc implements AutoCloseable {
  /** See {@link HitPath#MISS}. */
  public static final int MISS = HitPath.MISS;

  public static final int HIT = HitPath.HIT;
  public static final int FIRST_USE = HitPath.FIRST_USE;
  public static final int SAMPLED = HitPath.SAMPLED;
  public static final int MAX_BLOCK = Arena.MAX_EXTENT;

  private static final int MOST_SHARDS = 64;
  private static final int CORES_PER_SHARD = 4;

  /** The equal shares of smaller shards would fit their keys too unevenly. */
  private static final long LEAST_AUTOMATIC_SHARD_BYTES = 1 << 30;

  private static final long LEAST_SHARD_BYTES = 2 << 20;

  final LiveSettings settings;
  final ArcShard[] shards;

  private final Shards routes;
  private final Claims[] claims;
  private final Callbacks callbacks;
  private final FeedScan feedScan;
  private final Housekeeper housekeeper;
  private final AtomicInteger nextCopyShard = new AtomicInteger();

  @GuardedBy("this")
  private long chargedBytes;

  private Arc(
      int count, long dataLimit, LiveSettings settings, Scheduler scheduler, LongSupplier available)
      throws IOException {
    this.settings = settings;
    routes = new Shards(count);
    callbacks = new Callbacks(settings);
    shards = new ArcShard[count];
    for (int i = 0; i < count; i++) {
      shards[i] = new ArcShard(count, dataLimit, callbacks, settings, scheduler);
    }
    claims = Arrays.stream(shards).map(shard -> shard.claims).toArray(Claims[]::new);
    feedScan = new FeedScan(routes, Arrays.stream(shards).map(shard -> shard.scan).toList());
    housekeeper =
        new Housekeeper(List.of(shards), callbacks, settings, scheduler, available, dataLimit);
  }

  /**
   * Opens a cache.
   *
   * @param availableMemory the bytes that the host has to spare, or null to ask the host
   */
  public static Arc open(
      LiveSettings settings, Scheduler scheduler, @Nullable LongSupplier availableMemory)
      throws IOException {
    LongSupplier available =
        availableMemory == null ? HostMemory.system()::availableBytes : availableMemory;
    return new Arc(
            shardCount(settings.current(), Runtime.getRuntime().availableProcessors()),
            Long.MAX_VALUE,
            settings,
            scheduler,
            available)
        .start();
  }

  /**
   * Opens a cache with the paper's setting: room for exactly so many bytes of blocks, whatever its
   * bookkeeping takes and whatever {@code zfs_arc_max} says. To touch a block, call {@link
   * #tryRead}; on a miss, {@link #tryLoad}, {@link LoadClaim#complete} and {@link LoadClaim#close}.
   */
  public static Arc withRoomFor(long dataBytes, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    return new Arc(1, dataBytes, settings, scheduler, () -> Long.MAX_VALUE).start();
  }

  static int shardCount(Settings settings, int cores) {
    long asked = settings.get(Tunables.ARC_SHARDS);
    long bytes = settings.get(Tunables.ZFS_ARC_MAX);
    long count =
        asked == 0
            ? Math.min(cores / CORES_PER_SHARD, bytes / LEAST_AUTOMATIC_SHARD_BYTES)
            : Math.min(asked, bytes / LEAST_SHARD_BYTES);
    return (int) Long.highestOneBit(Math.max(1, Math.min(MOST_SHARDS, count)));
  }

  private Arc start() {
    housekeeper.start();
    return this;
  }

  /**
   * Copies part of a block to {@code target} at {@code index}, without moving its position. After a
   * miss, that part of the target may hold anything.
   *
   * @param counter whose hit it is, or null if this read was counted already
   * @return {@link #MISS}, also if the block is too short; {@link #HIT}; or {@link #FIRST_USE}
   */
  public int tryRead(
      long key,
      int offset,
      ByteBuffer target,
      int index,
      int length,
      @Nullable HitCounter counter) {
    return shardOf(key).hits.tryRead(key, offset, target, index, length, counter, false);
  }

  /** Reads as {@link #tryRead} does, but now and then only returns {@link #SAMPLED}. */
  public int tryReadUnlessSampled(
      long key, int offset, ByteBuffer target, int index, int length, HitCounter counter) {
    return shardOf(key).hits.tryRead(key, offset, target, index, length, counter, true);
  }

  /**
   * Pins a block, or returns null if it is not in RAM.
   *
   * @param counter whose hit it is, or null if this read was counted already
   */
  public @Nullable Pin tryPin(long key, @Nullable HitCounter counter) {
    return shardOf(key).hits.tryPin(key, counter);
  }

  /** See {@link Pins#pinCopy}. */
  public Pin pinCopy(ByteBuffer data) throws CacheFullException {
    return shards[nextCopyShard.getAndIncrement() & (shards.length - 1)].pins.pinCopy(data);
  }

  /** See {@link Claims#tryLoad}. */
  public @Nullable LoadClaim tryLoad(long key, int maxBlocks) {
    return shardOf(key).claims.tryLoad(key, routes.runFrom(key, maxBlocks));
  }

  /** See {@link Claims#await}. */
  public boolean awaitClaim(long key) throws IOException {
    return shardOf(key).claims.await(key);
  }

  /** Claims a range to change it, and ends the loads in it. Callers order their own writes. */
  public WriteClaim claimForWrite(long first, long last) {
    return new WriteClaim(routes, claims, first, last);
  }

  /** Counts a read that was served by another's load. */
  public void countSharedLoad(int flags) {
    shards[0].countSharedLoad(flags);
  }

  /** Adds memory held elsewhere to the bill, or returns false if pins leave no room for it. */
  public synchronized boolean tryCharge(long bytes) {
    for (int i = 0; i < shards.length; i++) {
      if (!shards[i].tryCharge(shareOf(i, chargedBytes, bytes))) {
        for (int done = 0; done < i; done++) {
          shards[done].uncharge(shareOf(done, chargedBytes, bytes));
        }
        return false;
      }
    }
    chargedBytes += bytes;
    return true;
  }

  public synchronized void uncharge(long bytes) {
    chargedBytes -= bytes;
    for (int i = 0; i < shards.length; i++) {
      shards[i].uncharge(shareOf(i, chargedBytes, bytes));
    }
  }

  /** Returns how many more bytes of blocks would fit with nothing evicted. */
  public long freeBytes() {
    return Arrays.stream(shards).mapToLong(ArcShard::freeBytes).sum();
  }

  /** Has whoever charges the bill look at the {@link #status} before blocks go in their stead. */
  public void beforeShrinking(Runnable action) {
    housekeeper.beforeShrinking = action;
  }

  public Callbacks callbacks() {
    return callbacks;
  }

  public FeedScan feedScan() {
    return feedScan;
  }

  /** Returns the sizes that the layers above steer by. They may lag by a moment. */
  public ArcStatus status() {
    return housekeeper.status();
  }

  /** Brings every {@link HitCounter} up to date. */
  public void updateHitCounters() {
    for (ArcShard shard : shards) {
      shard.buffers.flushHitCounts();
    }
  }

  /** Gives each of the ARC's statistics to {@code sink}, by its arcstats name. */
  public void report(ObjLongConsumer<String> sink) {
    ArcReport.writeSum(Arrays.stream(shards).map(shard -> shard.report).toList(), sink);
    sink.accept("arc_prune", callbacks.prunes());
  }

  /** Throws {@link IllegalStateException} unless lists, index, memory and bill all add up. */
  public void checkInvariants() {
    Arrays.stream(shards).forEach(ArcShard::checkInvariants);
  }

  /** Returns the memory to the system, but for what pins hold until they are released. */
  @Override
  public void close() {
    housekeeper.stop();
    Arrays.stream(shards).forEach(ArcShard::close);
    MemorySources.trim();
  }

  private ArcShard shardOf(long key) {
    return shards.length == 1 ? shards[0] : shards[routes.indexOf(key)];
  }

  /** Returns a shard's part of {@code bytes} on top of {@code base}, the same coming and going. */
  private long shareOf(int shard, long base, long bytes) {
    return (base + bytes + shard) / shards.length - (base + shard) / shards.length;
  }
}
