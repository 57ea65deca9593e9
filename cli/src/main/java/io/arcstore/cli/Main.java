package io.arcstore.cli;

import java.io.PrintWriter;
import java.nio.charset.Charset;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ScopeType;

/** Exits with 0 when done, 1 on a failure or a failed check, and 2 on wrong usage or input. */
@Command(
    name = "arcstore",
    description = "ZFS's cache hierarchy under a Java store.",
    mixinStandardHelpOptions = true,
    scope = ScopeType.INHERIT,
    subcommands = {
      DemoCommand.class,
      StressCommand.class,
      ReplayCommand.class,
      TunablesCommand.class,
      StatCommand.class,
      SummaryCommand.class,
      InspectCommand.class,
      TierCommand.class
    })
public final class Main {
  private Main() {}

  public static void main(String[] args) {
    System.exit(
        run(
            new PrintWriter(System.out, true, Charset.defaultCharset()),
            new PrintWriter(System.err, true, Charset.defaultCharset()),
            args));
  }

  /** Runs a command. An {@link IllegalArgumentException} from it means wrong input. */
  static int run(PrintWriter out, PrintWriter err, String... args) {
    return new CommandLine(new Main())
        .setOut(out)
        .setErr(err)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .setExecutionExceptionHandler(
            (failure, command, parsed) -> {
              err.println("arcstore: " + failure.getMessage());
              return failure instanceof IllegalArgumentException ? 2 : 1;
            })
        .execute(args);
  }
}
