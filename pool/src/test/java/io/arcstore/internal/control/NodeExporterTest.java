package io.arcstore.internal.control;

import static io.arcstore.internal.control.IdlePool.M;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.File;
import java.io.IOException;
import java.net.Proxy;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Has the unmodified Prometheus node exporter, on loopback, read a control folder. */
class NodeExporterTest {
  private static final Pattern LISTENING = Pattern.compile("address=(127\\.0\\.0\\.1:\\d+)\\s");

  @TempDir private Path folder;

  @Test
  void servesOurFiguresAsZfss() throws Exception {
    Optional<Path> program = findOnPath("prometheus-node-exporter");
    assumeTrue(program.isPresent(), "prometheus-node-exporter is not on the PATH");
    Path control = folder.resolve("control");
    Path log = folder.resolve("exporter.log");
    try (var idle = new IdlePool(folder.resolve("origin"), Map.of("control_dir", control))) {
      idle.cache(M);
      idle.pass(1);
      Process exporter =
          new ProcessBuilder(
                  program.get().toString(),
                  "--web.listen-address=127.0.0.1:0",
                  "--collector.disable-defaults",
                  "--collector.zfs",
                  "--path.procfs=" + control)
              .redirectErrorStream(true)
              .redirectOutput(log.toFile())
              .start();
      try {
        List<String> metrics = scrape(awaitAddress(exporter, log));
        assertThat(metrics)
            .contains(
                "node_scrape_collector_success{collector=\"zfs\"} 1",
                "node_zfs_arc_hits 64",
                "node_zfs_arc_misses 64",
                "node_zfs_arc_c_max 3.3554432e+07",
                "node_zfs_arc_l2_hits 0",
                "node_zfs_zfetch_hits 0");
      } finally {
        exporter.destroyForcibly().waitFor(30, TimeUnit.SECONDS);
      }
    }
  }

  /** The exporter picks a free port, and logs it. */
  private static String awaitAddress(Process exporter, Path log) throws Exception {
    for (int tries = 0; tries < 1200 && !exporter.waitFor(50, TimeUnit.MILLISECONDS); tries++) {
      Matcher address = LISTENING.matcher(Files.readString(log));
      if (address.find()) {
        return address.group(1);
      }
    }
    throw new AssertionError("the exporter is not listening:\n" + Files.readString(log));
  }

  private static List<String> scrape(String address) throws IOException {
    var connection =
        URI.create("http://" + address + "/metrics").toURL().openConnection(Proxy.NO_PROXY);
    connection.setConnectTimeout(60_000);
    connection.setReadTimeout(60_000);
    try (var in = connection.getInputStream()) {
      return new String(in.readAllBytes(), UTF_8).lines().toList();
    }
  }

  private static Optional<Path> findOnPath(String name) {
    return Stream.of(System.getenv().getOrDefault("PATH", "").split(File.pathSeparator))
        .map(directory -> Path.of(directory, name))
        .filter(Files::isExecutable)
        .findFirst();
  }
}
