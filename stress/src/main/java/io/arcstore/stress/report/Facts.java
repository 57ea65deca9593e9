package io.arcstore.stress.report;

import static io.arcstore.stress.measure.Units.bytes;
import static io.arcstore.stress.measure.Units.count;
import static io.arcstore.stress.measure.Units.duration;
import static io.arcstore.stress.measure.Units.nanos;
import static io.arcstore.stress.measure.Units.percent;

import io.arcstore.stress.check.Findings;
import io.arcstore.stress.check.Flaw;
import io.arcstore.stress.crash.CrashResults;
import io.arcstore.stress.measure.Memory;
import io.arcstore.stress.measure.Recording;
import io.arcstore.stress.measure.Served;
import io.arcstore.stress.run.Outcome;
import io.arcstore.stress.run.Plan;
import io.arcstore.stress.run.Restart;
import io.arcstore.stress.run.SetupResult;
import io.arcstore.stress.setup.CacheSetup;
import io.arcstore.stress.setup.Disks;
import io.arcstore.stress.setup.RawDisk;
import io.arcstore.stress.workload.WorkloadOptions;
import io.arcstore.stress.ycsb.Ycsb;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import org.HdrHistogram.Histogram;

/** The sentences and tables that the text and the page have in common. */
final class Facts {
  private Facts() {}

  static String work(Plan plan) {
    WorkloadOptions work = plan.work();
    Disks disks = plan.disks();
    long workingSet = work.shape().workingSetBytes();
    return "%s on %s of %s%s, %d thread%s; RAM %s, SSD %s%s"
        .formatted(
            work.kind().label(),
            bytes((double) work.dataBytes()),
            work.kind().isYcsb() ? "H2 MVStore" : "blocks",
            workingSet == 0 ? "" : ", working set " + bytes((double) workingSet),
            work.threads(),
            work.threads() == 1 ? "" : "s",
            bytes((double) plan.arcBytes()),
            bytes((double) disks.cacheBytes()),
            disks.tier() == null ? "" : ", tier " + bytes((double) disks.tierBytes()));
  }

  static String verdict(Outcome outcome) {
    Findings findings = outcome.findings();
    return "%s operations verified: %s wrong reads, %s lost writes, %s unexpected errors. Seed %s."
        .formatted(
            count((double) outcome.operations()),
            count((double) findings.wrongReads()),
            count((double) findings.count(Flaw.LOST)),
            count((double) findings.count(Flaw.ERROR)),
            Long.toString(outcome.plan().work().seed()));
  }

  /** Returns what a reader must know before believing the figures. */
  static List<String> cautions(Outcome outcome) {
    Plan plan = outcome.plan();
    List<String> cautions = new ArrayList<>();
    if (plan.disks().modelledHdd()) {
      cautions.add("The origin is a modelled HDD, not a real one: these figures are modelled.");
    }
    if (outcome.sameDisk()) {
      cautions.add(
          "The origin and the cache are on one device"
              + (plan.disks().modelledHdd() ? "." : ", so the L2ARC has nothing to gain."));
    }
    if (plan.options().compare()) {
      cautions.add(
          "The baseline is plain files behind a page cache of the same RAM, modelled as an LRU.");
    }
    if (plan.options().warmUpSeconds() > 0) {
      cautions.add(
          "Each cache was warmed first"
              + (plan.disks().modelledHdd()
                  ? ". The time shown for that includes the disk's waits, which were skipped."
                  : ", for the time shown."));
    }
    if (plan.work().rate() > 0) {
      cautions.add(
          "%s operations a second were asked for; latency counts from when each was due."
              .formatted(count(plan.work().rate())));
    }
    if (plan.work().kind().isYcsb()) {
      cautions.add(
          "H2 has its default cache of %d MB as well; its hits count as RAM."
              .formatted(Ycsb.H2_CACHE_MEGABYTES));
    }
    return cautions;
  }

