package io.arcstore.cli;

import io.arcstore.tunables.internal.Sizes;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.ToLongBiFunction;
import java.util.stream.Stream;

/** The columns of {@code arcstore stat}, under the names that ZFS's arcstat gives them. */
final class StatColumns {
  private static final DateTimeFormatter CLOCK = DateTimeFormatter.ofPattern("HH:mm:ss");
  private static final Map<String, Column> BY_NAME = new LinkedHashMap<>();

  /** How a column's number is shown. */
  enum Kind {
    TIME,
    COUNT,
    PERCENT,
    BYTES
  }

  /** A figure worked out from an earlier snapshot and a later one. */
  record Column(
      String name,
      Kind kind,
      String meaning,
      ToLongBiFunction<ControlSnapshot, ControlSnapshot> figure) {

    int width() {
      return Math.max(name.length(), kind == Kind.TIME ? 8 : kind == Kind.PERCENT ? 4 : 5);
    }

    String show(ControlSnapshot before, ControlSnapshot after, boolean exact) {
      long value = figure.applyAsLong(before, after);
      return switch (kind) {
        case TIME -> CLOCK.format(after.written().atZone(ZoneId.systemDefault()));
        case COUNT -> exact ? Long.toString(value) : briefCount(value);
        case BYTES -> exact ? Long.toString(value) : Sizes.format(value);
        case PERCENT -> Long.toString(value);
      };
    }
  }

  static {
    add(new Column("time", Kind.TIME, "time of the sample", (before, after) -> 0));
    accesses("", "read hits iohs miss hit% ioh% miss%", "");
    accessClass("d", "demand ", "demand_data_", "demand_metadata_");
    accessClass("dd", "demand data ", "demand_data_");
    accessClass("dm", "demand metadata ", "demand_metadata_");
    accessClass("p", "prefetch ", "prefetch_data_", "prefetch_metadata_");
    accessClass("pd", "prefetch data ", "prefetch_data_");
    accessClass("pm", "prefetch metadata ", "prefetch_metadata_");
    accessClass("m", "metadata ", "demand_metadata_", "prefetch_metadata_");
    rates(Kind.COUNT, "mru=mru_hits mfu=mfu_hits mrug=mru_ghost_hits mfug=mfu_ghost_hits");
    rates(Kind.COUNT, "unc=uncached_hits eskip=evict_skip mtxmis=mutex_miss rmis=recycle_miss");
    levels(Kind.BYTES, "size=size arcsz=size c=c p=p pinned=pinned_size need=arc_need_free");
    levels(Kind.BYTES, "free=memory_free_bytes avail=memory_available_bytes");
    levels(Kind.BYTES, "waste=abd_chunk_waste_size");
    add(new Column("grow", Kind.COUNT, "1 if it may grow", (was, is) -> 1 - is.get("arc_no_grow")));

    List<String> l2Reads = List.of("l2_hits", "l2_misses");
    rates(Kind.COUNT, "l2read=l2_hits+l2_misses l2hits=l2_hits l2miss=l2_misses");
    share("l2hit%", "L2ARC hits", List.of("l2_hits"), l2Reads);
    share("l2miss%", "L2ARC misses", List.of("l2_misses"), l2Reads);
    rates(Kind.BYTES, "l2bytes=l2_read_bytes l2wbytes=l2_write_bytes");
    rates(Kind.BYTES, "l2refuse=l2_refused_bytes l2lap=l2_lap_bytes l2fill=l2_fill_bytes");
    rates(Kind.COUNT, "l2saved=l2_reads l2verify=l2_verified_blocks+l2_verify_dropped_blocks");
    levels(Kind.BYTES, "l2unver=l2_unverified_bytes");
    levels(Kind.BYTES, "l2size=l2_size l2asize=l2_asize");
    l2Content("l2pref", "l2_prefetch_asize");
    l2Content("l2mfu", "l2_mfu_asize");
    l2Content("l2mru", "l2_mru_asize");
    l2Content("l2data", "l2_bufc_data_asize");
    l2Content("l2meta", "l2_bufc_metadata_asize");
    rates(Kind.COUNT, "el2skip=evict_l2_skip");
    rates(Kind.BYTES, "el2cach=evict_l2_cached el2el=evict_l2_eligible");
    rates(Kind.BYTES, "el2mfu=evict_l2_eligible_mfu el2mru=evict_l2_eligible_mru");
    rates(Kind.BYTES, "el2inel=evict_l2_ineligible");

    rates(Kind.COUNT, "ztotal=zfetch_hits+zfetch_future+zfetch_stride+zfetch_past+zfetch_misses");
    rates(Kind.COUNT, "zhits=zfetch_hits zahead=zfetch_future+zfetch_stride zpast=zfetch_past");
    rates(Kind.COUNT, "zmisses=zfetch_misses zmax=zfetch_max_streams zfuture=zfetch_future");
    rates(Kind.COUNT, "zstride=zfetch_stride zissued=zfetch_io_issued");
    levels(Kind.COUNT, "zactive=zfetch_io_active");

    rates(Kind.COUNT, "oread=origin_reads owrite=origin_writes");
    rates(Kind.BYTES, "obytes=origin_read_bytes owbytes=origin_write_bytes");
  }

