package io.arcstore.stress.kernel;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;

/** Runs the system's tools. Its failures are unchecked, so that none passes for the pool's. */
final class Shell {
  private Shell() {}

  /** Runs a command, and throws with its output if it fails. */
  static void run(Object... words) {
    String failure = failureOf(words);
    if (failure != null) {
      throw new IllegalStateException(failure);
    }
  }

  /** Runs a command, and returns why it failed, or null if it did not. */
  static String failureOf(Object... words) {
    List<String> command = Stream.of(words).map(String::valueOf).toList();
    try {
      var builder = new ProcessBuilder(command).redirectErrorStream(true);
      builder.environment().put("LC_ALL", "C");
      Process process = builder.start();
      process.getOutputStream().close();
      String output = new String(process.getInputStream().readAllBytes(), UTF_8).strip();
      boolean succeeded = process.onExit().join().exitValue() == 0;
      return succeeded ? null : String.join(" ", command) + ": " + output;
    } catch (IOException e) {
      return e.getMessage();
    }
  }
}
