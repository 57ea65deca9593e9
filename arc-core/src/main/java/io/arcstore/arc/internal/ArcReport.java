package io.arcstore.arc.internal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.budget.MemoryBudget;
import io.arcstore.arc.internal.budget.TargetSize;
import io.arcstore.arc.internal.buffer.StripedReadBuffer;
import io.arcstore.arc.internal.lock.ArcLock;
import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.pin.Pins;
import io.arcstore.arc.internal.policy.ArcCounter;
import io.arcstore.arc.internal.policy.ArcPolicy;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.arc.internal.table.Headers;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.ObjLongConsumer;

/** A shard's part of arcstats. */
final class ArcReport {
  /** The statistics that are no amounts. */
  private static final Set<String> AVERAGED = Set.of("pd", "pm", "meta", "memory_free_bytes");

  private final ArcLock lock;
  private final Headers headers;
  private final Pins pins;
  private final StripedReadBuffer buffers;

  @GuardedBy("lock")
  private final BlockTable blocks;

  @GuardedBy("lock")
  private final ArcPolicy policy;

  @GuardedBy("lock")
  private final MemoryBudget budget;

  @GuardedBy("lock")
  private final ArcCounter.Values counters;

  ArcReport(
      ArcLock lock,
      BlockTable blocks,
      ArcPolicy policy,
      MemoryBudget budget,
      Pins pins,
      StripedReadBuffer buffers,
      ArcCounter.Values counters) {
    this.lock = lock;
    this.blocks = blocks;
    this.headers = blocks.headers;
    this.policy = policy;
    this.budget = budget;
    this.pins = pins;
    this.buffers = buffers;
    this.counters = counters;
  }

  static void writeSum(List<ArcReport> shards, ObjLongConsumer<String> sink) {
    Map<String, Long> sums = new LinkedHashMap<>();
    for (ArcReport shard : shards) {
      shard.writeTo(
          (name, value) ->
              sums.merge(name, AVERAGED.contains(name) ? value / shards.size() : value, Long::sum));
    }
    sums.computeIfPresent("arc_no_grow", (name, count) -> Math.min(1, count));
    sums.forEach(sink::accept);
  }

  private void writeTo(ObjLongConsumer<String> sink) {
    // The pinned bytes of data and metadata: on MRU, on MFU, and on no list.
    long[][] pinned = new long[3][2];
    pins.forEachPinned(
        id -> {
          int frequent = headers.has(id, Headers.FREQUENT) ? 1 : 0;
          int place = headers.kind(id) == Headers.RESIDENT ? frequent : 2;
          pinned[place][headers.has(id, Headers.METADATA) ? 1 : 0] +=
              Arena.footprint(headers.length(id));
        });
    lock.lockOpen();
    try {
      policy.applyBufferedHits();
      accesses(sink);
      sizes(sink);
      sink.accept("pinned_size", Arrays.stream(pinned).flatMapToLong(Arrays::stream).sum());
      state(sink, "mru", false, false, pinned[0]);
      state(sink, "mfu", false, true, pinned[1]);
      state(sink, "mru_ghost", true, false, new long[2]);
      state(sink, "mfu_ghost", true, true, new long[2]);
      memory(sink);
    } finally {
      lock.unlock();
    }
  }

  @GuardedBy("lock")
  private void accesses(ObjLongConsumer<String> sink) {
    long dataRepeats = buffers.repeats(false);
    long metadataRepeats = buffers.repeats(true);
    long repeats = dataRepeats + metadataRepeats;
    long prefetches = sum(ArcCounter.PREFETCH_DATA_MISSES, ArcCounter.PREFETCH_METADATA_MISSES);
    sink.accept("hits", sum(ArcCounter.MRU_HITS, ArcCounter.MFU_HITS) + repeats);
    sink.accept("iohits", sum(ArcCounter.DEMAND_DATA_IOHITS, ArcCounter.DEMAND_METADATA_IOHITS));
    sink.accept(
        "misses",
        sum(ArcCounter.DEMAND_DATA_MISSES, ArcCounter.DEMAND_METADATA_MISSES) + prefetches);
    for (ArcCounter counter : ArcCounter.values()) {
      long unlocked =
          switch (counter) {
            case DEMAND_DATA_HITS -> dataRepeats;
            case DEMAND_METADATA_HITS -> metadataRepeats;
            case MFU_HITS -> repeats;
            default -> 0;
          };
      sink.accept(counter.statistic(), counters.get(counter) + unlocked);
    }
    sink.accept("predictive_prefetch", prefetches);
    sink.accept(
        "evict_l2_eligible",
        sum(ArcCounter.EVICT_L2_ELIGIBLE_MFU, ArcCounter.EVICT_L2_ELIGIBLE_MRU));
  }

  @GuardedBy("lock")
  private void sizes(ObjLongConsumer<String> sink) {

    long listed = policy.residentBytes();
    long metadata = policy.metadataBytes();
    long allocated = blocks.arena.allocatedBytes();
    long mruShare = (long) (0x1p32 * Math.min(1, policy.mruTarget() / (budget.capacity() + 1.0)));
    sink.accept("size", budget.size());
    sink.accept("c", budget.target.bytes());
    sink.accept("c_min", budget.target.min());
    sink.accept("c_max", budget.target.max());
    sink.accept("p", policy.mruTarget());
    sink.accept("pd", mruShare);
    sink.accept("pm", mruShare);
    sink.accept("meta", (long) (0x1p32 * Math.min(1, metadata / (budget.capacity() + 1.0))));
    sink.accept("data_size", allocated - metadata);
    sink.accept("metadata_size", metadata);
    sink.accept("compressed_size", allocated);
    sink.accept("uncompressed_size", allocated);
    sink.accept("hdr_size", budget.bookkeepingBytes());
    sink.accept("abd_chunk_waste_size", blocks.arena.residentBytes() - allocated);
    sink.accept("anon_size", allocated - listed);
    sink.accept("anon_data", allocated - listed);
    sink.accept("arc_meta_used", metadata);
    sink.accept("arc_meta_limit", budget.metadataLimit());
    sink.accept("hash_elements", blocks.index.size());
    sink.accept("hash_elements_max", blocks.index.peakSize());
  }

  @GuardedBy("lock")
  private void state(
      ObjLongConsumer<String> sink, String name, boolean ghosts, boolean frequent, long[] pinned) {
    long data = policy.bytes(ghosts, frequent, false);
    long metadata = policy.bytes(ghosts, frequent, true);
    sink.accept(name + "_size", data + metadata);
    sink.accept(name + "_data", data);
    sink.accept(name + "_metadata", metadata);
    sink.accept(name + "_evictable_data", Math.max(0, data - pinned[0]));
    sink.accept(name + "_evictable_metadata", Math.max(0, metadata - pinned[1]));
  }

  @GuardedBy("lock")
  private void memory(ObjLongConsumer<String> sink) {
    TargetSize target = budget.target;
    sink.accept("arc_no_grow", target.isGrowthOff() ? 1 : 0);
    sink.accept("arc_need_free", Math.max(0, -target.spareBytes()));
    sink.accept("memory_available_bytes", target.spareBytes());
    sink.accept("memory_free_bytes", target.availableBytes());
  }

  @GuardedBy("lock")
  private long sum(ArcCounter first, ArcCounter second) {
    return counters.get(first) + counters.get(second);
  }
}
