package io.arcstore.arc.internal.memory;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.StringJoiner;

/**
 * Takes each allocation from the first of several sources that can supply it. A source that stops
 * working, as when the temporary folder is removed, is thus replaced by the next while we run.
 */
public final class MemorySources implements MemorySource {
  /** The system property that lists the sources to use, in order. */
  static final String PROPERTY = "io.arcstore.memory";

  private static final String ALL = "foreign,mapped,direct";

  private final List<MemorySource> sources;

  MemorySources(List<MemorySource> sources) {
    this.sources = List.copyOf(sources);
  }

  /** Returns the sources that {@link #PROPERTY} names, or else all of them. */
  static MemorySource system() {
    return named(System.getProperty(PROPERTY, ALL));
  }

  /** Has the system take back memory that was freed. That can be slow, so hold no lock. */
  public static void trim() {
    ForeignSource.INSTANCE.trimIfDue();
  }

  static MemorySource named(String names) {
    var sources = new ArrayList<MemorySource>();
    for (String name : names.split(",", -1)) {
      sources.add(
          switch (name.strip()) {
            case "foreign" -> ForeignSource.INSTANCE;
            case "mapped" -> MappedSource.INSTANCE;
            case "direct" -> DirectSource.INSTANCE;
            default ->
                throw new IllegalArgumentException(
                    "-D%s=%s: allowed: one or more of %s".formatted(PROPERTY, names, ALL));
          });
    }
    return new MemorySources(sources);
  }

  @Override
  public Memory allocate(int wholeBytes, int pagedBytes) throws IOException {
    var reasons = new StringJoiner("; ", "no cache memory is to be had: ", "");
    for (MemorySource source : sources) {
      try {
        return source.allocate(wholeBytes, pagedBytes);
      } catch (IOException refusal) {
        reasons.add(refusal.getMessage());
      }
    }
    throw new IOException(reasons.toString());
  }
}
