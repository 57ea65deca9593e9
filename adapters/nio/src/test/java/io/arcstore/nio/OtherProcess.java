package io.arcstore.nio;

import static java.nio.file.StandardOpenOption.WRITE;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.channels.FileChannel;
import java.nio.file.Path;

/** A second JVM that locks plain files when it is told to. */
final class OtherProcess implements AutoCloseable {
  private final Process process;
  private final PrintStream commands;
  private final BufferedReader answers;

  OtherProcess() throws IOException {
    String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
    String classPath = System.getProperty("java.class.path");
    process =
        new ProcessBuilder(java, "-cp", classPath, OtherProcess.class.getName())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    commands = new PrintStream(process.getOutputStream(), true);
    answers = process.inputReader();
  }

  /** Releases the lock that it holds, and tries for one on {@code file}. */
  boolean tryLock(Path file) throws IOException {
    commands.println(file);
    return answers.readLine().equals("true");
  }

  void release() throws IOException {
    commands.println();
    answers.readLine();
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }

  public static void main(String[] arguments) throws IOException {
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    FileChannel channel = null;
    for (String line = input.readLine(); line != null; line = input.readLine()) {
      if (channel != null) {
        channel.close();
      }
      channel = line.isEmpty() ? null : FileChannel.open(Path.of(line), WRITE);
      System.out.println(channel != null && channel.tryLock() != null);
    }
  }
}