  private StatColumns() {}

  static Collection<Column> all() {
    return BY_NAME.values();
  }

  static Column named(String name) {
    Column column = BY_NAME.get(name.strip().toLowerCase(Locale.ROOT));
    if (column == null) {
      throw new IllegalArgumentException(
          "there is no column '" + name + "'; 'arcstore stat -v' lists them");
    }
    return column;
  }

  private static void accessClass(String letters, String label, String... prefixes) {
    accesses(label, "_read _hit _ioh _mis _h% _i% _m%".replace("_", letters), prefixes);
  }

  /** Adds seven columns: all reads, then hits, shared loads and misses as rates and as shares. */
  private static void accesses(String label, String columnNames, String... prefixes) {
    String[] names = columnNames.split(" ", -1);
    List<String> outcomes = List.of("hits", "iohits", "misses");
    var all = new ArrayList<String>();
    outcomes.forEach(outcome -> all.addAll(prefixed(prefixes, outcome)));
    rate(names[0], Kind.COUNT, label + "reads", all);
    for (int i = 0; i < outcomes.size(); i++) {
      List<String> counters = prefixed(prefixes, outcomes.get(i));
      rate(names[1 + i], Kind.COUNT, label + outcomes.get(i), counters);
      share(names[4 + i], label + outcomes.get(i), counters, all);
    }
  }

  private static List<String> prefixed(String[] prefixes, String outcome) {
    return Stream.of(prefixes).map(prefix -> prefix + outcome).toList();
  }

  /** Adds a column for each {@code name=counter} or {@code name=counter+counter}. */
  private static void rates(Kind kind, String definitions) {
    for (String definition : definitions.split(" ", -1)) {
      String[] sides = definition.split("=", 2);
      rate(sides[0], kind, sides[1].replace("+", " + "), List.of(sides[1].split("\\+", -1)));
    }
  }

  private static void levels(Kind kind, String definitions) {
    for (String definition : definitions.split(" ", -1)) {
      String[] sides = definition.split("=", 2);
      add(new Column(sides[0], kind, sides[1], (before, after) -> after.get(sides[1])));
    }
  }

  private static void rate(String name, Kind kind, String what, List<String> counters) {
    add(
        new Column(
            name,
            kind,
            what + ", each second",
            (before, after) -> {
              long nanos = after.takenNanos() - before.takenNanos();
              long change = after.sum(counters) - before.sum(counters);
              return nanos <= 0 ? 0 : Math.round(change * 1e9 / nanos);
            }));
  }

  private static void share(String name, String what, List<String> part, List<String> whole) {
    add(
        new Column(
            name,
            Kind.PERCENT,
            what + ", percent",
            (before, after) ->
                percent(after.sum(part) - before.sum(part), after.sum(whole) - before.sum(whole))));
  }

  private static void l2Content(String name, String gauge) {
    levels(Kind.BYTES, name + "=" + gauge);
    add(
        new Column(
            name + "%",
            Kind.PERCENT,
            gauge + ", percent of l2_asize",
            (before, after) -> percent(after.get(gauge), after.get("l2_asize"))));
  }

  private static long percent(long part, long whole) {
    return whole <= 0 ? 0 : Math.round(100.0 * part / whole);
  }

  private static String briefCount(long count) {
    double value = (double) count;
    int power = 0;
    for (; Math.abs(value) >= 999.5; power++) {
      value /= 1000;
    }
    return power == 0
        ? Long.toString(count)
        : String.format(Locale.ROOT, value < 9.95 ? "%.1f" : "%.0f", value)
            + "KMGTPE".charAt(power - 1);
  }

  private static void add(Column column) {
    if (BY_NAME.put(column.name(), column) != null) {
      throw new IllegalStateException("two columns are named " + column.name());
    }
  }
}
