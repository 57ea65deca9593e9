package io.arcstore.tunables.internal;

import static io.arcstore.tunables.internal.Tunables.MIB;

import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.function.Consumer;

/**
 * A value for every tunable, checked as a whole. Immutable. Each refusal is an {@link
 * IllegalArgumentException} whose message is complete.
 */
public final class Settings {
  private static final Logger LOG = System.getLogger("io.arcstore");

  private final long memoryBytes;
  private final long heapBytes;

  /** What was set, by canonical key, oldest first. */
  private final Map<String, ParsedAssignment> entries;

  private final Object[] effective = new Object[Registry.ALL.size()];
  private final Set<Tunable<?>> automatic = new HashSet<>();
  private final List<ParsedAssignment> fileRules;
  private final List<Glob> metadataFiles;

  private Settings(
      long memoryBytes,
      long heapBytes,
      Map<String, ParsedAssignment> older,
      List<ParsedAssignment> newer) {
    this.memoryBytes = memoryBytes;
    this.heapBytes = heapBytes;
    entries = new LinkedHashMap<>(older);
    for (ParsedAssignment entry : newer) {
      entries.remove(entry.key());
      entries.put(entry.key(), entry);
    }
    for (Tunable<?> tunable : Registry.ALL) {
      ParsedAssignment entry = entries.get(tunable.name());
      effective[tunable.index] = entry == null ? tunable.defaultValue() : entry.value();
    }
    resolveAutomaticValues();
    fileRules = entries.values().stream().filter(entry -> entry.files() != null).toList();
    metadataFiles = get(Tunables.METADATA_FILES).stream().map(Glob::new).toList();
  }

  /**
   * Applies the {@code config} file, the system properties {@code arcstore.KEY}, then {@code
   * overrides}, whose values are strings, numbers, booleans or paths. Logs any warnings.
   */
  public static Settings of(Map<String, ?> overrides) {
    return of(overrides, Settings::log);
  }

  /** As {@link #of(Map)}, but hands over the warnings instead of logging them. */
  public static Settings of(Map<String, ?> overrides, Consumer<String> warnings) {
    long memoryBytes = HostMemory.system().totalBytes();
    long heapBytes = Runtime.getRuntime().maxMemory();
    return of(overrides, System.getProperties(), memoryBytes, heapBytes, warnings);
  }

  static Settings of(
      Map<String, ?> overrides,
      Properties system,
      long memoryBytes,
      long heapBytes,
      Consumer<String> warnings) {
    List<ParsedAssignment> entries = Sources.read(system, overrides, warnings);
    var settings = new Settings(memoryBytes, heapBytes, Map.of(), entries);
    Checks.check(settings, memoryBytes, warnings);
    return settings;
  }

  /** Returns the effective value: where 0 means automatic, what it comes to. */
  public <T> T get(Tunable<T> tunable) {
    return tunable.cast(effective[tunable.index]);
  }

  /** Returns the value for one file: that of the last pattern to match, or else the pool's. */
  public <T> T get(Tunable<T> tunable, String relativeFileName) {
    for (int i = fileRules.size() - 1; i >= 0; i--) {
      ParsedAssignment rule = fileRules.get(i);
      Glob files = rule.files();
      if (rule.tunable() == tunable && files != null && files.matches(relativeFileName)) {
        return tunable.cast(rule.value());
      }
    }
    return get(tunable);
  }

  /** Returns whether {@code metadata_files} names this file. */
  public boolean isMetadata(String relativeFileName) {
    return metadataFiles.stream().anyMatch(glob -> glob.matches(relativeFileName));
  }

  /** As {@link #with(Map, Consumer)}, but logs any warnings. */
  Settings with(Map<String, ?> changes) {
    return with(changes, Settings::log);
  }

