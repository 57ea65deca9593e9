package io.arcstore.internal.stats;

import io.arcstore.Statistics.Source;
import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.buffer.ReadBuffer;
import io.arcstore.internal.latency.LatencyHistogram;
import java.util.EnumMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;

/** What the files count and time, beside what the ARC and the L2ARC do. */
public final class Meters {
  public final LongAdder originReads = new LongAdder();
  public final LongAdder originReadBytes = new LongAdder();
  public final LongAdder originWrites = new LongAdder();
  public final LongAdder originWriteBytes = new LongAdder();
  public final LongAdder streamHits = new LongAdder();
  public final LongAdder streamFuture = new LongAdder();
  public final LongAdder streamPast = new LongAdder();
  public final LongAdder streamMisses = new LongAdder();
  public final LongAdder streamsExhausted = new LongAdder();
  public final LongAdder prefetchesIssued = new LongAdder();
  public final LongAdder prefetchesActive = new LongAdder();

  private final Map<Source, LatencyHistogram> latencies = new EnumMap<>(Source.class);
  private final Consumer<Source> missListener;

  public Meters(Consumer<Source> missListener) {
    this.missListener = missListener;
    for (Source source : Source.values()) {
      latencies.put(source, new LatencyHistogram());
    }
  }

  /** Samples the reads that {@link Arc#tryReadUnlessSampled} does not see. */
  public static boolean isSampled() {
    return ThreadLocalRandom.current().nextInt(ReadBuffer.READS_PER_SAMPLE) == 0;
  }

  public void time(Source source, long nanos) {
    Objects.requireNonNull(latencies.get(source)).record(nanos);
  }

  public void missed(Source source, int blocks, long nanos) {
    time(source, nanos);
    for (int i = 0; i < blocks; i++) {
      missListener.accept(source);
    }
  }

  public Map<Source, LatencyHistogram> copyLatencies() {
    Map<Source, LatencyHistogram> copies = new EnumMap<>(Source.class);
    latencies.forEach((source, live) -> copies.put(source, live.copy()));
    return copies;
  }

  public void report(ObjLongConsumer<String> sink) {
    sink.accept("origin_reads", originReads.sum());
    sink.accept("origin_read_bytes", originReadBytes.sum());
    sink.accept("origin_writes", originWrites.sum());
    sink.accept("origin_write_bytes", originWriteBytes.sum());
    sink.accept("zfetch_hits", streamHits.sum());
    sink.accept("zfetch_future", streamFuture.sum());
    sink.accept("zfetch_past", streamPast.sum());
    sink.accept("zfetch_misses", streamMisses.sum());
    sink.accept("zfetch_max_streams", streamsExhausted.sum());
    sink.accept("zfetch_io_issued", prefetchesIssued.sum());
    sink.accept("zfetch_io_active", Math.max(0, prefetchesActive.sum()));
  }
}
