package io.arcstore.l2arc.internal.device;

import static java.util.Objects.requireNonNull;

import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.ObjLongConsumer;

/** What the L2ARC counts. Safe for many threads. */
public final class L2Counters {
  private final Map<Name, LongAdder> values = new EnumMap<>(Name.class);

  /** The arcstats names, less the {@code l2_}. */
  public enum Name {
    HITS,
    MISSES,
    READS,
    FEEDS,
    RW_CLASH,
    READ_BYTES,
    WRITE_BYTES,
    WRITES_SENT,
    WRITES_DONE,
    WRITES_ERROR,
    PADDING_BYTES,
    EVICT_READING,
    EVICT_L1CACHED,
    ABORT_LOWMEM,
    CKSUM_BAD,
    IO_ERROR,
    TIMEOUTS,
    LOG_BLK_WRITES,
    CHECKPOINTS,
    REBUILD_SUCCESS,
    REBUILD_DH_ERRORS,
    REBUILD_IO_ERRORS,
    REBUILD_CKSUM_LB_ERRORS,
    REBUILD_LOWMEM,
    REBUILD_BUFS,
    REBUILD_LOG_BLKS,
    VERIFIED_BLOCKS,
    VERIFY_DROPPED_BLOCKS,
    VERIFY_READ_BYTES,
    FILL_BYTES,
    REFUSED_BLOCKS,
    REFUSED_BYTES,
    LAP_BLOCKS,
    LAP_BYTES
  }

  public L2Counters() {
    for (Name name : Name.values()) {
      values.put(name, new LongAdder());
    }
  }

  public void add(Name name, long amount) {
    requireNonNull(values.get(name)).add(amount);
  }

  public void report(ObjLongConsumer<String> sink) {
    values.forEach(
        (name, value) -> sink.accept("l2_" + name.name().toLowerCase(Locale.ROOT), value.sum()));
  }
}
