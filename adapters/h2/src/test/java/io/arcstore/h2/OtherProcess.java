package io.arcstore.h2;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.h2.jdbcx.JdbcDataSource;
import org.h2.mvstore.MVStore;

/** A second JVM that tries to open databases, and prints a line on how each attempt went. */
final class OtherProcess {
  private OtherProcess() {}

  /** Each attempt is {@code store=NAME}, {@code source=URL} or {@code manager=URL}. */
  static List<String> attempt(Path workingDirectory, String... attempts) throws Exception {
    String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
    List<String> command = new ArrayList<>(List.of(java, "-XX:TieredStopAtLevel=1", "-cp"));
    command.addAll(List.of(System.getProperty("java.class.path"), OtherProcess.class.getName()));
    command.addAll(List.of(attempts));
    Path output = Files.createTempFile("other-process", ".txt");
    Process process =
        new ProcessBuilder(command)
            .directory(workingDirectory.toFile())
            .redirectOutput(output.toFile())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    try {
      assertThat(process.waitFor(120, SECONDS)).isTrue();
      List<String> lines = Files.readAllLines(output);
      assertThat(lines).hasSameSizeAs(attempts);
      return lines;
    } finally {
      process.destroyForcibly();
      Files.delete(output);
    }
  }

  public static void main(String[] attempts) {
    for (String attempt : attempts) {
      String[] route = attempt.split("=", 2);
      try {
        switch (route[0]) {
          case "store" -> MVStore.open(route[1]).close();
          case "manager" -> DriverManager.getConnection(route[1]).close();
          default -> {
            JdbcDataSource source = new JdbcDataSource();
            source.setURL(route[1]);
            source.getConnection().close();
          }
        }
        System.out.println("opened");
      } catch (SQLException | RuntimeException e) {
        System.out.println("refused: " + e.toString().replace('\n', ' '));
      }
    }
  }
}
