package io.arcstore.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.PrintWriter;
import java.nio.charset.Charset;
import java.util.Objects;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.UnmatchedArgumentException;

/** Exits with 0 when done, 1 on a failure or a failed check, and 2 on wrong usage or input. */
@Command(
    name = "arcstore",
    description = "ZFS's cache hierarchy under a Java store.",
    mixinStandardHelpOptions = true,
    versionProvider = Main.Version.class,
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
    PrintWriter out = new PrintWriter(System.out, true, UTF_8);
    PrintWriter err = new PrintWriter(System.err, true, Charset.defaultCharset());
    // Commands print through `out`. Whatever a library prints must not land amid their JSON.
    System.setOut(System.err);
    System.exit(run(out, err, args));
  }

  /**
   * Runs a command, which may simply throw: see {@link Failures} for what is then printed and
   * returned.
   */
  static int run(PrintWriter out, PrintWriter err, String... args) {
    LogLines log = LogLines.sendTo(err);
    try {
      int status =
          new CommandLine(new Main())
              .setOut(out)
              .setErr(err)
              .setExpandAtFiles(false)
              .setCaseInsensitiveEnumValuesAllowed(true)
              .setParameterExceptionHandler((failure, unused) -> refuse(failure, err))
              .setExecutionExceptionHandler((failure, command, parsed) -> fail(failure, err))
              .execute(args);
      if (out.checkError() && status == 0) {
        err.println("arcstore: standard output could not be written");
        return 1;
      }
      return status;
    } catch (OutOfMemoryError e) {
      return fail(e, err);
    } finally {
      log.close();
      out.flush();
      err.flush();
    }
  }

  private static int refuse(ParameterException failure, PrintWriter err) {
    CommandLine command = failure.getCommandLine();
    if (command.getParent() == null && command.getParseResult().originalArgs().isEmpty()) {
      command.usage(err);
      return 2;
    }
    String hint = "see '" + command.getCommandSpec().qualifiedName() + " --help'";
    if (failure instanceof UnmatchedArgumentException unmatched
        && !unmatched.getSuggestions().isEmpty()) {
      hint = "did you mean " + unmatched.getSuggestions().get(0) + "? Or " + hint;
    }
    err.println("arcstore: " + Failures.describe(failure) + " (" + hint + ")");
    return 2;
  }

  private static int fail(Throwable failure, PrintWriter err) {
    err.println("arcstore: " + Failures.describe(failure));
    if (System.getenv("ARCSTORE_DEBUG") != null) {
      failure.printStackTrace(err);
    }
    return Failures.exitStatus(failure);
  }

  /** The version in the jar's manifest. */
  static final class Version implements CommandLine.IVersionProvider {
    @Override
    public String[] getVersion() {
      String version = Main.class.getPackage().getImplementationVersion();
      return new String[] {"arcstore " + Objects.requireNonNullElse(version, "(not packaged)")};
    }
  }
}
