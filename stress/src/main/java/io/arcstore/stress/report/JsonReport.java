package io.arcstore.stress.report;

import io.arcstore.stress.check.Findings;
import io.arcstore.stress.check.Flaw;
import io.arcstore.stress.measure.Recording;
import io.arcstore.stress.measure.Served;
import io.arcstore.stress.run.Outcome;
import io.arcstore.stress.run.Restart;
import io.arcstore.stress.run.SetupResult;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.HdrHistogram.Histogram;

/** An outcome as maps, lists and records, ready to be written as JSON. */
public final class JsonReport {
  private JsonReport() {}

  public static Map<String, Object> of(Outcome outcome) {
    Findings findings = outcome.findings();
    Map<String, Object> json = new LinkedHashMap<>();
    json.put("passed", outcome.passed());
    json.put("seed", outcome.plan().work().seed());
    json.put("operations", outcome.operations());
    json.put("wrong_reads", findings.wrongReads());
    json.put("lost_writes", findings.count(Flaw.LOST));
    for (Flaw flaw : List.of(Flaw.CORRUPT, Flaw.STALE, Flaw.TORN, Flaw.MISPLACED)) {
      json.put(flaw.label() + "_reads", findings.count(flaw));
    }
    json.put("unexpected_errors", findings.count(Flaw.ERROR));
    json.put("expected_errors", findings.excusedErrors());
    json.put("findings", findings.examples().stream().map(Object::toString).toList());
    json.put("workload", outcome.plan().work().kind().label());
    json.put("data_bytes", outcome.plan().work().dataBytes());
    json.put("working_set_bytes", outcome.plan().work().shape().workingSetBytes());
    json.put("ram_bytes", outcome.plan().arcBytes());
    json.put("cache_bytes", outcome.plan().disks().cacheBytes());
    json.put("origin_model", outcome.plan().disks().modelledHdd() ? "hdd" : "none");
    json.put("same_device", outcome.sameDisk());
    json.put("changes", outcome.changes());
    Map<String, Long> faults = new LinkedHashMap<>();
    outcome.injected().forEach((fault, count) -> faults.put(key(fault), count));
    json.put("faults", faults);
    json.put("kills", outcome.kills().count());
    json.put("kills_during_recovery", outcome.kills().whileOpening());
    json.put("warm_share", outcome.kills().warmShare());
    json.put("origin_reads_per_100_cached", outcome.kills().originReadsPer100Blocks());
    json.put("lap_blocks", outcome.kills().lapBlocks());
    Restart restart = outcome.restart();
    if (restart != null) {
      Map<String, Object> curves = new LinkedHashMap<>();
      curves.put("after_kill", curve(restart.afterKill()));
      curves.put("cold", curve(restart.cold()));
      json.put("restart", curves);
    }
    json.put("recoveries", outcome.kills().recoveries());
    json.put("raw_disks", outcome.disks());
    json.put("runs", outcome.runs().stream().map(JsonReport::run).toList());
    return json;
  }

  private static Map<String, Object> run(SetupResult run) {
    Recording recording = run.recording();
    Map<String, Object> shares = new LinkedHashMap<>();
    Map<String, Object> latencies = new LinkedHashMap<>();
    latencies.put("all", latency(recording.latency()));
    for (Served served : Served.values()) {
      latencies.put(key(served), latency(recording.latency(served)));
      if (served != Served.WRITE) {
        shares.put(key(served), recording.share(served));
      }
    }
    Map<String, Object> json = new LinkedHashMap<>();
    json.put("setup", run.setup().key());
    json.put("warm_up_seconds", run.warmUpSeconds());
    json.put("seconds", recording.latest().seconds());
    json.put("operations", recording.latest().total());
    json.put("operations_per_second", recording.rate());
    json.put("read_shares", shares);
    json.put("latency_nanos", latencies);
    json.put("memory_at_start", run.memoryAtStart());
    json.put("memory_at_end", run.memoryAtEnd());
    json.put("statistics", run.statistics());
    return json;
  }

  /** The operations that were done by a moment. */
  private record Point(double seconds, long operations) {}

  private static List<Point> curve(Recording recording) {
    return recording.samples().stream().map(at -> new Point(at.seconds(), at.total())).toList();
  }

  private static Map<String, Object> latency(Histogram histogram) {
    Map<String, Object> json = new LinkedHashMap<>();
    json.put("count", histogram.getTotalCount());
    if (histogram.getTotalCount() > 0) {
      json.put("p50", histogram.getValueAtPercentile(50));
      json.put("p99", histogram.getValueAtPercentile(99));
      json.put("p999", histogram.getValueAtPercentile(99.9));
      json.put("max", histogram.getMaxValue());
    }
    return json;
  }

  private static String key(Enum<?> value) {
    return value.name().toLowerCase(Locale.ROOT);
  }
}
