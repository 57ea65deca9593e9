package io.arcstore.arc.internal;

import java.util.function.ObjLongConsumer;

/** The ARC's part of arcstats. */
final class ArcReport {
  private static final int HEADERS_PER_HOLD = 1 << 14;

  private final Arc arc;
  private final Lists lists;
  private final Counter.Values counters;
  private final ObjLongConsumer<String> sink;

  /** Pinned bytes by list, then by whether they are metadata. */
  private final long[][] pinned = new long[Lists.COUNT][2];

  private int scanned = 1;

  private ArcReport(Arc arc, ObjLongConsumer<String> sink) {
    this.arc = arc;
    this.lists = arc.blocks.lists;
    this.counters = arc.counters;
    this.sink = sink;
  }

  static void report(Arc arc, ObjLongConsumer<String> sink) {
    var report = new ArcReport(arc, sink);
    boolean open = true;
    while (open && report.scanned > 0) {
      open = arc.whileOpen(report::scanPins);
    }
    arc.whileOpen(report::write);
    arc.checkOpen();
  }

  /** Pins leave no trace but in their headers, which keeps them cheap and makes this a scan. */
  private void scanPins() {
    Blocks blocks = arc.blocks;
    int end = Math.min(blocks.limit(), scanned + HEADERS_PER_HOLD);
    for (int id = scanned; id < end; id++) {
      long state = blocks.headers.state(id);
      if ((state & Headers.PINS) != 0) {
        int kind = (state & Headers.METADATA) == 0 ? 0 : 1;
        pinned[blocks.headers.list(id)][kind] += blocks.footprint(id);
      }
    }
    scanned = end == blocks.limit() ? 0 : end;
  }

  private void write() {
    arc.drain();
    accesses();
    sizes();
    state("mru", Lists.MRU_DATA, Lists.MRU_METADATA, Lists.UNUSED);
    state("mfu", Lists.MFU_DATA, Lists.MFU_METADATA);
    state("mru_ghost", Lists.MRU_GHOST);
    state("mfu_ghost", Lists.MFU_GHOST);
    memory();
  }

  private void accesses() {
    long dataRepeats = arc.lanes.repeats(false);
    long metadataRepeats = arc.lanes.repeats(true);
    long repeats = dataRepeats + metadataRepeats;
    long prefetches = sum(Counter.PREFETCH_DATA_MISSES, Counter.PREFETCH_METADATA_MISSES);
    sink.accept("hits", sum(Counter.MRU_HITS, Counter.MFU_HITS) + repeats);
    sink.accept("iohits", sum(Counter.DEMAND_DATA_IOHITS, Counter.DEMAND_METADATA_IOHITS));
    sink.accept(
        "misses", sum(Counter.DEMAND_DATA_MISSES, Counter.DEMAND_METADATA_MISSES) + prefetches);
    for (Counter counter : Counter.values()) {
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
        "evict_l2_eligible", sum(Counter.EVICT_L2_ELIGIBLE_MFU, Counter.EVICT_L2_ELIGIBLE_MRU));
  }

  private void sizes() {
    Room room = arc.room;
    long listed = lists.mruBytes() + lists.mfuBytes();
    long metadata = lists.residentMetadataBytes();
    long allocated = arc.blocks.arena.allocatedBytes();
    long mruShare = (long) (0x1p32 * Math.min(1, arc.policy.mruTarget() / (room.capacity() + 1.0)));
    sink.accept("size", room.size());
    sink.accept("c", room.target.bytes());
    sink.accept("c_min", room.target.min());
    sink.accept("c_max", room.target.max());
    sink.accept("p", arc.policy.mruTarget());
    sink.accept("pd", mruShare);
    sink.accept("pm", mruShare);
    sink.accept("meta", (long) (0x1p32 * Math.min(1, metadata / (room.capacity() + 1.0))));
    sink.accept("data_size", allocated - metadata);
    sink.accept("metadata_size", metadata);
    sink.accept("compressed_size", allocated);
    sink.accept("uncompressed_size", allocated);
    sink.accept(
        "hdr_size", arc.blocks.tableBytes() + arc.blocks.arena.tagBytes() + arc.lanes.bytes());
    sink.accept("abd_chunk_waste_size", arc.blocks.arena.residentBytes() - allocated);
    sink.accept("anon_size", allocated - listed);
    sink.accept("anon_data", allocated - listed);
    sink.accept("arc_meta_used", metadata);
    sink.accept("arc_meta_limit", room.metadataLimit());
    sink.accept("hash_elements", arc.blocks.index.size());
    sink.accept("hash_elements_max", arc.blocks.index.peakSize());
    long pinnedBytes = 0;
    for (long[] kinds : pinned) {
      pinnedBytes += kinds[0] + kinds[1];
    }
    sink.accept("pinned_size", pinnedBytes);
  }

  private void state(String name, int... members) {
    long bytes = 0;
    long metadata = 0;
    long pinnedData = 0;
    long pinnedMetadata = 0;
    for (int list : members) {
      bytes += lists.bytes(list);
      metadata += lists.metadataBytes(list);
      pinnedData += pinned[list][0];
      pinnedMetadata += pinned[list][1];
    }
    sink.accept(name + "_size", bytes);
    sink.accept(name + "_data", bytes - metadata);
    sink.accept(name + "_metadata", metadata);
    sink.accept(name + "_evictable_data", Math.max(0, bytes - metadata - pinnedData));
    sink.accept(name + "_evictable_metadata", Math.max(0, metadata - pinnedMetadata));
  }

  private void memory() {
    Target target = arc.room.target;
    sink.accept("arc_no_grow", target.isGrowthOff() ? 1 : 0);
    sink.accept("arc_need_free", Math.max(0, -target.spareBytes()));
    sink.accept("memory_available_bytes", target.spareBytes());
    sink.accept("memory_free_bytes", target.availableBytes());
  }

  private long sum(Counter first, Counter second) {
    return counters.get(first) + counters.get(second);
  }
}
