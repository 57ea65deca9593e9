package io.arcstore.bench;

import io.arcstore.bench.kit.Effort;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Run;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** Runs each row in a JVM of its own, so that none inherits another's compiled code or garbage. */
@Command(
    name = "bench/run",
    showDefaultValues = true,
    description = {
      "Measures arcstore beside its peers, and prints a Markdown table on standard output.",
      "Exits with 1 if a row could not be measured; a goal that is missed is marked in the table."
    })
public final class Bench implements Callable<Integer> {
  private static final long ROW_TIMEOUT_HOURS = 3;

  @Parameters(paramLabel = "ROW", description = "Any of ${COMPLETION-CANDIDATES}; or else all.")
  private List<Row> rows = new ArrayList<>();

  @Option(names = "--dir", description = "A folder on the disk to measure, with 8 GiB free.")
  private Path directory = Path.of(System.getProperty("arcstore-bench.dir", "."));

  @Option(names = "--child", hidden = true)
  private @Nullable Row child;

  @Option(names = "--child-dir", hidden = true)
  private Path childDirectory = Path.of("");

  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      description = "Prints this.")
  @SuppressWarnings("UnusedVariable") // picocli reads it
  private boolean help;

  @Mixin private Effort effort = new Effort();

  private final List<String> arguments;

  private Bench(List<String> arguments) {
    this.arguments = arguments;
  }

  public static void main(String[] args) {
    var command = new CommandLine(new Bench(List.of(args)));
    System.exit(command.setCaseInsensitiveEnumValuesAllowed(true).execute(args));
  }

  @Override
  public Integer call() throws Exception {
    if (child != null) {
      System.setOut(System.err);
      Path folder = Files.createDirectory(childDirectory.resolve(child.toString()));
      child.run(new Run(child.toString(), folder, childDirectory.resolve("table"), effort));
      return 0;
    }
    Path work = Files.createTempDirectory(directory.toAbsolutePath(), "arcstore-bench");
    Runtime.getRuntime().addShutdownHook(new Thread(() -> clear(work)));
    Path table = Files.writeString(work.resolve("table"), Figure.HEADING);
    List<Row> failed = new ArrayList<>();
    for (Row row : rows.isEmpty() ? List.of(Row.values()) : rows) {
      long start = System.nanoTime();
      System.err.println("== " + row);
      if (!runInChild(row, work)) {
        failed.add(row);
      }
      clear(work.resolve(row.toString()));
      System.err.printf("== %s took %.0f s%n", row, (System.nanoTime() - start) / 1e9);
    }
    System.out.printf(
        "JDK %s, %d cores, %s; %s.%n%n%s",
        Runtime.version(),
        Runtime.getRuntime().availableProcessors(),
        Files.getFileStore(work).type(),
        effort,
        Files.readString(table));
    failed.forEach(row -> System.out.println(Figure.unmeasured(row.toString(), "", "**failed**")));
    return failed.isEmpty() ? 0 : 1;
  }

  private boolean runInChild(Row row, Path work) throws IOException, InterruptedException {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(row.jvmFlags());
    command.addAll(List.of("-cp", System.getProperty("java.class.path"), Bench.class.getName()));
    command.addAll(List.of("--child", row.toString(), "--child-dir", work.toString()));
    command.addAll(arguments);
    Process process = new ProcessBuilder(command).inheritIO().start();
    return process.waitFor(ROW_TIMEOUT_HOURS, TimeUnit.HOURS) && process.exitValue() == 0;
  }

  /** Ends any process that a row left running, then deletes the folder. */
  private static void clear(Path folder) {
    for (ProcessHandle process : ProcessHandle.current().descendants().toList()) {
      process.destroyForcibly();
      process.onExit().completeOnTimeout(process, 10, TimeUnit.SECONDS).join();
    }
    if (Files.exists(folder)) {
      try (Stream<Path> paths = Files.walk(folder)) {
        for (Path path : paths.sorted(Comparator.reverseOrder()).toList()) {
          Files.deleteIfExists(path);
        }
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }
}
