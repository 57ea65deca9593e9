package io.arcstore.cli;

import io.arcstore.CacheDevice;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * What a pool last wrote to its control folder.
 *
 * @param openedNanos with {@code takenNanos}, a time on the pool's own clock
 * @param counters those of arcstats, and those of zfetchstats with the prefix {@code zfetch_}
 */
record ControlSnapshot(
    Path folder, Instant written, long openedNanos, long takenNanos, Map<String, Long> counters) {

  /** A pool writes each second. After this much silence it is taken to be gone. */
  static final Duration STALE_AFTER = Duration.ofSeconds(10);

  static ControlSnapshot read(Path folder) throws IOException {
    Path arcstats = folder.resolve("spl/kstat/zfs/arcstats");
    List<String> lines;
    try {
      lines = lines(arcstats);
    } catch (AccessDeniedException e) {
      throw new IOException(folder + " is private; run this as the user who runs the pool", e);
    } catch (IOException e) {
      if (Files.isRegularFile(arcstats)) {
        throw e;
      }
      throw new IllegalArgumentException(
          folder + " has no spl/kstat/zfs/arcstats; name the control_dir of a pool", e);
    }
    Map<String, Long> counters = rows(arcstats, lines);
    Path zfetchstats = arcstats.resolveSibling("zfetchstats");
    optionalRows(zfetchstats).forEach((name, value) -> counters.put("zfetch_" + name, value));
    String[] header = fields(arcstats, lines, 0, 7);
    return new ControlSnapshot(
        folder,
        Files.getLastModifiedTime(arcstats).toInstant(),
        number(arcstats, 0, header[5]),
        number(arcstats, 0, header[6]),
        counters);
  }

  long get(String name) {
    Long value = counters.get(name);
    if (value == null) {
      throw new IllegalArgumentException("the statistics in " + folder + " have no " + name);
    }
    return value;
  }

  /** Returns whether the pool has this statistic. One of an older release lacks the newer ones. */
  boolean has(String name) {
    return counters.containsKey(name);
  }

  long sum(List<String> names) {
    return names.stream().mapToLong(this::get).sum();
  }

  /** Returns the pool as it was at open, with every counter at zero. */
  ControlSnapshot atOpen() {
    var zeros = new LinkedHashMap<>(counters);
    zeros.replaceAll((name, value) -> 0L);
    return new ControlSnapshot(folder, written, openedNanos, openedNanos, zeros);
  }

  /**
   * Says so if these figures are no longer kept current. A pool removes its parameters at close.
   */
  Optional<String> staleness() {
    String since = "; its figures are from " + written.truncatedTo(ChronoUnit.SECONDS);
    if (!Files.isDirectory(folder.resolve("parameters"))) {
      return Optional.of("the pool is closed" + since);
    }
    return written.plus(STALE_AFTER).isBefore(Instant.now())
        ? Optional.of("the pool has stopped or is stuck" + since)
        : Optional.empty();
  }

  Map<String, Long> readLatencies() throws IOException {
    return optionalRows(folder.resolve("latency"));
  }

  List<CacheDevice> readDevices() throws IOException {
    Path file = folder.resolve("devices");
    List<String> lines = Files.exists(file) ? lines(file) : List.of();
    if (!lines.isEmpty() && !lines.get(0).startsWith("# version 1:")) {
      throw new IllegalArgumentException(file + " is of a version that this command cannot read");
    }
    var devices = new ArrayList<CacheDevice>();
    for (int i = 1; i < lines.size(); i++) {
      String[] fields = lines.get(i).split("\t", -1);
      if (fields.length != 5) {
        throw malformed(file, i);
      }
      devices.add(
          new CacheDevice(
              Path.of(fields[0]),
              CacheDevice.State.valueOf(fields[1]),
              fields[4],
              number(file, i, fields[2]),
              number(file, i, fields[3])));
    }
    return devices;
  }

  private static Map<String, Long> optionalRows(Path file) throws IOException {
    try {
      return rows(file, lines(file));
    } catch (NoSuchFileException e) {
      return Map.of(); // someone may have kept a copy of arcstats alone
    }
  }

  private static Map<String, Long> rows(Path file, List<String> lines) {
    var rows = new LinkedHashMap<String, Long>();
    for (int i = 2; i < lines.size(); i++) {
      String[] fields = fields(file, lines, i, 3);
      rows.put(fields[0], number(file, i, fields[2]));
    }
    return rows;
  }

  private static List<String> lines(Path file) throws IOException {
    return new String(Files.readAllBytes(file), StandardCharsets.UTF_8).lines().toList();
  }

  private static String[] fields(Path file, List<String> lines, int index, int count) {
    String[] fields = (index < lines.size() ? lines.get(index) : "").strip().split("\\s+", -1);
    if (fields.length != count) {
      throw malformed(file, index);
    }
    return fields;
  }

  private static long number(Path file, int index, String text) {
    try {
      return Long.parseLong(text);
    } catch (NumberFormatException e) {
      throw malformed(file, index);
    }
  }

  private static IllegalArgumentException malformed(Path file, int index) {
    return new IllegalArgumentException(
        file + ", line " + (index + 1) + ": this is not what a pool writes");
  }
}
