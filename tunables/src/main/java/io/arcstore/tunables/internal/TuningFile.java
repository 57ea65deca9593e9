package io.arcstore.tunables.internal;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Properties;

/** Reads a tuning file. */
final class TuningFile {
  private TuningFile() {}

  static List<Assignment> read(Path file) {
    var properties = new Properties();
    try (var reader = Files.newBufferedReader(file)) {
      properties.load(reader);
    } catch (IOException e) {
      throw new IllegalArgumentException("config=" + file + ": " + e, e);
    }
    return properties.stringPropertyNames().stream()
        .map(key -> new Assignment(key, properties.getProperty(key, ""), file.toString(), false))
        .toList();
  }
}
