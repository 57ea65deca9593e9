package io.arcstore.ignite;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.SECONDS;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Starts a {@link Node} and talks to it. Its output goes to a file, which a failure shows. */
final class NodeProcess {
  private static final long PATIENCE_SECONDS = 240;

  private final Path log;
  private final Process process;
  private int asked;

  NodeProcess(Path home, List<String> addresses) throws IOException {
    log = Files.createTempFile(Files.createDirectories(home), "node", ".log");
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(List.of("@jvm.options", "-Xmx384m", "-XX:+UseSerialGC"));
    command.addAll(List.of("-XX:TieredStopAtLevel=1", "-Djava.net.preferIPv4Stack=true"));
    command.addAll(List.of("-DIGNITE_UPDATE_NOTIFIER=false", "-DIGNITE_NO_ASCII=true"));
    command.addAll(List.of("-cp", System.getProperty("java.class.path"), Node.class.getName()));
    command.add(home.toString());
    command.addAll(addresses);
    process =
        new ProcessBuilder(command).redirectErrorStream(true).redirectOutput(log.toFile()).start();
  }

  long ask(String command) throws IOException, InterruptedException {
    process.getOutputStream().write((command + "\n").getBytes(UTF_8));
    process.getOutputStream().flush();
    long deadline = System.nanoTime() + SECONDS.toNanos(PATIENCE_SECONDS);
    while (process.isAlive() && System.nanoTime() < deadline) {
      String output = output();
      List<String> answers =
          output
              .substring(0, output.lastIndexOf('\n') + 1)
              .lines()
              .filter(line -> line.startsWith(Node.ANSWER))
              .toList();
      if (answers.size() > asked) {
        return Long.parseLong(answers.get(asked++).substring(Node.ANSWER.length()));
      }
      Thread.sleep(50);
    }
    throw new AssertionError("no answer to '" + command + "':\n" + output());
  }

  /** Asks until the answer is {@code expected}. */
  void await(String command, long expected) throws IOException, InterruptedException {
    long deadline = System.nanoTime() + SECONDS.toNanos(PATIENCE_SECONDS);
    while (ask(command) != expected) {
      if (System.nanoTime() > deadline) {
        throw new AssertionError("'" + command + "' never gave " + expected + ":\n" + output());
      }
    }
  }

  /** Lets the node shut down, and returns its exit status. */
  int stop() throws IOException, InterruptedException {
    process.getOutputStream().close();
    if (!process.waitFor(PATIENCE_SECONDS, SECONDS)) {
      throw new AssertionError("the node did not stop:\n" + output());
    }
    return process.exitValue();
  }

  void kill() throws InterruptedException {
    process.destroyForcibly().waitFor(PATIENCE_SECONDS, SECONDS);
  }

  private String output() throws IOException {
    return new String(Files.readAllBytes(log), UTF_8);
  }
}