  /** Returns a line each for the churn, the faults and the kills that the run had. */
  static List<String> disruptions(Outcome outcome) {
    List<String> lines = new ArrayList<>();
    if (outcome.plan().options().churn()) {
      lines.add(
          "Churn: " + count((double) outcome.changes()) + " changes of tunables and devices.");
    }
    if (outcome.plan().options().faults()) {
      String faults =
          outcome.injected().entrySet().stream()
              .map(each -> words(each.getKey()) + " " + count((double) each.getValue()))
              .collect(Collectors.joining(", "));
      String errors = count((double) outcome.findings().excusedErrors());
      lines.add(
          "Faults: " + faults + ". " + errors + " errors that these explain reached the caller.");
    }
    CrashResults kills = outcome.kills();
    if (kills.count() > 0) {
      lines.add(
          "Kills: %s, %s of them during recovery. The L2ARC came back %s warm, in %s on average."
              .formatted(
                  count(kills.count()),
                  count(kills.whileOpening()),
                  percent(kills.warmShare()),
                  nanos(kills.meanRecoveryNanos())));
    }
    if (Double.isFinite(kills.originReadsPer100Blocks())) {
      lines.add(
          String.format(
              Locale.ROOT,
              "Recovering and reading the cached blocks took %.1f origin reads for each 100.",
              kills.originReadsPer100Blocks()));
    }
    Restart restart = outcome.restart();
    if (restart != null) {
      lines.add(
          "In the first %s of a restart: %s ops/s after a kill, and %s with an empty L2ARC."
              .formatted(
                  duration(restart.afterKill().latest().seconds()),
                  count(restart.afterKill().rate()),
                  count(restart.cold().rate())));
    }
    return lines;
  }

  static Table runs(Outcome outcome) {
    Table table = new Table("", "ops/s", "gain", "p50", "p99", "RAM", "L2ARC", "origin", "warmed");
    double baseline =
        outcome.runs().stream()
            .filter(run -> run.setup() == CacheSetup.PAGE_CACHE)
            .mapToDouble(run -> run.recording().rate())
            .findAny()
            .orElse(Double.NaN);
    for (SetupResult run : outcome.runs()) {
      Recording recording = run.recording();
      double gain = recording.rate() / baseline;
      table.row(
          run.setup().label(),
          count(recording.rate()),
          Double.isFinite(gain) ? String.format(Locale.ROOT, "%,.2fx", gain) : "-",
          nanos(percentile(recording.latency(), 50)),
          nanos(percentile(recording.latency(), 99)),
          percent(recording.share(Served.RAM)),
          percent(recording.share(Served.L2ARC)),
          percent(recording.share(Served.ORIGIN)),
          run.warmUpSeconds() > 0 ? duration(run.warmUpSeconds()) : "-");
    }
    return table;
  }

  static Table latencies(SetupResult run) {
    Table table = new Table(run.setup().label(), "operations", "p50", "p99", "p99.9", "max");
    for (Served served : Served.values()) {
      Histogram latency = run.recording().latency(served);
      if (latency.getTotalCount() > 0) {
        table.row(
            served == Served.WRITE ? "writes" : "reads from " + served.label(),
            count((double) latency.getTotalCount()),
            nanos(percentile(latency, 50)),
            nanos(percentile(latency, 99)),
            nanos(percentile(latency, 99.9)),
            nanos(percentile(latency, 100)));
      }
    }
    return table;
  }

  static Table disks(Outcome outcome) {
    Table table = new Table("raw disk", "4 KiB read", "in sequence", "write + force");
    for (RawDisk disk : outcome.disks()) {
      table.row(
          disk.name(),
          nanos(disk.randomReadNanos()),
          bytes(disk.sequentialBytesPerSecond()) + "/s",
          nanos(disk.forcedWriteNanos()));
    }
    return table;
  }

  static Table memory(SetupResult run) {
    Table table = new Table("memory", "live heap", "ARC", "resident");
    memoryRow(table, "at the start", run.memoryAtStart());
    memoryRow(table, "at the end", run.memoryAtEnd());
    return table;
  }

  /** Returns NaN for an empty histogram. */
  static double percentile(Histogram histogram, double percentile) {
    return histogram.getTotalCount() == 0
        ? Double.NaN
        : (double) histogram.getValueAtPercentile(percentile);
  }

  private static void memoryRow(Table table, String when, Memory memory) {
    table.row(
        when,
        bytes((double) memory.heapBytes()),
        bytes((double) memory.arcBytes()),
        memory.residentBytes() == 0 ? "-" : bytes((double) memory.residentBytes()));
  }

  private static String words(Enum<?> value) {
    return value.name().toLowerCase(Locale.ROOT).replace('_', ' ');
  }
}