  /** Returns these settings with live changes. A key that is fixed at open must keep its value. */
  public Settings with(Map<String, ?> changes, Consumer<String> warnings) {
    var live = new ArrayList<ParsedAssignment>();
    for (ParsedAssignment change : Sources.fromMap(changes, warnings)) {
      if (change.tunable().isLive()) {
        live.add(change);
      } else if (!isInForce(change)) {
        throw change.source().refusal(change.tunable() + " is fixed while the pool is open");
      }
    }
    var changed = new Settings(memoryBytes, heapBytes, entries, live);
    var known = new HashSet<String>();
    Checks.check(this, memoryBytes, known::add);
    Checks.check(
        changed,
        memoryBytes,
        warning -> {
          if (known.add(warning)) {
            warnings.accept(warning);
          }
        });
    return changed;
  }

  /** Returns the effective values by canonical key: numbers and flags as Long, others as String. */
  public Map<String, Object> asMap() {
    var map = new LinkedHashMap<String, Object>();
    for (Tunable<?> tunable : Registry.ALL) {
      map.put(tunable.name(), export(tunable, effective[tunable.index]));
      for (ParsedAssignment rule : fileRules) {
        if (rule.tunable() == tunable) {
          map.put(rule.key(), export(tunable, rule.value()));
        }
      }
    }
    return Collections.unmodifiableMap(map);
  }

  /**
   * Returns where a key of {@link #asMap} got its value: {@code default}, {@code automatic}, {@code
   * system property}, {@code given}, or a file and line.
   */
  public String sourceOf(String key) {
    if (Registry.find(key).filter(automatic::contains).isPresent()) {
      return "automatic";
    }
    ParsedAssignment entry = entries.get(key);
    if (entry == null) {
      return "default";
    }
    return entry.source().where().isEmpty() ? "given" : entry.source().where();
  }

  /** Returns the key, its value as it was written, and its source, for a message. */
  <T> String describe(Tunable<T> tunable) {
    ParsedAssignment entry = entries.get(tunable.name());
    String value =
        entry == null || automatic.contains(tunable)
            ? tunable.display(get(tunable))
            : Assignment.printable(entry.source().value());
    String source = sourceOf(tunable.name());
    return tunable + "=" + value + (source.equals("given") ? "" : " (" + source + ")");
  }

  private boolean isInForce(ParsedAssignment change) {
    ParsedAssignment entry = entries.get(change.key());
    return (entry != null && entry.value().equals(change.value()))
        || (change.files() == null && effective[change.tunable().index].equals(change.value()));
  }

  private void resolveAutomaticValues() {
    long beyondHeap = Math.max(0, memoryBytes - heapBytes);
    ifZero(Tunables.ZFS_ARC_MAX, Math.max(Tunables.LEAST_ARC_MAX, beyondHeap / 2));
    long max = get(Tunables.ZFS_ARC_MAX);
    ifZero(Tunables.ZFS_ARC_MIN, Math.min(max / 2, Math.max(memoryBytes / 32, 32 * MIB)));
    ifZero(Tunables.ZFS_ARC_META_LIMIT, max / 4 * 3);
    ifZero(Tunables.ZFS_ARC_GROW_RETRY, 5);
    ifZero(Tunables.ZFS_ARC_SHRINK_SHIFT, 7);
    ifZero(Tunables.ZFS_ARC_SYS_FREE, memoryBytes / 32);
    ifZero(Tunables.ZFS_ARC_MIN_PREFETCH_LIFESPAN, 1000);
    ifZero(Tunables.L2ARC_WRITE_MAX, Tunables.L2ARC_WRITE_MAX.defaultValue());
    List<Long> sizes = get(Tunables.CACHE_SIZE);
    int devices = get(Tunables.CACHE_DEVICE).size();
    if (sizes.size() == 1 && devices > 1) {
      effective[Tunables.CACHE_SIZE.index] = Collections.nCopies(devices, sizes.get(0));
    }
  }

  private void ifZero(Tunable<Long> tunable, long value) {
    if (get(tunable) == 0) {
      effective[tunable.index] = value;
      automatic.add(tunable);
    }
  }

  private static <T> Object export(Tunable<T> tunable, Object value) {
    return tunable.export(tunable.cast(value));
  }

  private static void log(String warning) {
    LOG.log(Level.WARNING, warning);
  }

  @Override
  public String toString() {
    return asMap().toString();
  }
}
