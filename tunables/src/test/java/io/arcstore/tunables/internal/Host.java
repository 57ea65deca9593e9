package io.arcstore.tunables.internal;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Properties;

/** A machine with 16G of memory and a 2G heap, which keeps the warnings. */
final class Host {
  static final long K = 1 << 10;
  static final long M = 1 << 20;
  static final long G = 1 << 30;

  final Properties system = new Properties();
  final List<String> warnings = new ArrayList<>();

  Settings settings(Map<String, ?> values) {
    return Settings.of(values, system, 16 * G, 2 * G, warnings::add);
  }
}
