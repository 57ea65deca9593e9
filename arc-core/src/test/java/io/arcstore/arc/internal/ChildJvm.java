package io.arcstore.arc.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** Runs this JVM's class path in another, and returns what it printed. */
final class ChildJvm {
  private ChildJvm() {}

  static String run(Path directory, String... arguments) throws IOException, InterruptedException {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(List.of("-cp", System.getProperty("java.class.path")));
    command.addAll(List.of(arguments));
    Path output = Files.createTempFile("child", ".out");
    Process child =
        new ProcessBuilder(command)
            .directory(directory.toFile())
            .redirectErrorStream(true)
            .redirectOutput(output.toFile())
            .start();
    try {
      assertThat(child.waitFor(5, TimeUnit.MINUTES)).as("ended").isTrue();
      String printed = Files.readString(output);
      assertThat(child.exitValue()).as(printed).isZero();
      return printed;
    } finally {
      child.destroyForcibly();
      Files.delete(output);
    }
  }
}
