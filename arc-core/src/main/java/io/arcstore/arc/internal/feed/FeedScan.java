package io.arcstore.arc.internal.feed;

import io.arcstore.arc.internal.lock.Shards;
import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.arc.internal.table.BlockFlags;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/**
 * Which blocks the L2ARC should write next, and their bytes. Safe for many threads, of which one at
 * a time selects. A selected block is taken to be on a device until {@link #giveBack}.
 */
public final class FeedScan {
  private final Shards routes;
  private final List<ShardScan> shards;

  /** The shard that selects first. The last gets what the others leave, so they take turns. */
  private int turn;

  /** The L2ARC. It is called under a shard's lock, with a block's {@link BlockFlags}. */
  public interface Listener {
    /** Returns whether the settings let a block go to a device. */
    boolean isEligible(long key, int flags);

    /** Hears that a block came into RAM, and returns whether it is {@link BlockFlags#REUSED}. */
    default boolean loaded(long key, int bytes, int flags) {
      return false;
    }

    default void evicted(long key, int bytes, int flags, boolean eligible) {}
  }

  public FeedScan(Shards routes, List<ShardScan> shards) {
    this.routes = routes;
    this.shards = shards;
  }

  public void listen(Listener l2arc) {
    shards.forEach(shard -> shard.listen(l2arc));
  }

  /** Has every queue looked at anew. */
  public void reconsider() {
    shards.forEach(ShardScan::reconsider);
  }

  /**
   * Chooses eligible blocks of up to {@code budget} bytes, or one block if that is larger.
   *
   * @param headroom how many bytes that are not on a device to examine in each queue
   * @param fromHeads whether to take the newest blocks first, as suits a cache that is still
   *     filling
   */
  public long[] select(long budget, long headroom, boolean fromHeads) {
    return selectInEach(budget, headroom, (shard, selection) -> shard.select(selection, fromHeads));
  }

  /**
   * Chooses the eligible blocks that are {@code wanted} within {@code window} bytes of eviction.
   */
  public long[] selectNearEviction(long budget, long window, IntPredicate wanted) {
    return selectInEach(
        budget, window, (shard, selection) -> shard.selectNearEviction(selection, wanted));
  }

  /** Returns how many bytes can be evicted before a block that comes in now may be. */
  public long shortestStayBytes() {
    return shards.stream().mapToLong(ShardScan::shortestStayBytes).min().orElseThrow();
  }

  /**
   * Copies a block to {@code target} from index 0, and sets its limit. That is not a use.
   *
   * @return its {@link BlockFlags}, or -1 if it is gone or being written
   */
  public int copy(long key, ByteBuffer target) {
    return shardOf(key).copy(key, target);
  }

  public boolean isResident(long key) {
    return shardOf(key).isResident(key);
  }

  public boolean isBeingWritten(long first, long last) {
    long mask = routes.maskOf(first, last);
    return IntStream.range(0, shards.size())
        .anyMatch(i -> ((mask >>> i) & 1) != 0 && shards.get(i).isBeingWritten(first, last));
  }

  /** Notes that a block has no copy after all, and should be chosen again. */
  public void giveBack(long key) {
    shardOf(key).giveBack(key);
  }

  /** Notes that the copies of these blocks are gone, and returns how many of them are in RAM. */
  public int overwritten(LongList keys) {
    int resident = 0;
    var own = new LongList();
    for (int shard = 0; shard < shards.size(); shard++) {
      own.clear();
      for (int i = 0; i < keys.size(); i++) {
        if (routes.indexOf(keys.getLong(i)) == shard) {
          own.addLong(keys.getLong(i));
        }
      }
      resident += shards.get(shard).overwritten(own);
    }
    return resident;
  }

  /** Forgets which blocks have copies, as when a device has gone. */
  public void forgetCopies() {
    shards.forEach(ShardScan::forgetCopies);
  }

  private long[] selectInEach(long budget, long headroom, BiConsumer<ShardScan, Selection> select) {
    var selection = new Selection(headroom);
    int count = shards.size();
    turn = (turn + 1) % count;
    for (int i = 0; i < count; i++) {
      selection.startShard(budget - budget / count * (count - 1 - i));
      select.accept(shards.get((turn + i) % count), selection);
    }
    return selection.keys.toLongArray();
  }

  private ShardScan shardOf(long key) {
    return shards.get(routes.indexOf(key));
  }
}
