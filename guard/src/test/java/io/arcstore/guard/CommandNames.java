package io.arcstore.guard;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import com.google.gson.JsonElement;
import com.google.gson.JsonParser;
import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.cli.Main;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Lists the commands with their flags, and runs them to list the keys of their JSON. */
final class CommandNames {
  /**
   * Each is the name of a document, then the command that prints it; {@code @} is a scratch folder.
   */
  private static final String COMMANDS =
      """
      tunables: tunables
      replay-blocks: replay @/trace --format lirs --blocks 10
      replay-curve: replay @/trace --format lirs --blocks 10,20
      replay-size: replay @/trace --format lirs --size 4M --l2-size 16M --scratch @
      summary: summary @/control
      inspect-cache: inspect @/cache --verify
      tier-promote: tier promote data --origin @/origin -o tier_device=@/tier -o tier_size=16M
      inspect-tier: inspect @/tier --verify
      tier-flush: tier flush data --origin @/origin -o tier_device=@/tier -o tier_size=16M
      tier-evict: tier evict data --origin @/origin -o tier_device=@/tier -o tier_size=16M
      tier-resolve: tier resolve --keep tier --origin @/origin -o tier_device=@/tier -o tier_size=16M
      tier-clean: tier clean --origin @/origin -o tier_device=@/tier -o tier_size=16M
      stress: stress --origin @/stress --cache @/stress --data 16M --operations 500 --compare --crash 1 --warm-up 0 --seed 1 --quiet
      """;

  private CommandNames() {}

  static List<String> flags() throws ReflectiveOperationException {
    var lines = new ArrayList<String>();
    addFlags(new CommandLine(Main.class).getCommandSpec(), lines);
    run("stat", "-v")
        .lines()
        .skip(1)
        .forEach(line -> lines.add("arcstore stat -f " + line.strip().split(" ")[0]));
    return lines;
  }

  private static void addFlags(CommandSpec command, List<String> lines) {
    String name = command.qualifiedName();
    lines.add(name);
    command
        .positionalParameters()
        .forEach(parameter -> lines.add(name + " takes argument " + parameter.index().min()));
    for (OptionSpec option : command.options()) {
      for (String flag : option.names()) {
        lines.add(name + " " + flag + (option.arity().max() > 0 ? " VALUE" : ""));
        if (!option.required()) {
          lines.add(name + " does without " + flag);
        }
        if (option.completionCandidates() != null) {
          option
              .completionCandidates()
              .forEach(
                  value -> lines.add(name + " " + flag + " " + value.toLowerCase(Locale.ROOT)));
        }
      }
    }
    command.subcommands().values().forEach(sub -> addFlags(sub.getCommandSpec(), lines));
  }

  static List<String> jsonKeys(Path scratch) throws IOException, ReflectiveOperationException {
    Files.writeString(scratch.resolve("trace"), "1\n2\n1\n");
    Files.createDirectory(scratch.resolve("stress"));
    try (Pool pool = PoolNames.openWithEverything(scratch);
        PoolFile file = pool.open("data", CREATE, WRITE)) {
      file.write(ByteBuffer.allocate(1 << 20), 0);
    }
    var lines = new ArrayList<String>();
    for (String line : COMMANDS.lines().toList()) {
      String[] nameAndCommand = line.split(": ");
      String[] words =
          Stream.of((nameAndCommand[1] + " --json").split(" "))
              .map(word -> word.replace("@", scratch.toString()))
              .toArray(String[]::new);
      addKeys(nameAndCommand[0] + " ", JsonParser.parseString(run(words)), lines);
    }
    return lines;
  }

  private static void addKeys(String path, JsonElement value, List<String> lines) {
    if (value.isJsonArray()) {
      value.getAsJsonArray().forEach(item -> addKeys(path + "[]", item, lines));
    } else if (value.isJsonObject()) {
      for (Map.Entry<String, JsonElement> member : value.getAsJsonObject().entrySet()) {
        lines.add(path + "." + member.getKey());
        // Which sources have percentiles depends on what a run happened to read.
        addKeys(
            path + (path.endsWith("latency_nanos") ? ".*" : "." + member.getKey()),
            member.getValue(),
            lines);
      }
    }
  }

  private static String run(String... words) throws ReflectiveOperationException {
    var out = new StringWriter();
    var err = new StringWriter();
    Method run =
        Main.class.getDeclaredMethod("run", PrintWriter.class, PrintWriter.class, String[].class);
    run.setAccessible(true);
    if (!run.invoke(null, new PrintWriter(out), new PrintWriter(err), words).equals(0)) {
      throw new AssertionError("arcstore " + String.join(" ", words) + " failed: " + err + out);
    }
    return out.toString();
  }
}
