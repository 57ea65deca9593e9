package io.arcstore.stress.report;

import io.arcstore.stress.crash.CrashResults;
import io.arcstore.stress.crash.CrashResults.Recovery;
import io.arcstore.stress.measure.Sample;
import io.arcstore.stress.measure.Served;
import io.arcstore.stress.measure.Units;
import io.arcstore.stress.run.Outcome;
import io.arcstore.stress.run.Restart;
import io.arcstore.stress.run.SetupResult;
import io.arcstore.stress.setup.CacheSetup;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;
import java.util.function.ToDoubleBiFunction;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;
import org.HdrHistogram.Histogram;

/** The figures of the page. All but the first are of the last setup that ran. */
final class Charts {
  private final Outcome outcome;
  private final SetupResult run;
  private final List<Sample> samples;
  private final double[] seconds;
  private final Axis time;

  Charts(Outcome outcome) {
    this.outcome = outcome;
    run = outcome.runs().get(outcome.runs().size() - 1);
    samples = run.recording().samples();
    seconds = seconds(samples);
    time = timeAxis(seconds[seconds.length - 1]);
  }

  List<Chart> all() {
    List<Chart> charts = new ArrayList<>(List.of(throughput(), shares(), latencies(), lists()));
    if (run.setup().hasL2arc()) {
      double size = (double) outcome.plan().disks().cacheBytes();
      charts.add(gauge("L2ARC fill", size, "l2_asize", "l2arc", Sample::l2Bytes));
      long before = samples.get(0).l2WrittenBytes();
      charts.add(
          gauge(
              "Written to the L2ARC",
              0,
              "l2_write_bytes",
              "l2arc",
              s -> s.l2WrittenBytes() - before));
    }
    if (run.setup() == CacheSetup.TIER) {
      double size = (double) outcome.plan().disks().tierBytes();
      charts.add(
          gauge("Dirty on the tier", size, "tier_dirty_bytes", "write", Sample::tierDirtyBytes));
    }
    if (!outcome.kills().recoveries().isEmpty()) {
      charts.add(warmth(outcome.kills()));
    }
    Restart restart = outcome.restart();
    if (restart != null) {
      charts.add(restart(restart));
    }
    charts.add(memory());
    return charts;
  }

  private Chart throughput() {
    DoubleSummaryStatistics rates = new DoubleSummaryStatistics();
    double end = 0;
    for (SetupResult each : outcome.runs()) {
      List<Sample> series = each.recording().samples();
      Arrays.stream(changes(series, Sample::rateSince)).filter(rate -> rate > 0).forEach(rates);
      end = Math.max(end, series.get(series.size() - 1).seconds());
    }
    boolean wide = outcome.runs().size() > 1 && rates.getMax() > 20 * rates.getMin();
    Axis up =
        wide
            ? Axis.ofDecades(rates.getMin(), rates.getMax(), Units::brief)
            : Axis.upTo(rates.getMax(), Units::brief);
    Chart chart = new Chart("Operations a second", timeAxis(end), up);
    for (SetupResult each : outcome.runs()) {
      List<Sample> series = each.recording().samples();
      String colour =
          switch (each.setup()) {
            case NO_CACHE -> "origin";
            case PAGE_CACHE -> "plain";
            case ARC -> "ram";
            case L2ARC -> "l2arc";
            case TIER -> "write";
          };
      chart.line(each.setup().label(), colour, seconds(series), changes(series, Sample::rateSince));
    }
    return chart;
  }

  private Chart shares() {
    Chart chart = new Chart("Reads served by each tier", time, Axis.ofShares());
    for (Served served : List.of(Served.RAM, Served.L2ARC, Served.ORIGIN)) {
      double[] shares = changes(samples, (now, before) -> now.shareSince(before, served));
      chart.area(served.label(), colour(served), seconds, shares);
    }
    return chart;
  }

