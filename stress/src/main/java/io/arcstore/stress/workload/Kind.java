package io.arcstore.stress.workload;

import java.util.Arrays;
import java.util.Locale;
import java.util.stream.Collectors;

/** The workloads that have a name on the command line. */
public enum Kind {
  /** Half Zipf; the rest a moving hot set, scans, a loop and uniform requests. */
  MIXED,
  /** Every block is as likely as any other. */
  UNIFORM,
  /** Popularity falls with rank to the power of 0.99. */
  ZIPF,
  /** Nine requests in ten go to a twentieth of the data, which slides along. */
  MOVING,
  /** Half the requests go to a fixed hot twentieth, while the others read through everything. */
  SCAN,
  /** The first quarter of the data, in order, again and again. */
  LOOP,
  YCSB_A,
  YCSB_B,
  YCSB_C,
  YCSB_D,
  YCSB_E,
  YCSB_F;

  /** Returns the workload that {@link #label} names. */
  public static Kind parse(String label) {
    for (Kind kind : values()) {
      if (kind.label().equalsIgnoreCase(label)) {
        return kind;
      }
    }
    String all = Arrays.stream(values()).map(Kind::label).collect(Collectors.joining(", "));
    throw new IllegalArgumentException("--workload " + label + ": allowed: " + all);
  }

  /** Returns the name on the command line, such as {@code ycsb-a}. */
  public String label() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  /** Returns whether this runs on MVStore rather than on blocks. */
  public boolean isYcsb() {
    return name().startsWith("YCSB");
  }
}
