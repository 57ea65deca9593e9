package io.arcstore.stress.measure;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Map;
import org.HdrHistogram.Histogram;
import org.HdrHistogram.HistogramLogWriter;
import org.jspecify.annotations.Nullable;

/** An HdrHistogram interval log, in nanoseconds, with tags such as {@code arc.origin}. */
public final class LatencyLog implements Closeable {
  private final @Nullable Path file;
  private final PrintStream stream;
  private final HistogramLogWriter writer;

  /** Starts the log, or with no file, one that goes nowhere. */
  public LatencyLog(@Nullable Path file) throws IOException {
    this.file = file;
    OutputStream out = file == null ? OutputStream.nullOutputStream() : Files.newOutputStream(file);
    stream = new PrintStream(new BufferedOutputStream(out), false, UTF_8);
    writer = new HistogramLogWriter(stream);
    long now = System.currentTimeMillis();
    writer.outputLogFormatVersion();
    writer.outputStartTime(now);
    writer.setBaseTime(now);
    writer.outputBaseTime(now);
    writer.outputLegend();
  }

  /** Writes the histograms of an interval that has just ended. */
  public void add(String run, double seconds, Map<Served, Histogram> interval) {
    long now = System.currentTimeMillis();
    interval.forEach(
        (served, histogram) -> {
          if (file != null && histogram.getTotalCount() > 0) {
            histogram.setTag(run + "." + served.name().toLowerCase(Locale.ROOT));
            histogram.setStartTimeStamp(now - Math.round(seconds * 1000));
            histogram.setEndTimeStamp(now);
            writer.outputIntervalHistogram(histogram);
          }
        });
  }

  @Override
  public void close() throws IOException {
    stream.close();
    if (stream.checkError()) {
      throw new IOException(file + " could not be written");
    }
  }
}
