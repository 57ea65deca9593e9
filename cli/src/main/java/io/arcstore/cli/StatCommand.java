package io.arcstore.cli;

import io.arcstore.cli.StatColumns.Column;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** ZFS's arcstat, reading a control folder. */
@Command(
    name = "stat",
    description = "Prints a running pool's rates and sizes, as arcstat does.",
    footer = "%nThe first line is the average since the pool opened.")
final class StatCommand implements Callable<Integer> {
  private static final String USUAL = "time,read,ddread,ddh%,dmread,dmh%,pread,ph%,size,c,avail";
  private static final String WITH_L2ARC = USUAL + ",l2read,l2hit%,l2size";
  private static final String EXTENDED = "time,mfu,mru,mfug,mrug,unc,eskip,mtxmis,dread,pread,read";
  private static final long HALF_SECOND = TimeUnit.MILLISECONDS.toNanos(500);
  private static final int LINES_PER_HEADING = 20;

  @Spec private CommandSpec spec = CommandSpec.create();

  @Parameters(index = "0", arity = "0..1", paramLabel = "CONTROL_DIR", description = "Its folder.")
  private @Nullable Path folder;

  @Parameters(index = "1", arity = "0..1", paramLabel = "INTERVAL", description = "In seconds.")
  private @Nullable Integer interval;

  @Parameters(index = "2", arity = "0..1", paramLabel = "COUNT", description = "Lines to print.")
  private @Nullable Integer count;

  @Option(names = "-f", paramLabel = "COLUMNS", description = "Such as time,read,hit%%,l2hit%%.")
  private @Nullable String chosen;

  @Option(names = "-a", description = "All columns.")
  private boolean all;

  @Option(names = "-x", description = "Hits by list, and evictions.")
  private boolean extended;

  @Option(names = "-p", description = "Exact numbers, with no suffix.")
  private boolean exact;

  @Option(names = "-s", paramLabel = "TEXT", description = "Separate columns by this, unpadded.")
  private @Nullable String separator;

  @Option(names = "-v", description = "List the columns, and exit.")
  private boolean listColumns;

  @Override
  public Integer call() throws IOException, InterruptedException {
    PrintWriter out = spec.commandLine().getOut();
    if (listColumns) {
      StatColumns.all().forEach(c -> out.printf("%-9s %s%n", c.name(), c.meaning()));
      return 0;
    }
    if (folder == null) {
      throw new IllegalArgumentException("name the pool's CONTROL_DIR");
    }
    if ((interval != null && interval < 1) || (count != null && count < 1)) {
      throw new IllegalArgumentException("INTERVAL and COUNT must be 1 or more");
    }
    long lines = count != null ? count : interval != null ? Long.MAX_VALUE : 1;
    ControlSnapshot after = ControlSnapshot.read(folder);
    ControlSnapshot before = after.atOpen();
    List<Column> columns = columns(after);
    for (long line = 0; line < lines && !out.checkError(); line++) {
      if (line > 0) {
        ControlSnapshot next = awaitNext(after, interval == null ? 1 : interval);
        before = next.openedNanos() == after.openedNanos() ? after : next.atOpen();
        after = next;
      }
      String figures = figures(columns, before, after);
      if (line == 0 || (separator == null && line % LINES_PER_HEADING == 0)) {
        out.println(join(columns, Column::name));
      }
      out.println(figures);
    }
    if (lines == 1) {
      after.staleness().ifPresent(why -> spec.commandLine().getErr().println("arcstore: " + why));
    }
    return 0;
  }

  private List<Column> columns(ControlSnapshot snapshot) {
    if ((all ? 1 : 0) + (extended ? 1 : 0) + (chosen != null ? 1 : 0) > 1) {
      throw new IllegalArgumentException("give only one of -a, -f and -x");
    }
    if (all) {
      return List.copyOf(StatColumns.all());
    }
    String names = chosen;
    if (names == null) {
      names = extended ? EXTENDED : snapshot.get("l2_ndev") > 0 ? WITH_L2ARC : USUAL;
    }
    var columns = new ArrayList<Column>();
    for (String name : names.split(",", -1)) {
      columns.add(StatColumns.named(name));
    }
    return columns;
  }

  /** Goes by the pool's clock, so that no line is empty or double when the two clocks drift. */
  private static ControlSnapshot awaitNext(ControlSnapshot last, int seconds)
      throws IOException, InterruptedException {
    long due = last.takenNanos() + TimeUnit.SECONDS.toNanos(seconds) - HALF_SECOND;
    while (true) {
      ControlSnapshot next = ControlSnapshot.read(last.folder());
      if (next.openedNanos() != last.openedNanos() || next.takenNanos() >= due) {
        return next;
      }
      Optional<String> stale = next.staleness();
      if (stale.isPresent()) {
        throw new IOException(stale.get());
      }
      Thread.sleep(100);
    }
  }

  private String figures(List<Column> columns, ControlSnapshot before, ControlSnapshot after) {
    return join(columns, column -> column.show(before, after, exact));
  }

  private String join(List<Column> columns, Function<Column, String> cell) {
    if (separator != null) {
      return columns.stream().map(cell).collect(Collectors.joining(separator));
    }
    return columns.stream()
        .map(column -> pad(cell.apply(column), exact ? 12 : column.width()))
        .collect(Collectors.joining("  "));
  }

  private static String pad(String text, int width) {
    return " ".repeat(Math.max(0, width - text.length())) + text;
  }
}