  private Chart latencies() {
    Histogram all = run.recording().latency();
    List<String> names = List.of("0", "90%", "99%", "99.9%", "99.99%");
    Axis nines = Axis.ending(4, 1, tick -> names.get((int) Math.round(tick)));
    double least = all.getTotalCount() == 0 ? 1 : (double) all.getMinValue();
    Axis up = Axis.ofDecades(least, (double) all.getMaxValue(), Units::nanos);
    Chart chart = new Chart("Latency by percentile", nines, up);
    double[] xs = IntStream.rangeClosed(0, 80).mapToDouble(i -> i / 20.0).toArray();
    for (Served served : Served.values()) {
      Histogram latency = run.recording().latency(served);
      if (latency.getTotalCount() > 0) {
        double[] ys =
            Arrays.stream(xs)
                // A percentile means nothing with fewer operations than it speaks of.
                .map(x -> Math.pow(10, x) > (double) latency.getTotalCount() ? Double.NaN : x)
                .map(x -> Double.isNaN(x) ? x : Facts.percentile(latency, percentileOf(x)))
                .toArray();
        chart.line(served.label(), colour(served), xs, ys);
      }
    }
    return chart;
  }

  private Chart lists() {
    return new Chart("MRU against MFU", time, Axis.ofBytes((double) outcome.plan().arcBytes()))
        .area("frequent (MFU)", "ram", seconds, values(Sample::mfuBytes))
        .area("recent (MRU)", "recent", seconds, values(Sample::mruBytes));
  }

  private Chart gauge(
      String title, double limit, String name, String colour, ToLongFunction<Sample> value) {
    double[] values = values(value);
    return new Chart(title, time, Axis.ofBytes(Math.max(limit, most(values))))
        .area(name, colour, seconds, values);
  }

  private Chart memory() {
    double[] resident = values(Sample::residentBytes);
    double[] arc = values(Sample::arcBytes);
    return new Chart("Memory", time, Axis.ofBytes(Math.max(most(resident), most(arc))))
        .line("process, resident", "plain", seconds, resident)
        .line("ARC", "ram", seconds, arc);
  }

  private static Chart restart(Restart restart) {
    List<Sample> warm = restart.afterKill().samples();
    List<Sample> cold = restart.cold().samples();
    double[] warmRates = changes(warm, Sample::rateSince);
    double[] coldRates = changes(cold, Sample::rateSince);
    // Nothing is served until the pool is open.
    warmRates[0] = 0;
    coldRates[0] = 0;
    Axis across = timeAxis(Math.max(most(seconds(warm)), most(seconds(cold))));
    Axis up = Axis.upTo(Math.max(most(warmRates), most(coldRates)), Units::brief);
    return new Chart("Operations a second, by time since the restart", across, up)
        .line("after a kill", "l2arc", seconds(warm), warmRates)
        .line("cold start", "plain", seconds(cold), coldRates);
  }

  private static Chart warmth(CrashResults kills) {
    List<Recovery> all = kills.recoveries();
    double[] xs = all.stream().mapToDouble(Recovery::kill).toArray();
    double[] before = all.stream().mapToDouble(each -> (double) each.l2BytesBefore()).toArray();
    double[] after = all.stream().mapToDouble(each -> (double) each.l2BytesAfter()).toArray();
    Axis up = Axis.ofBytes(Math.max(most(before), most(after)));
    return new Chart("L2ARC at each kill", Axis.ending(kills.count(), 1, Units::count), up)
        .line("before", "plain", xs, before)
        .line("restored", "l2arc", xs, after);
  }

  private double[] values(ToLongFunction<Sample> value) {
    return samples.stream().mapToDouble(sample -> (double) value.applyAsLong(sample)).toArray();
  }

  /** Gives each sample a figure for the interval that it ends, and the first that of the next. */
  private static double[] changes(List<Sample> samples, ToDoubleBiFunction<Sample, Sample> since) {
    double[] values = new double[samples.size()];
    for (int i = 1; i < values.length; i++) {
      values[i] = since.applyAsDouble(samples.get(i), samples.get(i - 1));
    }
    values[0] = values.length > 1 ? values[1] : Double.NaN;
    return values;
  }

  private static double percentileOf(double nines) {
    return 100 * (1 - Math.pow(10, -nines));
  }

  private static double[] seconds(List<Sample> samples) {
    return samples.stream().mapToDouble(Sample::seconds).toArray();
  }

  private static Axis timeAxis(double end) {
    return Axis.ending(
        end, 0.1, tick -> tick < 1000 ? Units.brief(tick) + " s" : Units.count(tick));
  }

  private static double most(double[] values) {
    return Arrays.stream(values).max().orElse(0);
  }

  private static String colour(Served served) {
    return served.name().toLowerCase(Locale.ROOT);
  }
}
