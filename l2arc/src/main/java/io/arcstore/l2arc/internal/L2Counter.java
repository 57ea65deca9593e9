package io.arcstore.l2arc.internal;

import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.ObjLongConsumer;

/** What the L2ARC counts, by arcstats name less the {@code l2_}. */
enum L2Counter {
  HITS,
  MISSES,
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
  LOG_BLK_WRITES,
  REBUILD_SUCCESS,
  REBUILD_DH_ERRORS,
  REBUILD_IO_ERRORS,
  REBUILD_CKSUM_LB_ERRORS,
  REBUILD_LOWMEM,
  REBUILD_BUFS,
  REBUILD_LOG_BLKS;

  /** The value of each counter. */
  static final class Values {
    private final Map<L2Counter, LongAdder> values = new EnumMap<>(L2Counter.class);

    Values() {
      for (L2Counter counter : L2Counter.values()) {
        values.put(counter, new LongAdder());
      }
    }

    @SuppressWarnings("NullAway") // every counter is there
    void add(L2Counter counter, long amount) {
      values.get(counter).add(amount);
    }

    void report(ObjLongConsumer<String> sink) {
      values.forEach(
          (counter, value) ->
              sink.accept("l2_" + counter.name().toLowerCase(Locale.ROOT), value.sum()));
    }
  }
}
