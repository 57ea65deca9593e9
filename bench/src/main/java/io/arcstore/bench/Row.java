package io.arcstore.bench;

import io.arcstore.bench.disk.BackgroundRow;
import io.arcstore.bench.disk.L2HitRow;
import io.arcstore.bench.disk.OriginRows;
import io.arcstore.bench.hit.HitRows;
import io.arcstore.bench.hit.ManyFilesRow;
import io.arcstore.bench.hit.ManyThreadsRow;
import io.arcstore.bench.hit.TailLatencyRow;
import io.arcstore.bench.kit.Run;
import io.arcstore.bench.memory.ArcMemoryRow;
import io.arcstore.bench.memory.IndexRow;
import io.arcstore.bench.scale.LockShareRow;
import io.arcstore.bench.scale.StallRow;
import io.arcstore.bench.scale.StatisticsRow;
import io.arcstore.bench.store.OutgrownSsdRow;
import io.arcstore.bench.store.TierRows;
import io.arcstore.bench.store.YcsbRows;
import java.util.List;
import java.util.Locale;

/** The benchmarks that can be chosen by name. Each class's Javadoc gives its method. */
@SuppressWarnings("ImmutableEnumChecker") // method references and List.of are immutable
enum Row {
  YCSB_HDD(OutgrownSsdRow::run, "-Xmx64m", "-XX:+UseSerialGC"),
  HIT(HitRows::copy),
  PIN(HitRows::pin),
  THREADS(ManyThreadsRow::run),
  P99(TailLatencyRow::run),
  L2(L2HitRow::run),
  MISS(OriginRows::miss),
  FORCE(OriginRows::writeAndForce),
  SEQUENTIAL(OriginRows::sequential),
  WRITERS(OriginRows::twoWriters),
  BACKGROUND(BackgroundRow::run),
  STATISTICS(StatisticsRow::run),
  STALLS(StallRow::run),
  LOCKS(LockShareRow::run),
  BLOCKS(HitRows::tenTimesTheBlocks),
  FILES(ManyFilesRow::run),
  YCSB_RAM(YcsbRows::inRam),
  TIER(TierRows::run),
  MEMORY(ArcMemoryRow::run, "-Xmx128m"),
  INDEX(IndexRow::run, "-Xms128m", "-Xmx128m", "-XX:+AlwaysPreTouch");

  private final Body body;
  private final List<String> jvmFlags;

  /** The heap is touched beforehand, or a short run would time the page faults of its first use. */
  Row(Body body) {
    this(body, "-Xms1g", "-Xmx1g", "-XX:+AlwaysPreTouch");
  }

  Row(Body body, String... jvmFlags) {
    this.body = body;
    this.jvmFlags = List.of(jvmFlags);
  }

  void run(Run run) throws Exception {
    body.run(run);
  }

  List<String> jvmFlags() {
    return jvmFlags;
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  private interface Body {
    void run(Run run) throws Exception;
  }
}
